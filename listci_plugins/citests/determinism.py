"""Recognise a column that is an exact function of its conditioning set, and so leaves nothing to test."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from .columns import Column, Rows
from .protocol import Array, Floats

CONSTANT = "constant in the rows used"
DETERMINED = "determined by the conditioning set"
_SAMPLE = 400
_MAX_TERMS = 60


def is_determined(column: Column, given: Sequence[Column], rows: Rows) -> bool:
    """Look for a function of one column, a low polynomial, or a product of powers: in a sample, then in all rows."""
    here = np.arange(len(column.codes))[rows]
    if column.present is not None:
        here = here[column.present[here]]
    sample = here[:_SAMPLE]
    if any(_follows(column, other, sample) and _follows(column, other, here) for other in given):
        return True
    if column.is_label:
        return False
    return any(all(_fits(column, given, part, logs) for part in (sample, here[:50_000])) for logs in (False, True))


def _follows(column: Column, other: Column, rows: Array) -> bool:
    """Whether the column changes direction, or label, only a few times as the other one rises."""
    if other.levels < column.levels:
        return False
    order = rows[np.argsort(other.codes[rows], kind="stable")]
    steps = np.diff(column.codes[order])
    if steps[np.diff(other.codes[order]) == 0].any():
        return False
    moves = np.sign(steps[steps != 0])
    turns = len(moves) if column.is_label else np.count_nonzero(np.diff(moves))
    by_chance = len(rows) * (1 - ((column.counts / column.counts.sum()) ** 2).sum()) * 2 / 3
    return not other.is_label and bool(turns <= min(column.levels, 12, by_chance / 10))


def _fits(column: Column, given: Sequence[Column], rows: Array, logs: bool) -> bool:
    def positive(other: Column) -> bool:
        return not other.is_label and other.values[0] > 0

    if logs and not positive(column):
        return False
    if logs:
        target, *terms = (np.log(other.values[other.codes[rows]]) for other in (column, *given) if positive(other))
    else:
        target = column.standard(rows)
        terms = [term for other in given if other.levels <= 12 or not other.is_label for term in other.linear(rows)]
    first: list[Floats] = list(terms)
    for degree in () if logs or len(first) > 9 else (2, 3):
        products = list(combinations_with_replacement(first, degree))
        if len(terms) + len(products) <= min(_MAX_TERMS, len(rows) // 3):
            terms += [np.prod(factors, axis=0) for factors in products]
    if len(terms) > len(rows) // 2:
        return False
    design = np.column_stack([np.ones(len(rows)), *terms])
    residual = target - design @ np.linalg.lstsq(design, target, rcond=None)[0]
    # Medians, since one huge value can make any other noise look like rounding. The margin allows for float32.
    return bool(np.quantile(np.abs(residual), 0.999) < 1e-5 * np.median(np.abs(target - np.median(target))))
