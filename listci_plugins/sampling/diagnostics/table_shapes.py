"""Recognise tables whose rows are not one unit each: repeated rows, sampling weights, and tables of counts."""

import re
from collections.abc import Hashable, Sequence
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from ...data.columns import cross_classify
from ...messages import Message, verdict
from ...stats.arrays import ALL
from ..copies import find_copies, hash_rows
from ..dataset import Dataset
from .unused import MOST_ROWS, complete_columns, holds_whole_numbers, is_numeric

_FEWEST_DISTINCT = 12  # Fewer distinct rows could all occur an even number of times by chance.
_REPEATED_SHARE = 0.2  # Of the distinct rows. Fewer repeats change a test little.
_COUNT_NAMES = re.compile(r"(.*[_. ])?(n|counts?|freq(uency)?|cases)", re.IGNORECASE)
_WEIGHT_NAMES = re.compile(
    r"(.*[_. ])?(p|f|samp(le|ling)?|survey|per|hh)?(w|wts?|wgts?|weights?)|ipw|wt[a-z].*", re.IGNORECASE
)
_UNEVEN = 0.3  # The coefficient of variation below which weights change little. Body weights stay below it.
_FEW_LABELS = 12  # An unused column with no more may be a further margin of a table of counts.
# The share of all combinations of values that a table of counts must hold. Less will do if a column's name says so.
_FULL_SHARE, _FULL_SHARE_IF_NAMED = 0.8, 0.25


def find_repeated_rows(dataset: Dataset) -> Message | None:
    """Warn if rows are equal where no two should be, or if all occur a multiple of some number of times."""
    copies = np.unique(hash_rows(dataset.variables), return_counts=True)[1]
    n_continuous = sum(variable.levels >= len(copies) / 2 for variable in dataset.variables)
    is_stacked = np.gcd.reduce(copies) > 1
    has_unlikely_ties = n_continuous > 1 and (copies > 1).mean() >= _REPEATED_SHARE
    if len(copies) >= _FEWEST_DISTINCT and (
        is_stacked or has_unlikely_ties or find_copies(dataset.variables) is not None
    ):
        return verdict.repeated_rows(len(copies), dataset.n_rows)
    return None


def find_weights(candidates: dict[Hashable, Any]) -> Message | None:
    """Name an unused column that is called, and looks, like sampling weights."""
    for name, series in candidates.items():
        if not _WEIGHT_NAMES.fullmatch(str(name)) or not is_numeric(series):
            continue
        if series.min() >= 0 and series.std() > _UNEVEN * series.mean():
            return verdict.undeclared_weights(name)
    return None


def find_count_table(dataset: Dataset, frame: Any, unused: Sequence[Hashable]) -> Message | None:
    """Warn of a table with one row for each combination of labels, and a column of whole numbers."""
    variables, rows = dataset.variables, dataset.n_rows
    if rows > MOST_ROWS or any(one.present is not None or one.levels > max(rows / 2, 2) for one in variables):
        return None
    others = complete_columns({name: frame[name] for name in unused})
    n_combinations = prod(variable.levels for variable in variables)
    for name, series in others.items():
        if not holds_whole_numbers(series) or series.diff().nunique() < 3:  # Even steps are row numbers.
            continue
        is_named = bool(_COUNT_NAMES.fullmatch(str(name)))
        if rows / n_combinations < (_FULL_SHARE_IF_NAMED if is_named else _FULL_SHARE):
            continue
        margins = [pd.Series(cross_classify(variables, ALL, rows)[np.argsort(dataset.source_rows)])]
        if is_named:  # The table may cross more labels than the graph has.
            labels = [other for other in others.values() if other is not series and other.nunique() <= _FEW_LABELS]
            margins += [label.reset_index(drop=True) for label in labels]
        if not pd.concat(margins, axis=1, ignore_index=True).duplicated().any():
            return verdict.table_of_counts(name)
    return None
