"""Where, along one axis, a step would explain residuals."""

from functools import lru_cache

import numpy as np

from ..protocol import Array, Floats

_CLEAR = 22.0  # The chi-squared of a jump that noise seldom reaches anywhere along an axis.
_MAX_JUMPS = 4


class Cuts:
    """The places between rows that are neighbours on an axis. ``residuals`` are near unit length, strongest pair first."""

    def __init__(self, residuals: Floats, order: Array, ordered: Floats) -> None:
        self.ordered, self.open = ordered, ordered[1:] > ordered[:-1]
        self.sums = residuals.take(order, axis=1).cumsum(axis=1)
        self.variances = np.einsum("ij,ij->i", residuals[:2], residuals[:2]) / len(order) + 1e-300

    def best_split(self) -> tuple[float, float]:
        """How much the best split in two explains, and its threshold."""
        sums = self.sums[:, :-1]
        promise = np.einsum("ij,ij->j", sums, sums) * _split_weights(len(self.ordered))
        at = int(np.argmax(promise * self.open))
        return promise[at], self.ordered[at]

    def jumps(self) -> list[tuple[float, float]]:
        """The size and threshold of each clear jump.

        Smooth curves absorb all of a jump but a narrow sawtooth, so as a split it looks poor. It shows in the contrast
        between the rows just below a threshold and those just above.
        """
        count = len(self.ordered)
        reach = round(2 * count**0.5)
        if count <= 2 * reach:
            return []
        sums = self.sums[:2]
        contrast = 2 * sums[:, reach:-reach] - sums[:, : -2 * reach] - sums[:, 2 * reach :]
        sizes = (1 / self.variances / (2 * reach)) @ contrast**2 * self.open[reach : count - reach]
        found: list[tuple[float, float]] = []
        while len(found) < _MAX_JUMPS and sizes[at := int(np.argmax(sizes.astype(np.float32)))] > _CLEAR:
            found.append((sizes[at], self.ordered[reach + at]))
            sizes[max(at - reach, 0) : at + reach] = 0
        return found


@lru_cache(maxsize=4)
def _split_weights(count: int) -> Floats:
    below = np.arange(1, count)
    return np.asarray((np.minimum(below, count - below) > 2) / (below * (count - below)))
