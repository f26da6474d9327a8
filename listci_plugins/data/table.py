"""The user's frame, prepared once: coded columns in a row order that depends on their content alone."""

import hashlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import DataError, mention
from .arrays import ALL, Array, Rows, mix
from .columns import Column
from .design import Design
from .inference import TYPES, prepare_column
from .sample import renumber
from .sampling import Sampling

_CACHED_CELLS = 6_000_000  # Past this many cells, features are rebuilt when needed, which saves memory.
_SMALL_GROUP = 100  # Rows. Of smaller groups, a sample of single rows would leave too few to sweep.


class Table:
    """Column ``i`` is the data of ``sources``' i-th node. The user's frame is neither kept nor changed."""

    def __init__(
        self, frame: Any, sources: Mapping[Hashable, int], types: Mapping[Hashable, str], design: Design
    ) -> None:
        for node, kind in types.items():
            if not isinstance(kind, str) or kind not in TYPES:
                raise DataError(f"types: {kind!r} for {node!r} is unknown. Choose from {mention(TYPES, 99)}.")
        self.rows, self.columns = len(frame), []
        roles = {column.name: column for column in (design.time, design.groups) if column}
        for node, at in sources.items():  # The groups and the time may be nodes too.
            self.columns.append(
                roles.get(name := frame.columns[at]) or prepare_column(node, frame[name], types.get(node))
            )
            self.columns[-1].name = node
        self.number = {node: at for at, node in enumerate(sources)}
        self.source_columns = dict(zip(self.columns, sources.values(), strict=True))
        self._coded = list(dict.fromkeys([*self.columns, *filter(None, design)]))
        self.source_rows = _canonical_order(self._coded, self.rows)
        if design.groups and self.rows < _SMALL_GROUP * design.groups.levels:  # Then first rows hold whole groups.
            keys = mix(design.groups.codes[self.source_rows].astype(np.uint64) + np.uint64(1))
            self.source_rows = self.source_rows[np.argsort(keys, kind="stable")]
        for column in self._coded:
            column.codes = column.codes[self.source_rows]
            column.cache = {} if self.rows * len(self.columns) <= _CACHED_CELLS else None
        self.sampling = Sampling(self.columns, *design)

    def digest(self) -> str:
        """A hash of the ranks and labels. Row order, units and spelling don't change it."""
        return hashlib.sha256(b"".join(column.codes.astype("<i4").tobytes() for column in self._coded)).hexdigest()

    def complete(self, columns: Iterable[Column]) -> Rows:
        """The rows in which none of these columns is missing."""
        masks = [column.present for column in columns if column.present is not None]
        return np.flatnonzero(np.logical_and.reduce(masks)) if masks else ALL

    def count(self, rows: Rows) -> int:
        return self.rows if isinstance(rows, slice) else len(rows)

    def conditions(self, given: Iterable[int]) -> list[Column]:
        """The conditioning columns, less those that are constant or repeat another."""
        unique: dict[tuple[bool, int], Column] = {}
        for column in map(self.columns.__getitem__, given):
            if column.levels != 1:
                unique.setdefault(column.fingerprint, column)
        return list(unique.values())

    def blocks(self, others: Iterable[int], members: Sequence[int]) -> list[tuple[Sequence[int], Rows]]:
        """The members as one block with its complete rows or, where that would cost a fifth of the rows, one each."""
        fixed = [self.columns[i] for i in others]
        together = self.complete([*fixed, *(self.columns[i] for i in members)])
        if isinstance(together, slice):
            return [(members, together)]
        apart: list[tuple[Sequence[int], Rows]] = [([i], self.complete([*fixed, self.columns[i]])) for i in members]
        return [(members, together)] if len(together) >= 0.8 * max(self.count(rows) for _, rows in apart) else apart


def cells(columns: Sequence[Column], rows: Rows, size: int) -> Array:
    """Number the combinations of levels that occur."""
    codes, span = np.zeros(size, dtype=np.int64), 1
    for column in columns:
        codes, span = codes * column.levels + column.codes[rows], span * column.levels
        if span > 1 << 24 or column is columns[-1]:
            codes = np.unique(codes, return_inverse=True)[1] if span > 4 * size else renumber(codes)
            span = int(codes.max(initial=0)) + 1
    return codes


def _canonical_order(columns: list[Column], rows: int) -> Array:
    """Code labels by frequency, then shuffle the rows, in ways that ignore spelling and the given row order.

    Equally frequent labels are told apart by the rest of their rows. Afterwards any first rows are a random sample.
    """

    def contribution(position: int, keys: Array) -> Array:
        return mix((keys + 2 + (position << 40)).astype(np.uint64))

    def by_count(column: Column) -> Array:
        return np.append(column.counts, -1)[column.codes] if column.is_label else column.codes.astype(np.int64)

    keys = np.zeros(rows, dtype=np.uint64)
    for position, column in enumerate(columns):
        keys += contribution(position, by_count(column))
    for position, column in enumerate(columns):
        if column.is_label:
            company = np.zeros(column.levels + 1, dtype=np.uint64)
            if len(np.unique(column.counts)) < column.levels:
                np.add.at(company, column.codes, mix(keys))
            order = np.lexsort((company[:-1], -column.counts))
            column.codes = np.append(np.argsort(order), -1).astype(np.int32)[column.codes]
            column.counts, column.values = column.counts[order], column.values[order]
            keys += contribution(len(columns) + position, column.codes.astype(np.int64))
    # RandomState's stream, unlike a Generator's, is the same in every version of numpy.
    return np.argsort(keys)[np.random.RandomState(0).permutation(rows)]
