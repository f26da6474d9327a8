"""The score test of a residual covariance, with a variance that holds for rare labels and uneven noise."""

import numpy as np
from scipy.special import chdtrc

from ...data.arrays import Array, Floats, chunks
from .association import pillai
from .projector import Projector


def robust_statistic(first: Floats, second: Floats, projector: Projector) -> float:
    """A chi-squared statistic for the sums, over rows, of the products of two sets of unit residuals.

    The sandwich estimate of their covariance collapses when rare labels happen never to meet. The estimate under the
    null, from the product of the two conditional variances, ignores the skew when they meet more than expected.
    Two parts of the second to one of the first is Bernstein's bound, which is right on both sides.
    """
    sums, weights = first @ second.T, projector.row_weights
    (i, k, rows), (j, m, columns) = _pairs(len(first)), _pairs(len(second))
    sandwich = left = right = np.zeros(())
    for part in chunks(len(weights)):
        a = first[i, part] * first[k, part] * weights[part]
        b = second[j, part] * second[m, part] * weights[part]
        sandwich = sandwich + a @ b.T
        left, right = left + projector.coordinates(a, part), right + projector.coordinates(b, part)
    blend = left @ right.T * 2 / 3 + sandwich / 3
    values, vectors = np.linalg.eigh(blend[rows[:, None, :, None], columns[None, :, None, :]].reshape(sums.size, -1))
    direction = vectors @ (vectors.T @ sums.ravel() / np.maximum(values, 0.25 / projector.free))
    statistic = float(direction @ sums.ravel())
    # The basis may miss where the noise is large. If so the sandwich, along this direction, is clearly larger.
    squares = ((direction.reshape(sums.shape).T @ first * second).sum(axis=0) * weights) ** 2
    at_least = float(squares.sum() - 1.25 * squares.std() * np.sqrt(len(squares)))
    # A correlation r raises the sandwich of normal residuals by 2r², which is no sign of skew.
    innocent = min(max(float(squares.sum()) - statistic, 0) / 2, statistic**2 / projector.free / sums.size * 2 / 3)
    return statistic * statistic / max(statistic - min(innocent, statistic / 10), at_least, 1e-300)


def _pairs(count: int) -> tuple[Array, Array, Array]:
    """The unordered pairs of ``count`` features, and each ordered pair's place among them."""
    i, k = np.triu_indices(count)
    places = np.zeros((count, count), dtype=int)
    places[i, k] = places[k, i] = np.arange(len(i))
    return i, k, places


def tail(statistic: float, first: int, second: int, free: int) -> float:
    """The finite-sample tail while the statistic is small against the rows, and the chi-squared tail beyond."""
    limit = 0.25 * min(first, second)
    pvalue = float(pillai(min(statistic / free, limit), first, second, free))
    return pvalue if statistic <= limit * free else min(pvalue, float(chdtrc(first * second, statistic)))
