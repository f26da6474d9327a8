"""The discrete test: a G-test within each stratum of the conditioning set, with every value taken as a label.

Sparse tables make the usual degrees of freedom wrong in either direction. They are replaced by the statistic's
exact mean under permutation within strata. Groups, time and weights allow no permutation, so there the differences of
observed and expected counts are summed over the strata, as Mantel and Haenszel do.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, gammaln, xlogy

from ..data.arrays import Array, Floats, Rows
from ..data.columns import Column
from ..data.sample import Sample
from ..data.table import Table, cells
from ..errors import DataError
from .combine import cauchy, explain
from .determinism import CONSTANT
from .parts import Part
from .projector import Projector
from .protocol import Member, Outcome, Query, UntestableError
from .rowwise import RowwiseTest, linear_basis
from .scores import Scores, score_pvalue
from .sizes import Size, measure

_MAX_VALUES = 100
_JOINT_SHARE = 0.2
_EXACT_BELOW = 20  # Expected rows in a cell.
_MAX_CELLS = 5_000_000
_MOST_SCORED = 12  # Labels of one column that get scores of their own.


class DiscreteTest:
    name = "discrete"

    def __init__(self, table: Table) -> None:
        self.table = table
        for column in table.columns:
            if not column.is_label and column.levels > min(_MAX_VALUES, max(table.rows // 3, 10)):
                raise DataError(
                    f"Column {column.name!r} has {column.levels} distinct numbers, too many for test='discrete'. "
                    "Use test='auto', or bin the column."
                )

    def run(self, query: Query) -> Outcome:
        table = self.table
        if not table.sampling.is_simple:
            return RowwiseTest(table, _indicators, _project, _judge).run(query)
        x, given = table.columns[query.x], table.conditions(query.given)
        if x.levels < 2:
            raise UntestableError(f"{x.name!r}: {CONSTANT}")
        members, skipped = [], {}
        for number in query.y:
            try:
                pvalue, size, rows = self._test(x, [table.columns[number]], given)
                members.append(Member(number, pvalue, size, rows, rows))
            except UntestableError as error:
                skipped[table.columns[number].name] = str(error)
        if not members:
            raise UntestableError(explain(skipped))
        pvalues, weights = [member.pvalue for member in members], [(1 - _JOINT_SHARE) / len(members)] * len(members)
        if len(members) > 1:
            try:
                pvalues.append(self._test(x, [table.columns[member.column] for member in members], given)[0])
                weights.append(_JOINT_SHARE)
            except UntestableError:
                pass  # The members' own tests stand.
        return Outcome(float(cauchy(pvalues, weights)), tuple(members), explain(skipped))

    def _test(self, x: Column, y: Sequence[Column], given: Sequence[Column]) -> tuple[float, Size, int]:
        rows = self.table.complete([x, *y, *given])
        size = self.table.count(rows)
        if not all(column.varies(rows) for column in y):
            raise UntestableError(CONSTANT)
        strata, first, second, both = (cells([*given, *more], rows, size) for more in ([], [x], y, [x, *y]))
        totals, first_totals, second_totals, counts = map(np.bincount, (strata, first, second, both))
        margins = sum(sign * xlogy(n, n).sum() for sign, n in ((1, totals), (-1, first_totals), (-1, second_totals)))
        statistic = 2 * (xlogy(counts, counts).sum() + margins)
        mean = 2 * (_expected_cells(strata, first, second) + margins)
        if mean < 1e-4:
            raise UntestableError(f"no stratum of the conditioning set has rows in which both it and {x.name!r} vary")
        ratios = np.log(counts[both] / first_totals[first] * totals[strata] / second_totals[second])
        return float(chdtrc(max(mean, 1), max(statistic, 0))), _size(statistic, mean, ratios, x.skew * y[0].skew), size


def _size(statistic: float, mean: float, ratios: Floats, skew: float) -> Size:
    """Linfoot's informational correlation, which for normal variables is their correlation.

    ``ratios`` are the rows' log likelihood ratios. For weak dependence their variance is twice their mean, and more
    where events are rare.
    """
    rows, noise = len(ratios), np.sqrt(2 * max(mean - 1, 0))  # Of the degrees of freedom beyond the first.
    value, least, most = (
        float(np.sqrt(-np.expm1(-max(statistic - mean + shift, 0) / rows))) for shift in (0, -noise, 2 * noise + 1)
    )
    error = float(np.sqrt(max(ratios.var() * rows / max(statistic, 1e-9), 1) / rows))
    return Size(value, least, most, error, skew / rows)


def _indicators(column: Column, rows: Rows) -> Floats:
    commonest = np.argsort(-column.counts, kind="stable")[: min(column.levels - 1, _MOST_SCORED)]
    return np.asarray(column.codes[rows] == commonest[:, None], dtype=float)


def _project(table: Table, part: Part, sample: Sample) -> Projector:
    periods = [column for column in part.given if column is table.sampling.period]
    crossed = [column for column in (*part.given, part.sweep) if column and column not in periods]
    return Projector(cells(crossed, sample.rows, sample.size), sample.root).extended(
        linear_basis(table, periods, sample)
    )


def _judge(scores: Scores, x: Column, column: Column) -> tuple[float, Size]:
    return score_pvalue(scores), measure(scores)


def _expected_cells(strata: Array, first: Array, second: Array) -> float:
    """The mean, under permutation within strata, of the sum of k log k over the counts k of all cells."""
    totals = np.bincount(strata)
    sides = []
    for codes in (first, second):
        stratum = np.zeros(codes.max() + 1, dtype=int)
        stratum[codes] = strata
        sides.append((stratum, np.bincount(codes), np.bincount(stratum)))
    (row_strata, row_totals, _), (_, column_totals, column_levels) = sides
    repeats = column_levels[row_strata]
    if repeats.sum() > _MAX_CELLS:
        raise UntestableError("too many combinations of labels")
    # Cells are numbered stratum by stratum, so each stratum's columns lie side by side.
    offsets = np.cumsum(column_levels)[row_strata] - np.cumsum(repeats)
    columns = np.arange(repeats.sum()) + np.repeat(offsets, repeats)
    margins = [np.repeat(row_totals, repeats), column_totals[columns], np.repeat(totals[row_strata], repeats)]
    unique, times = np.unique(np.array(margins), axis=1, return_counts=True)
    return float(_expected_k_log_k(*unique.astype(float)) @ times)


def _expected_k_log_k(row: Floats, column: Floats, total: Floats) -> Floats:
    """E[k log k] for hypergeometric counts."""
    mean = row * column / total
    variance = mean * (total - row) * (total - column) / (total * np.maximum(total - 1, 1))
    expected: Floats = xlogy(mean, mean) + variance / (2 * mean)
    small = np.flatnonzero(mean < _EXACT_BELOW)
    r, c, n = (values[small, None] for values in (row, column, total))
    k = np.arange(4 * _EXACT_BELOW)
    possible = (k <= np.minimum(r, c)) & (k >= r + c - n)
    fixed = gammaln(r + 1) + gammaln(c + 1) + gammaln(n - r + 1) + gammaln(n - c + 1) - gammaln(n + 1)
    ways = sum(gammaln(np.maximum(cell, 0) + 1) for cell in (k, r - k, c - k, n - r - c + k))
    expected[small] = np.exp(np.where(possible, fixed - ways, -np.inf)) @ xlogy(k, k)
    return expected
