"""The rows that one test uses, and how a sum over them varies.

Every statistic here is a sum of one score a row. How the rows were sampled changes only the variance of that sum, so
`Sample.spread` serves every test and every estimate.
"""

from functools import cached_property
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.special import ndtri, stdtrit

from .arrays import Array, Floats, Rows

_SLOW_WAVES = 5  # Of each series. They hold most of a trend's or a random walk's variance, and little of any other's.
_SLOW_SHARE = 0.3  # Of a sum. Beyond it, the few slow waves decide whether the sum is significant.
_WANDERING = 0.5  # Of a series' variance. The slow waves hold nine tenths of a random walk's.
_PERSISTENT = 0.5  # The autocorrelation of a residual from which conditioning has not taken the wandering out.
_MOST_STEPS = 16_384  # Of a cosine. A transform of more would leave the processor's cache.
_LEAST_INFLATION = 0.3  # With few groups a variance can be near zero by chance.


class Spread(NamedTuple):
    deviations: Floats
    """(scores, pieces). Times its transpose, it estimates the covariance of the scores' sums."""
    df: float

    @property
    def widening(self) -> float:
        """What makes a normal 95% interval as wide as Student's."""
        return float(stdtrit(max(self.df, 1), 0.975) / ndtri(0.975))


class Sample:
    """``groups`` has each row's cluster. Or ``places`` has its place in time, in so many ``series`` end to end."""

    def __init__(
        self,
        rows: Rows,
        size: int,
        weights: Floats | None = None,
        groups: Array | None = None,
        places: Array | None = None,
        series: int = 1,
    ) -> None:
        self.rows, self.size, self._series = rows, size, series
        self.weights = None if weights is None else weights / (weights.mean() if size else 1)
        self.root = None if self.weights is None else np.sqrt(self.weights)
        self.groups = None if groups is None else renumber(groups)
        self._places = places

    @property
    def is_clustered(self) -> bool:
        return self.groups is not None or self._places is not None

    @property
    def is_simple(self) -> bool:
        """Whether the rows are independent, and count alike."""
        return self.weights is None and not self.is_clustered

    @cached_property
    def pieces(self) -> int:
        """The independent pieces from which a variance is estimated: groups, slow cosines, or Kish's effective rows."""
        if self.groups is not None:
            return int(self.groups.max(initial=-1)) + 1
        if self._places is not None:
            return round(sqrt(self.size))
        return self.size if self.weights is None else round(self.size**2 / float(self.weights @ self.weights))

    @property
    def effective(self) -> int:
        """What results show: the groups, or else the effective rows."""
        return self.pieces if self._places is None else Sample(self.rows, self.size, self.weights).pieces

    def having(self, present: Array | None) -> "Sample":
        """Without the rows of the table that are not ``present``."""
        if present is None or len(kept := np.flatnonzero(present[self.rows])) == self.size:
            return self
        return self._at(kept)

    def head(self, size: int) -> "Sample":
        return self if size >= self.size else self._at(np.arange(size))

    def _at(self, kept: Array) -> "Sample":
        rows = kept if isinstance(self.rows, slice) else self.rows[kept]
        weights, groups, places = (None if v is None else v[kept] for v in (self.weights, self.groups, self._places))
        return Sample(rows, len(kept), weights, groups, places, self._series)

    def spread(self, scores: Floats) -> Spread:
        """Groups give the cluster-robust variance (Liang and Zeger 1986), and series the equal-weighted cosine
        estimator (Lazarus, Lewis, Stock and Watson 2018). With either, Student's tail holds for few pieces."""
        if self._places is not None:
            return Spread(self._cosines(scores, self.pieces) * np.sqrt(self.size / self.pieces), self.pieces)
        totals = scores if self.groups is None else np.array([np.bincount(self.groups, row) for row in scores])
        count = totals.shape[1]
        return Spread(
            (totals - totals.mean(axis=1, keepdims=True)) * np.sqrt(count / max(count - 1, 1)), self.pieces - 1
        )

    def inflation(self, first: Floats, second: Floats) -> float:
        """The design effect on the sum of two residuals' products: its variance, over that for independent rows."""
        if self.is_simple:
            return 1.0
        plain = float(first @ first) * float(second @ second) / self.size
        return max(float((self.spread((first * second)[None]).deviations ** 2).sum()) / (plain or 1), _LEAST_INFLATION)

    def leverage(self, basis: Floats) -> float:
        """The share of the pieces' variance that a regression on some orthonormal functions takes away."""
        if self.groups is None:
            return sum(float((self._cosines(row[None], self.pieces) ** 2).sum()) for row in basis) / self.pieces
        sizes = np.bincount(self.groups, self.weights)
        totals = (np.bincount(self.groups, row if self.root is None else row * self.root) for row in basis)
        return sum(float(total @ (total / sizes)) for total in totals) / self.pieces

    def drifts(self, first: Floats, second: Floats) -> bool:
        """Whether much of two series' products lies in a few slow waves, as it does for trends and random walks."""
        if self._places is None:
            return False
        slow = abs(float(self._cosines(np.array([first, second]), _SLOW_WAVES * self._series).prod(axis=0).sum()))
        error = float(np.linalg.norm(self.spread((first * second)[None]).deviations))
        return slow > max(_SLOW_SHARE * abs(float(first @ second)), error)

    def wanders(self, values: Floats) -> bool:
        """Whether most of a series' variance lies in a few slow waves."""
        if self._places is None:
            return False
        slow = self._cosines(values[None], _SLOW_WAVES * self._series)
        return bool((slow**2).sum() > _WANDERING * values.var() * self.size)

    def persists(self, residual: Floats) -> bool:
        """Whether each value of a series is much like the one before."""
        ordered = residual[self._order]
        return bool(ordered[1:] @ ordered[:-1] > _PERSISTENT * (ordered @ ordered))

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self._places if self._places is not None else np.arange(self.size))

    def _cosines(self, functions: Floats, count: int) -> Floats:
        """The coordinates on the slowest cosines in time, the constant apart."""
        if self.size <= _MOST_STEPS or count > _MOST_STEPS // 4:
            ordered = functions[:, self._order]
        else:  # Slow cosines hardly change within a short run of rows, so those are summed first.
            steps, roots = self._steps
            ordered = np.array([np.bincount(steps, row) for row in functions]) / roots
        return np.asarray(dct(ordered, norm="ortho")[:, 1 : count + 1])

    @cached_property
    def _steps(self) -> tuple[Array, Floats]:
        """Each row's run in time, and the root of each run's length."""
        steps = np.empty(self.size, dtype=np.intp)
        steps[self._order] = np.arange(self.size) * _MOST_STEPS // self.size
        return steps, np.sqrt(np.bincount(steps))


def renumber(codes: Array) -> Array:
    """Number the codes that occur from 0 up, in their order."""
    return np.asarray((np.cumsum(np.bincount(codes) > 0) - 1)[codes])
