"""Read and check the columns that ``groups=``, ``time=`` and ``weights=`` name."""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import DataError, mention
from ..names import loosely
from .columns import Column
from .inference import prepare_column

PERIOD = re.compile(r"\d{4}[-/ ]?(?:[Qq][1-4]|[MmWw]?\d\d)")  # Such text sorts in the order of time.


class Design(NamedTuple):
    """The columns, named as in the frame, with the rows in its order."""

    groups: Column | None = None
    time: Column | None = None
    weights: Column | None = None


def group_names(groups: Any) -> list[Hashable]:
    """One name, or a list of them. A tuple is a list too, as the JSON can't tell them apart."""
    return [] if groups is None else list(groups) if isinstance(groups, list | tuple) else [groups]


def read_design(frame: Any, groups: Any, time: Any, weights: Any, notes: list[str]) -> tuple[Any, Design]:
    """The frame without its rows of weight zero, and the design."""
    weight = None
    if weights is not None:
        weight = _read_weights(_series(frame, weights, "weights"))
        if weight.values[0] == 0:
            notes.append(f"{weight.counts[0]:,} rows have the weight 0 in {weight.name!r}, and are left out.")
            frame = frame[weight.codes > 0]
            weight = _read_weights(_series(frame, weights, "weights"))
    levels = [_read_groups(_series(frame, name, "groups")) for name in group_names(groups)]
    order = None if time is None else _read_time(_series(frame, time, "time"), levels)
    return frame, Design(_outermost(levels) if levels else None, order, weight)


def _series(frame: Any, name: Any, option: str) -> Any:
    if not isinstance(name, Hashable):
        raise DataError(f"{option}= takes the name of a column, not a {type(name).__name__}. Add it to the data.")
    found = [c for c in frame.columns if c == name] or [c for c in frame.columns if loosely(c) == loosely(name)]
    if len(found) == 1:
        series = frame[found[0]]
    elif name in frame.index.names:
        series = pd.Series(frame.index.get_level_values(name))
    else:
        raise DataError(f"{option}: the data have no column {name!r}. The columns are {mention(frame.columns, 12)}.")
    refuse_gaps(series, option)
    return series


def refuse_gaps(series: Any, option: str) -> None:
    if gaps := int(series.isna().sum()):
        raise DataError(
            f"{option}: column {series.name!r} is missing in {gaps:,} rows. Fill them in, or drop the rows."
        )


def _read_weights(series: Any) -> Column:
    numbers = pd.to_numeric(series.astype(object) if series.dtype == "category" else series, errors="coerce")
    if len(wrong := series[numbers.isna() | (series.dtype.kind in "Mm")]):
        raise DataError(f"weights: column {series.name!r} holds {wrong.iloc[0]!r}, not a number.")
    column = prepare_column(series.name, numbers.astype(float))
    if column.values[0] < 0 or column.values[-1] == 0:
        raise DataError(
            f"weights: column {series.name!r} has {column.values[0]:g}. None may be negative, nor all zero."
        )
    return column


def _read_groups(series: Any) -> Column:
    try:
        codes, names = pd.factorize(series)
    except (TypeError, NotImplementedError):
        raise DataError(f"groups: column {series.name!r} holds lists or other containers, not names.") from None
    if blank := [name for name in names[: None if names.dtype.kind in "OUT" else 0].tolist() if not str(name).strip()]:
        raise DataError(
            f"groups: column {series.name!r} has the blank name {blank[0]!r}. Fill it in, or drop the rows."
        )
    return Column(series.name, True, codes.astype(np.int32), np.bincount(codes), np.asarray(names, dtype=object))


def _read_time(series: Any, levels: list[Column]) -> Column:
    if series.dtype.kind in "OUT" and all(isinstance(v, str) and PERIOD.fullmatch(v) for v in series.unique()):
        series = series.astype(str).astype(pd.CategoricalDtype(sorted(series.unique()), ordered=True))
    column = prepare_column(series.name, series, "date")
    keys = pd.DataFrame(dict(enumerate(other.codes for other in (column, *levels))))
    if len(repeats := np.flatnonzero(keys.duplicated())):
        where = " and ".join(f"{other.name} {other.values[other.codes[repeats[0]]]!r}" for other in levels)
        advice = (
            f" for {where}. A series has one row a time."
            if levels
            else ". If there are several series, pass groups= too."
        )
        raise DataError(f"time: column {series.name!r} has {series.iloc[repeats[0]]} more than once{advice}")
    return column


def _outermost(levels: list[Column]) -> Column:
    outer = min(levels, key=lambda column: column.levels)
    for inner in levels:
        home = np.zeros(inner.levels, dtype=outer.codes.dtype)
        home[inner.codes] = outer.codes
        if (home[inner.codes] != outer.codes).any():
            raise DataError(
                f"groups: {inner.name!r} and {outer.name!r} cross, and only nested groups can be allowed for. "
                "If the inner ones are numbered afresh in each outer one, make their names unique, or omit them."
            )
    return outer
