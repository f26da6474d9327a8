"""Residual correlations between two columns' features, read group by group as if the noise were uniform."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc

from ...data.arrays import Floats

# The share of the error budget for each pair of groups: trend or indicators (0), bowl (1), wiggles (2).
SHARES = np.array([[0.6, 0.17, 0.02], [0.17, 0.02, 0], [0.02, 0, 0]])
_RIDGE = 1e-9


class Block(NamedTuple):
    first: slice
    second: slice
    share: float


def blocks(first: Sequence[int], second: Sequence[int]) -> Iterator[Block]:
    """The tested pairs of feature groups, given where each column's groups end."""
    for (i, j), share in np.ndenumerate(SHARES):
        if share and i < len(first) and j < len(second):
            yield Block(slice(first[i - 1] if i else 0, first[i]), slice(second[j - 1] if j else 0, second[j]), share)


def whiten(covariance: Floats, scale: Floats) -> tuple[Floats, Any]:
    """Weights that make each feature a unit vector orthogonal to the earlier ones, and which features survive.

    ``scale`` holds the features' squared lengths before the regression. Leading axes are batches.
    """
    unit = 1 / np.sqrt(np.maximum(scale, 1e-300))
    scaled = covariance * unit[..., None] * unit[..., None, :]
    try:
        factor = np.linalg.cholesky(scaled + _RIDGE * np.eye(scale.shape[-1]))
    except np.linalg.LinAlgError:  # Rounding has left a feature that the regression explains with a negative variance.
        values, vectors = np.linalg.eigh(scaled)
        values = np.where(values < -2 * values.min(axis=-1, keepdims=True), 0, values) + _RIDGE
        factor = np.linalg.cholesky(vectors * values[..., None, :] @ np.swapaxes(vectors, -1, -2))
    weights = np.linalg.inv(factor)
    alive = _RIDGE * (weights**2).sum(axis=-1) < 0.01
    return weights * alive[..., None] * unit[..., None, :], alive


def pillai(statistic: Any, first: Any, second: Any, free: int) -> Any:
    """The p-value of a sum of squared canonical correlations between ``first`` and ``second`` features."""
    dimensions, most = np.maximum(first * second, 1), np.maximum(np.minimum(first, second), 1)
    rest = np.maximum(free * most - dimensions, 1e-9)
    return betainc(rest / 2, dimensions / 2, np.clip(1 - statistic / most, 0, 1))


def beyond_chance(squared: Any, dimensions: Any, free: int) -> Any:
    """A correlation from its square, less what so many dimensions reach by chance, as in the adjusted R²."""
    chance = np.minimum(dimensions / free, 0.99)
    return np.sqrt(np.minimum(np.maximum((squared - chance) / (1 - chance), 0), 1))


def effect_size(correlations: Floats, first: int, second: int, free: int) -> float:
    """The largest canonical correlation between ``first`` and ``second`` features, beyond chance."""
    largest = (correlations**2).sum() if min(correlations.shape) == 1 else np.linalg.norm(correlations, 2) ** 2
    return float(beyond_chance(largest, (first**0.5 + second**0.5 - 1) ** 2, free))
