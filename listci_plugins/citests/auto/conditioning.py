"""The first basis of a conditioning set: strata where they are affordable, then smooth curves of each column."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, product

import numpy as np

from ..columns import Column, Rows
from ..protocol import MIN_FREE_ROWS, UntestableError
from ..table import cells
from .projector import Projector

_MEMORY = 100_000_000  # The most numbers that a basis may hold.


def curves_for(rows: int) -> int:
    """The most curves of one column that a first basis holds."""
    return min(round(0.9 * float(rows) ** 0.25), 10) if rows else 0


class Conditioning:
    """A conditioning set on the rows that a test uses."""

    def __init__(self, columns: Sequence[Column], rows: Rows, size: int) -> None:
        self.columns, self.rows, self.size = columns, rows, size
        self.max_width = min(size // 3, 400, max(_MEMORY // size, 40))
        discrete = [column for column in columns if column.is_label or column.levels <= max(6, size // 50)]
        strata = cells(discrete, rows, size)
        if len(discrete) > 1 and strata.max() >= size // 10:
            largest = max(discrete, key=lambda column: column.levels * column.is_label)
            discrete = [largest] if largest.is_label and largest.levels > 12 else []
            strata = cells(discrete, rows, size)
        self._strata, self._rest = strata, [column for column in columns if column not in discrete]
        self.is_exact = not self._rest
        """Whether the strata leave no function of the conditioning set out."""
        labels = sum(column.levels - 1 for column in self._rest if column.is_label)
        numbers = sum(not column.is_label for column in self._rest)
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
