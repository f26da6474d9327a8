"""Residual correlations between two columns' features, read group by group as if the noise were uniform."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc

from ..protocol import Floats

# The share of the error budget for each pair of groups: trend or indicators (0), bowl (1), wiggles (2).
_SHARES = {(0, 0): 0.56, (0, 1): 0.16, (1, 0): 0.16, (1, 1): 0.04, (0, 2): 0.04, (2, 0): 0.04}
_RIDGE = 1e-10


class Block(NamedTuple):
    first: slice
    second: slice
    share: float


def blocks(first: Sequence[int], second: Sequence[int]) -> Iterator[Block]:
    """The tested pairs of feature groups, given where each column's groups end."""
    for (i, j), share in _SHARES.items():
        if i < len(first) and j < len(second):
            yield Block(slice(first[i - 1] if i else 0, first[i]), slice(second[j - 1] if j else 0, second[j]), share)


def whiten(covariance: Floats, scale: Floats) -> tuple[Floats, Any]:
    """Weights that make each feature a unit vector orthogonal to the earlier ones, and which features survive.

    ``scale`` holds the features' squared lengths before the regression. Leading axes are batches.
    """
    unit = 1 / np.sqrt(np.maximum(scale, 1e-300))
    scaled = covariance * unit[..., None] * unit[..., None, :]
    weights = np.linalg.inv(np.linalg.cholesky(scaled + _RIDGE * np.eye(scale.shape[-1])))
    alive = _RIDGE * (weights**2).sum(axis=-1) < 0.01
    return weights * alive[..., None] * unit[..., None, :], alive


def pillai(statistic: Any, first: Any, second: Any, free: int) -> Any:
    """The p-value of a sum of squared canonical correlations between ``first`` and ``second`` features."""
    dimensions, most = np.maximum(first * second, 1), np.maximum(np.minimum(first, second), 1)
    rest = np.maximum(free * most - dimensions, 1e-9)
    return betainc(rest / 2, dimensions / 2, np.clip(1 - statistic / most, 0, 1))


def effect_size(correlations: Floats, first: Any, second: Any, free: int) -> Any:
    """The largest canonical correlation, less what so many features reach by chance."""
    if min(correlations.shape[-2:]) == 1:
        largest = (correlations**2).sum(axis=(-2, -1))
    else:
        largest = np.linalg.svd(correlations, compute_uv=False)[..., 0] ** 2
    chance = np.minimum((np.sqrt(first) + np.sqrt(second) - 1) ** 2 / free, 0.99)
    return np.sqrt(np.clip((largest - chance) / (1 - chance), 0, 1))
