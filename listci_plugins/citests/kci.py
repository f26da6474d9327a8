"""The kernel test of Zhang et al. (2011) through causal-learn, with ``y`` as one block, as in the paper."""

from collections.abc import Sequence

import numpy as np

from ..data.arrays import Array
from ..data.columns import Column
from ..data.table import Table
from ..errors import DataError, require
from .external import ExternalTest

_MAX_ROWS = 10_000
_BYTES_PER_PAIR = 100  # It holds about a dozen square matrices of floats.


class KernelTest(ExternalTest):
    name = "kci"

    def __init__(self, table: Table, seed: int) -> None:
        if table.rows > _MAX_ROWS:
            raise DataError(
                f"test='kci' on {table.rows:,} rows would need about {table.rows**2 * _BYTES_PER_PAIR / 1e9:,.0f} GB "
                f"of memory. Use test='auto', whose cost is linear in the rows, or a sample of at most {_MAX_ROWS:,}."
            )
        require("causallearn.utils.cit", "kci", "test='kci'")
        super().__init__(table, seed)

    def pvalue(self, x: Column, y: Sequence[Column], given: Sequence[Column], rows: Array) -> float:
        from causallearn.utils.cit import CIT

        # causal-learn treats the side that comes first in the data a little differently, so their order is kept.
        terms: list[Array] = []
        places: dict[Column, list[int]] = {}
        for column in sorted([x, *y, *given], key=self.table.source_columns.__getitem__):
            block = [term for term in column.linear(rows) if np.ptp(term)]
            places[column] = list(range(len(terms), len(terms) + len(block)))
            terms += block
        sides = [[at for column in columns for at in places[column]] for columns in ([x], y, given)]
        return float(CIT(np.transpose(terms), "kci")(*sides)) if sides[0] and sides[1] else np.nan
