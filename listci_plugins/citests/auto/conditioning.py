"""The first basis of a conditioning set: strata where they are affordable, then smooth curves of each column."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..columns import Column, Rows
from ..protocol import MIN_FREE_ROWS, UntestableError
from ..table import cells
from .projector import Projector

_MEMORY = 100_000_000  # The most numbers that a basis may hold.


class Conditioning:
    """A conditioning set on the rows that a test uses."""

    def __init__(self, columns: Sequence[Column], rows: Rows, size: int) -> None:
        self.columns, self.rows, self.size = columns, rows, size
        if size <= MIN_FREE_ROWS:
            raise UntestableError(f"only {size} complete rows")
        self.max_width = min(size // 3, 400, max(_MEMORY // size, 40))
        discrete = [column for column in columns if column.is_label or column.levels <= max(6, size // 50)]
        strata = cells(discrete, rows, size)
        if len(discrete) > 1 and strata.max() >= size // 10:
            largest = max(discrete, key=lambda column: column.levels * column.is_label)
            discrete = [largest] if largest.is_label and largest.levels > 12 else []
            strata = cells(discrete, rows, size)
        rest = [column for column in columns if column not in discrete]
        self.is_exact = not rest
        """Whether the strata leave no function of the conditioning set out."""
        projector = Projector(strata)
        labels = sum(column.levels - 1 for column in rest if column.is_label)
        numbers = sum(not column.is_label for column in rest)
        taken = len(projector.sizes) + labels + numbers
        if taken > min(size - MIN_FREE_ROWS, 0.6 * size):
            raise UntestableError(f"too few rows ({size}) for a conditioning set that needs {taken} parameters")
        if labels > max(_MEMORY // size, 40) + numbers or labels > 2000:
            raise UntestableError(f"the conditioning set has too many labels ({labels}) to hold in memory")
        budget = min(size // 10, 80, self.max_width // 2) - labels
        each = max(1, min(round(1.1 * size**0.25), 12, budget // max(numbers, 1)))
        basis = [column.series(column.levels if column.is_label else each, rows) for column in rest]
        leads = [column.levels - 1 if column.is_label else 1 for column in columns]
        if rest and sum(a * b for a, b in combinations(leads, 2)) <= budget - each * numbers:
            terms = [column.series(count, rows) for column, count in zip(columns, leads, strict=True)]
            basis += [(a[:, None] * b).reshape(-1, size) for a, b in combinations(terms, 2)]
        if basis:
            stacked = np.vstack(basis)
            del basis
            projector = projector.extended(stacked)
        self.projector = projector

    def first(self, count: int) -> Rows:
        """The table's rows for the first ``count`` rows in use."""
        if count >= self.size:
            return self.rows
        return slice(count) if isinstance(self.rows, slice) else self.rows[:count]
