"""The first basis of a conditioning set: strata where they are affordable, then smooth curves of each column."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations, product

import numpy as np

from ...data.arrays import Array, Rows
from ...data.columns import Column
from ...data.table import cells
from ..protocol import MIN_FREE_ROWS, UntestableError
from .projector import Projector

_MEMORY = 100_000_000  # The most numbers that a basis may hold.
_MAX_STRATA = 20_000


def curves_for(rows: int) -> int:
    """The most curves of one column that a first basis holds."""
    return min(round(0.9 * float(rows) ** 0.25), 10) if rows else 0


def _coarse_strata(columns: Sequence[Column], rows: Rows, size: int) -> tuple[Array, list[Column]]:
    """Each row's stratum, and the columns of which the strata hold every function."""
    discrete = [column for column in columns if column.is_label or column.levels <= max(6, size // 50)]
    strata = cells(discrete, rows, size)
    if len(discrete) > 1 and strata.max() >= size // 10:
        largest = max(discrete, key=lambda column: column.levels * column.is_label)
        discrete = [largest] if largest.is_label and largest.levels > 12 else []
        strata = cells(discrete, rows, size)
    return strata, discrete


def _fine_strata(column: Column, rows: Rows, size: int) -> tuple[Array, list[Column]]:
    """One stratum for each value if enough of them repeat, or else for each run of a few rows."""
    _, strata, counts = np.unique(column.codes[rows], return_inverse=True, return_counts=True)
    if len(counts) <= min(0.4 * size, _MAX_STRATA):
        return strata, [column]
    runs = (np.cumsum(counts) - counts) // max(5, size // _MAX_STRATA + 1)
    return np.unique(runs, return_inverse=True)[1][strata], []


class Conditioning:
    """A conditioning set on the rows that a test uses. A ``rough`` column is cut into as many strata as it bears."""

    def __init__(self, columns: Sequence[Column], rows: Rows, size: int, rough: Column | None = None) -> None:
        self.columns, self.rows, self.size, self._rough = columns, rows, size, rough
        self.max_width = min(size // 3, 400, max(_MEMORY // size, 40))
        strata, discrete = _coarse_strata(columns, rows, size) if rough is None else _fine_strata(rough, rows, size)
        self._strata, self._rest = strata, [column for column in columns if column not in discrete]
        self.is_exact = not self._rest
        """Whether the strata leave no function of the conditioning set out."""
        labels = sum(column.levels - 1 for column in self._rest if column.is_label)
        self.smoothed = [column for column in self._rest if not column.is_label]
        numbers = len(self.smoothed)
        taken = int(strata.max()) + 1 + labels + numbers
        if taken > min(size - MIN_FREE_ROWS, 0.6 * size):
            raise UntestableError(f"too few rows ({size}) for a conditioning set that needs {taken} parameters")
        if labels > min(max(_MEMORY // size, 40), 2000):
            raise UntestableError(f"the conditioning set has too many labels ({labels}) to hold in memory")
        budget = min(size // 10, 80, self.max_width // 2) - labels
        self._curves = max(1, min(curves_for(size), budget // max(numbers, 1)))
        self.added = 0
        """How many of the projector's last functions challenges have added."""
        self._spare = min(budget - self._curves * numbers, size // 100)

    def stratified(self, column: Column) -> "Conditioning | None":
        """The same set with a free mean for each value of ``column``, or None if the rows can't afford that."""
        columns, rough = self.columns, column
        if self._rough is not None:  # Only one column can have the strata. The other becomes a label.
            lesser, rough = sorted((self._rough, column), key=lambda other: other.levels)
            if column is self._rough or lesser.levels > self.max_width * 0.6:
                return None
            columns = [replace(other, is_label=True, cache=None) if other is lesser else other for other in columns]
        try:
            return Conditioning(columns, self.rows, self.size, rough)
        except UntestableError:
            return None

    def terms(self, column: Column) -> int:
        """How many functions of a column an additive basis holds."""
        return column.levels - 1 if column.is_label else min(self._curves, column.levels - 1)

    @cached_property
    def projector(self) -> Projector:
        """The strata, the other columns' curves and, if they all fit, the products of two columns' trends."""
        projector, rows = Projector(self._strata), self.rows
        if self.is_exact:
            return projector
        leads = [column.levels - 1 if column.is_label else 1 for column in self.columns]
        products = sum(a * b for a, b in combinations(leads, 2))
        products *= products <= self._spare
        basis, end = np.empty((sum(map(self.terms, self._rest)) + products, self.size)), 0
        for column in self._rest:
            basis[end : (end := end + self.terms(column))] = column.series(self.terms(column), rows)
        if products:
            trends = [column.series(count, rows) for column, count in zip(self.columns, leads, strict=True)]
            pairs = (pair for first, second in combinations(trends, 2) for pair in product(first, second))
            for row, pair in zip(basis[end:], pairs, strict=True):
                np.multiply(*pair, out=row)
        return projector.extended(basis)

    def first(self, count: int) -> Rows:
        """The table's rows for the first ``count`` rows in use."""
        if count >= self.size:
            return self.rows
        return slice(count) if isinstance(self.rows, slice) else self.rows[:count]
