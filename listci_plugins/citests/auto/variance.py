"""The score test of a residual covariance, with a variance that holds for rare labels and uneven noise."""

import numpy as np
from scipy.special import chdtrc

from ..protocol import Floats
from .association import Block, pillai
from .projector import Projector, chunks


class Products:
    """The sums, over rows, of the products of two sets of unit residuals, and their covariance.

    The sandwich estimate of that covariance collapses when rare labels happen never to meet. The estimate under the
    null, from the product of the two conditional variances, ignores the skew when they meet more than expected.
    Two parts of the second to one of the first is Bernstein's bound, which is right on both sides.
    """

    def __init__(self, first: Floats, second: Floats, projector: Projector) -> None:
        self.first, self.second, self.free = first, second, projector.free
        self.sums = first @ second.T
        self.weights = 1 / np.sqrt(np.maximum(1 - projector.leverage(), 0.05))
        (i, k), (j, m) = np.triu_indices(len(first)), np.triu_indices(len(second))
        sandwich, left, right = 0.0, 0.0, 0.0
        for part in chunks(len(self.weights)):
            a = first[i, part] * first[k, part] * self.weights[part]
            b = second[j, part] * second[m, part] * self.weights[part]
            sandwich = sandwich + a @ b.T
            left, right = left + projector.coordinates(a, part), right + projector.coordinates(b, part)
        blend = np.asarray(left) @ np.transpose(right) * 2 / 3 + sandwich / 3
        rows, columns = np.zeros((len(first),) * 2, dtype=int), np.zeros((len(second),) * 2, dtype=int)
        rows[i, k] = rows[k, i] = np.arange(len(i))
        columns[j, m] = columns[m, j] = np.arange(len(j))
        self.covariance = blend[rows[:, None, :, None], columns[None, :, None, :]]

    def statistic(self, block: Block) -> float:
        """A chi-squared statistic for one block of the sums."""
        sums = self.sums[block.first, block.second]
        covariance = self.covariance[block.first, block.second, block.first, block.second].reshape(sums.size, -1)
        values, vectors = np.linalg.eigh(covariance)
        direction = vectors @ (vectors.T @ sums.ravel() / np.maximum(values, 0.25 / self.free))
        statistic = float(direction @ sums.ravel())
        # The basis may miss where the noise is large. If so the sandwich, along this direction, is clearly larger.
        terms = (direction.reshape(sums.shape).T @ self.first[block.first] * self.second[block.second]).sum(axis=0)
        squares = (terms * self.weights) ** 2
        sandwich = squares.sum() - 1.25 * squares.std() * np.sqrt(len(squares))
        return statistic * statistic / max(statistic, sandwich, 1e-300)

    def pvalue(self, statistic: float, first: int, second: int) -> float:
        """The finite-sample tail while the statistic is small against the rows, and the chi-squared tail beyond."""
        limit = 0.25 * min(first, second)
        pvalue = float(pillai(min(statistic / self.free, limit), first, second, self.free))
        return pvalue if statistic <= limit * self.free else min(pvalue, float(chdtrc(first * second, statistic)))
