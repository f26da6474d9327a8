"""The columns that the graph does not use, as candidates for groups, time or weights."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from ...data.files.cells import MISSING

MOST_ROWS = 20_000  # Only the file's first rows are looked at, to bound the cost.
INDEX = ""  # Stands for an index without a name.


def unused_columns(frame: Any, names: Sequence[Hashable]) -> dict[Hashable, Any]:
    """Return the first rows of those columns, and of a named or dated index, that have no missing cell."""
    columns = {name: frame[name].iloc[:MOST_ROWS] for name in names}
    if frame.index.names != [None] or frame.index.dtype.kind == "M":
        for level, name in enumerate(frame.index.names):
            columns[name or INDEX] = pd.Series(frame.index.get_level_values(level)[:MOST_ROWS])
    return complete_columns(columns)


def complete_columns(columns: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    """Return those that have no missing cell, as numbers or dates if they all are."""
    filled = {name: series for name, series in columns.items() if is_filled(series).all()}
    return {name: parsed(series) for name, series in filled.items()}


def is_filled(series: Any) -> Any:
    """A file's unused cells are still text, in which a missing one is blank or has a word for it."""
    if series.dtype.kind != "O" or series.dtype == "category":
        return series.notna()
    return series.notna() & ~series.astype(str).str.strip().str.lower().isin(["", *MISSING])


def parsed(series: Any) -> Any:
    """Make cells of text numbers or dates, if they all are."""
    if series.dtype.kind in "biufM":
        return series
    text = series.astype(str)
    if re.match(r"\d{4}-\d\d", text.iloc[0]):
        dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        if dates.notna().all():
            return dates
    if re.fullmatch(r"[-+]?[\d.]+", text.iloc[0]) and series.dtype != "category":
        numbers = pd.to_numeric(text, errors="coerce")
        if numbers.notna().all():
            return numbers
    return text


def is_numeric(series: Any) -> bool:
    return series.dtype.kind in "iuf"


def holds_whole_numbers(series: Any) -> bool:
    """Whether it holds 0, 1, 2 and so on, as identifiers and counts do."""
    return is_numeric(series) and series.min() >= 0 and not (series % 1).any()
