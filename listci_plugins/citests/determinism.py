"""Recognise a column that is an exact function of its conditioning set, and so leaves nothing to test."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..data.arrays import Array, Floats, Rows
from ..data.columns import Column
from .polynomials import MAX_TERMS, polynomial, predict_locally, spread

CONSTANT = "constant in the rows used"
DETERMINED = "determined by the conditioning set"
_SAMPLE = 400
_OUTDONE = 0.5  # The ratio of two fits' errors. With noise alone it is about 1.


def is_determined(column: Column, given: Sequence[Column], rows: Rows) -> bool:
    """Look for a function of one column, a low polynomial, or a product of powers: in a sample, then in many rows."""
    here = _present(column, rows)
    sample = here[:_SAMPLE]

    def follows(other: Column) -> bool:
        return _follows(column, other, sample) and _follows(column, other, here)

    if any(column.remember(("follows", other.fingerprint), rows, partial(follows, other)) for other in given):
        return True
    if column.is_label:
        return False
    return any(all(_fits(column, given, part, logs) for part in (sample, here[:50_000])) for logs in (False, True))


def is_subtly_determined(column: Column, given: Sequence[Column], rows: Rows) -> bool:
    """The slower checks: for a maximum, a monotone function of a quadratic, or a smooth function of a few columns."""
    here = _present(column, rows)
    checks = ((_is_extreme, 20_000), (_is_separable, 1500), (_is_locally_smooth, 20_000))
    return any(check(column, given, here[:count]) for check, count in checks)


def is_mostly_misfit(column: Column, target: Floats, residual: Floats, given: Sequence[Column], rows: Rows) -> bool:
    """Whether a fit through a row's neighbours removes most of the ``residual`` of a function of the column."""
    here = np.arange(len(column.codes))[rows][:20_000]
    if (found := predict_locally(column, given, here)) is None:
        return False
    order = np.argsort(values := column.standard(here))
    errors = np.interp(found.predicted, values[order], target[order]) - target[found.places]
    return bool(np.median(np.abs(errors)) < _OUTDONE * np.median(np.abs(residual[found.places])))


def _is_extreme(column: Column, given: Sequence[Column], rows: Array) -> bool:
    """Whether the column ranks the rows as the largest, or the smallest, of some conditioning columns does."""
    values = [other.values[other.codes[rows]] for other in given if not other.is_label]
    if column.is_label or len(values) < 2:
        return False
    own = column.values[column.codes[rows]]
    copied = [other for other in values if (other == own).mean() > 0.05] or values
    ranks = np.unique(own, return_inverse=True)[1]
    return any(np.array_equal(ranks, np.unique(f(copied, axis=0), return_inverse=True)[1]) for f in (np.max, np.min))


def _present(column: Column, rows: Rows) -> Array:
    here = np.arange(len(column.codes))[rows]
    kept = column.present if column.leaders is None else column.leaders
    return here if kept is None else here[kept[here]]


def _follows(column: Column, other: Column, rows: Array) -> bool:
    """Whether the column changes direction, or label, only a few times as the other one rises."""
    if other.is_label or other.levels < column.levels:
        return False
    order = rows[np.argsort(other.codes[rows], kind="stable")]
    steps = np.diff(column.codes[order])
    if steps[np.diff(other.codes[order]) == 0].any():
        return False
    moves = np.sign(steps[steps != 0])
    turns = len(moves) if column.is_label else np.count_nonzero(np.diff(moves))
    by_chance = len(rows) * (1 - ((column.counts / column.counts.sum()) ** 2).sum()) * 2 / 3
    return bool(turns <= min(column.levels, 12, by_chance / 10))


def _linear_terms(given: Sequence[Column], rows: Array) -> list[Floats]:
    return [term for other in given if other.levels <= 12 or not other.is_label for term in other.linear(rows)]


def _fits(column: Column, given: Sequence[Column], rows: Array, logs: bool) -> bool:
    if logs:  # On the rows where all are positive, since counts are often divided.
        values = [c.values[c.codes[rows]] for c in (column, *given) if not c.is_label and c.values[0] >= 0]
        positive = np.all(np.array(values) > 0, axis=0)
        if column.values[0] < 0 or positive.mean() < 0.5:
            return False
        target, *terms = (np.log(row[positive]) for row in values)
    else:
        target, terms = column.standard(rows), _linear_terms(given, rows)
    if not 0 < len(terms) <= len(target) // 2:
        return False
    design = polynomial(terms, 1 if logs else 3, min(MAX_TERMS, len(target) // 3))
    residual = target - design @ np.linalg.lstsq(design, target, rcond=None)[0]
    # The margin allows for float32.
    return bool(np.quantile(np.abs(residual), 0.999) < 1e-5 * spread(target))


def _is_separable(column: Column, given: Sequence[Column], rows: Array) -> bool:
    """Whether a quadratic in the conditioning set sorts the rows as the column does, without one error."""
    from scipy.optimize import linprog  # Slow to import, and seldom needed.

    if is_fine := not column.is_label and column.levels > 100:
        rows = rows[:_SAMPLE][np.unique(column.codes[rows[:_SAMPLE]], return_index=True)[1]]  # One row for each value.
    codes, terms = column.codes[rows], _linear_terms(given, rows)
    cuts = np.unique(np.linspace(0, column.levels - 2, 11).round())
    splits = [codes == cut if column.is_label else codes > cut for cut in cuts]
    # With little to sort, or few rows on one side of a split, chance alone would do it.
    evidence = len(rows) if is_fine else max(min(int(split.sum()), int((~split).sum())) for split in splits)
    if not terms or evidence < 4 * (len(terms) + 1):
        return False
    design = polynomial(terms, 2, min(MAX_TERMS, evidence // 4))
    margins = [-np.diff(design, axis=0)] if is_fine else [np.where(split, -1, 1)[:, None] * design for split in splits]
    return all(linprog(0 * design[0], margin, -np.ones(len(margin)), bounds=(None, None)).success for margin in margins)


def _is_locally_smooth(column: Column, given: Sequence[Column], rows: Array) -> bool:
    """Whether a row's neighbours mostly predict it to three digits."""
    if (found := predict_locally(column, given, rows)) is None:
        return False
    errors = found.predicted - column.standard(rows[found.places])
    return bool(np.quantile(np.abs(errors), 0.6) < 2e-3 * found.spread)
