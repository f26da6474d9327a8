"""A label that is held in several 0/1 columns, one for each level."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.statement import Node
from ..data.columns import Column
from ..data.table import Table
from ..errors import DataError, mention
from .records import Findings

_EXPECTED_TOGETHER = 3.0  # Rows. Two rare events that chance would bring together less often may just not have met.


def gather_label(frame: Any, node: Node, names: Sequence[Node]) -> tuple[Any, list[Node]] | None:
    """The label that those of ``names`` which hold 0 and 1 spell out, and which they are. None unless two do."""
    flags = {name: pd.to_numeric(frame[name].astype(object), errors="coerce") for name in names}
    found = [name for name in names if flags[name].isin([0, 1]).sum() == frame[name].notna().sum() > 0]
    if len(found) < 2:
        return None
    ones = np.array([flags[name].to_numpy(float, na_value=np.nan) for name in found])  # (levels, rows)
    if (overlaps := int((np.nansum(ones, axis=0) > 1).sum())) > 0:
        raise DataError(
            f"The data have no column for {node!r}. The columns {mention(found)} are not its dummies, since "
            f"{overlaps:,} rows have a 1 in more than one. Make it one column, or draw a node for each."
        )
    # A row of zeros has the level that was left out. With a gap and no 1, the level is unknown.
    codes = np.where((ones == 1).any(axis=0), (ones == 1).argmax(axis=0), len(found))
    codes[(codes == len(found)) & np.isnan(ones).any(axis=0)] = -1
    return pd.Categorical.from_codes(codes, [*map(str, found), f"none of {node}_*"]), found


def dummy_notes(table: Table, findings: Findings) -> Iterator[str]:
    """Point out nodes that refute each other because they are never 1 together."""
    flags = {c.name: ones for c in table.columns if (ones := _ones(c)) is not None} if findings.violations else {}
    noted: set[Node] = set()
    for row in findings.violations:
        pair = [row.subject, row.strongest]
        if not all(node in flags and node not in noted for node in pair):
            continue
        first, second = (flags[node] for node in pair)
        if (first & second).any() or first.mean() * second.sum() < _EXPECTED_TOGETHER:
            continue
        taken, group = first | second, set(pair)
        for node, ones in flags.items():
            if not (ones & taken).any():
                taken, group = taken | ones, group | {node}
        noted |= group
        names = [node for node in flags if node in group]
        yield (
            f"{mention(names)} are never 1 in the same row, like the dummies of one label, so they must depend on "
            f"each other. To make no claim among them, pass unspecified=[{names!r}]."
        )


def _ones(column: Column) -> Any:
    """Which rows hold a 1, if the column holds 0 and 1."""
    if column.levels != 2 or set(column.values.tolist()) != {0, 1}:
        return None
    return column.codes == column.values.tolist().index(1)
