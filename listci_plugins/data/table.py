"""The user's frame, prepared once: coded columns, in a row order that depends on their content alone.

The order is a shuffle. So no result depends on how the file was sorted or its columns named, and any first rows are a
random sample.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import DataError, mention
from ..stats.arrays import Array
from .columns import Column
from .digest import digest
from .hashing import mix
from .inference import TYPES, prepare_column

# Groups with fewer rows than this are kept together. A sample of single rows would hold too few of each to compare.
_SMALL_GROUP = 100
_REFINEMENTS = 2  # In a panel of balanced labels, the first round tells those apart, and the second the groups.


@dataclass(frozen=True)
class Table:
    """Coded columns. The user's frame is neither kept nor changed."""

    columns: dict[Hashable, Column]
    """The column of each observed node."""
    design_columns: dict[str, Column]
    """The columns that ``groups``, ``time`` and ``weights`` name. The first two may also be a node's."""
    source_rows: Array
    """Each row's position in the user's frame."""
    source_columns: Mapping[Hashable, int]
    """The position there of each node's column."""

    def digest(self) -> str:
        """Return a hash of the ranks and labels. Row order, units and spelling don't change it."""
        distinct = dict.fromkeys([*self.columns.values(), *self.design_columns.values()])
        return digest(list(distinct), self.design_columns.get("groups"), len(self.source_rows))


def without_empty_rows(frame: Any, positions: Iterable[int]) -> Any:
    """Drop the rows that have no value in the columns at these positions, so that a blank line changes no result."""
    is_empty = np.ones(len(frame), dtype=bool)
    for position in positions:
        is_empty &= frame.iloc[:, position].isna().to_numpy()
        if not is_empty.any():
            return frame
    return frame if is_empty.all() else frame[~is_empty]


def prepare_table(
    frame: Any, sources: Mapping[Hashable, int], types: Mapping[Hashable, str], design_columns: Mapping[str, Column]
) -> Table:
    """Code the nodes' columns, and put all rows in their canonical order.

    Parameters
    ----------
    frame : pandas.DataFrame
    sources : mapping
        The position in the frame of each node's column.
    types : mapping
        The types that the user has declared, by node.
    design_columns : mapping
        The coded columns of ``"groups"``, ``"time"`` and ``"weights"``, where given, in the frame's order of rows.

    Raises
    ------
    DataError
        If a declared type is unknown, or a column can't be read.
    """
    for node, kind in types.items():
        if not isinstance(kind, str) or kind not in TYPES:
            raise DataError(f"types: {kind!r} for {node!r} is unknown. Choose from {mention(TYPES, 99)}.")
    design = {role: replace(column) for role, column in design_columns.items()}
    already_coded = {design[role].name: design[role] for role in ("time", "groups") if role in design}
    columns = {}
    for node, position in sources.items():
        name = frame.columns[position]
        columns[node] = already_coded.get(name) or prepare_column(node, frame[name], types.get(node))
        columns[node].name, columns[node].heading = node, name

    distinct = list(dict.fromkeys([*columns.values(), *design.values()]))
    order = _canonical_order(distinct, len(frame))
    groups = design.get("groups")
    if groups is not None and len(frame) < _SMALL_GROUP * groups.levels:
        group_keys = mix(groups.codes[order].astype(np.uint64) + np.uint64(1))
        order = order[np.argsort(group_keys, kind="stable")]
    for column in distinct:
        column.codes = column.codes[order]
    return Table(columns, design, order, sources)


def _canonical_order(columns: list[Column], rows: int) -> Array:
    """Renumber labels by frequency, and return a shuffle of the rows. Both ignore names, spelling and given orders."""
    # A label's number is still arbitrary, so at first its count stands for it.
    marks = {column: np.append(column.counts, 0).astype(np.uint64) for column in columns if column.is_label}
    tied = [column for column in marks if len(np.unique(column.counts)) < column.levels]
    row_hashes, keys = _hash_rows(columns, marks, rows)
    for _ in range(_REFINEMENTS if tied else 0):  # Equally common labels are told apart by the rest of their rows.
        marks |= {column: _sums_by_level(column, row_hashes) for column in tied}
        row_hashes, keys = _hash_rows(columns, marks, rows)
    for position, column in enumerate(sorted(marks, key=keys.__getitem__), 1):
        tie_breakers = _sums_by_level(column, row_hashes) if column in tied else marks[column]
        _renumber_labels(column, np.lexsort((tie_breakers[:-1], -column.counts)))
        if column in tied:  # In a balanced design, only this choice tells the next column's labels apart.
            row_hashes = mix(row_hashes + column.codes.astype(np.uint64) * np.uint64(position))
    # RandomState's stream, unlike a Generator's, is the same in every version of numpy.
    return np.argsort(row_hashes)[np.random.RandomState(0).permutation(rows)]


def _hash_rows(columns: list[Column], marks: Mapping[Column, Array], rows: int) -> tuple[Array, dict[Column, int]]:
    """Hash the rows, whatever the order of the columns. Each column enters through a key that its content gives it."""

    def cells(column: Column) -> Array:
        return np.asarray(marks[column][column.codes] if column.is_label else (column.codes + 2).astype(np.uint64))

    row_sums = mix(sum(map(cells, columns), np.zeros(rows, dtype=np.uint64)))
    keys = mix(np.array([row_sums @ cells(column) for column in columns], dtype=np.uint64)) | np.uint64(1)
    row_hashes = sum((key * cells(column) for key, column in zip(keys, columns, strict=True)), row_sums)
    return mix(row_hashes), dict(zip(columns, keys.tolist(), strict=True))


def _sums_by_level(column: Column, row_hashes: Array) -> Array:
    """The last is for missing cells."""
    sums = np.zeros(column.levels + 1, dtype=np.uint64)
    np.add.at(sums, column.codes, row_hashes)
    return mix(sums)


def _renumber_labels(column: Column, order: Array) -> None:
    new_code = np.append(np.argsort(order), -1).astype(np.int32)
    column.codes = new_code[column.codes]
    column.counts = column.counts[order]
    column.values = column.values[order]
