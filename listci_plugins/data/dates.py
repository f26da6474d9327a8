"""Dates and durations as seconds."""

import datetime
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, mention
from .arrays import Array

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = r"(?:[T ]\d\d?:\d\d.*)?"
_CLEAR = re.compile(
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|(?:\d\d?[-. ]+{_MONTH}|{_MONTH} \d\d?,?)[- ]\d{{4}}){_TIME}", re.IGNORECASE
)
_DOUBTFUL = re.compile(rf"(\d\d?)[-/. ](\d\d?|{_MONTH})[-/. ](\d\d|\d{{4}}){_TIME}", re.IGNORECASE)


def read_dates(name: Hashable, items: list[Any], advice: str) -> Array | None:
    """The seconds of a column's distinct values, or None if they are no dates. Doubtful dates are a DataError."""
    if items and all(isinstance(item, datetime.date | np.datetime64) for item in items):
        return seconds(name, items)
    if items and all(isinstance(item, datetime.timedelta | datetime.time) for item in items):
        return seconds(name, [str(item) for item in items], durations=True)
    texts = [str(item).strip() for item in items]
    others = [text for text in texts if not _CLEAR.fullmatch(text)]
    doubtful = [match for text in others if (match := _DOUBTFUL.fullmatch(text))]
    if len(items) <= 2 or len(others) - len(doubtful) >= len(items) / 2:
        return None
    if not others:
        return seconds(name, texts)
    if stray := [text for text in others if not _DOUBTFUL.fullmatch(text)]:
        raise DataError(f"Column {name!r} holds dates, but also {mention(stray, 3)}. Correct or blank these. {advice}")
    if len(doubtful) == len(items) and all(len(match[3]) == 4 and match[2].isdigit() for match in doubtful):
        day_first, month_first = (any(int(match[part]) > 12 for match in doubtful) for part in (1, 2))
        if day_first != month_first:
            return seconds(name, texts, day_first=day_first)
    raise DataError(
        f"Column {name!r} holds dates such as {others[0]!r}, whose day, month and year can be confused. "
        f"Write them as YYYY-MM-DD, or convert them with pandas.to_datetime. {advice}"
    )


def seconds(name: Hashable, levels: Any, *, durations: bool = False, day_first: bool = False) -> Array:
    try:
        if durations:
            times = pd.to_timedelta(np.asarray(levels))
        else:
            times = pd.to_datetime(levels, utc=True, format="mixed", dayfirst=day_first)
    except (ValueError, TypeError, OverflowError) as error:
        raise DataError(f"Column {name!r} has a date that can't be read: {str(error).splitlines()[0]}") from None
    return np.asarray((times - times.min()).total_seconds(), dtype=float)
