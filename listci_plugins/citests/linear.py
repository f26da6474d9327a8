"""The linear test: Wilks' lambda of ``x`` against all of ``y`` at once, with labels as indicators."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import fdtrc

from ..data.arrays import Floats, Rows, chunks
from ..data.columns import Column
from ..data.sample import Sample, Spread, renumber
from ..data.table import Table
from ..errors import DataError
from .combine import cauchy, explain
from .determinism import CONSTANT, DETERMINED
from .parts import Part
from .projector import Projector
from .protocol import Member, Outcome, Query, UntestableError
from .rowwise import RowwiseTest, linear_basis
from .scores import Scores, hotelling, score_pvalue
from .sizes import Size, canonical_size, measure

_NEGLIGIBLE = 1e-10  # Of a variance.
_MAX_LEVELS = 1000
_RARE = 6.0  # The product of two skewnesses, as of two events of 10%, from which a Wald statistic is unsafe.


class LinearTest:
    name = "linear"

    def __init__(self, table: Table, sandwich: bool = False) -> None:
        """With ``sandwich``, the effect sizes' errors come from the rows, which is slower."""
        self.table, self.sandwich = table, sandwich
        self._rowwise = RowwiseTest(table, Column.linear, _project, _judge)
        for column in table.columns:
            if column.is_label and column.levels > _MAX_LEVELS and column is not table.sampling.groups:
                raise DataError(f"Column {column.name!r} has too many labels ({column.levels}) for test='linear'.")

    @cached_property
    def _shared(self) -> tuple[Floats, dict[Column, list[int]]]:
        """One cross-product matrix for all statements on complete columns."""
        complete = [column for column in self.table.columns if column.present is None]
        return _cross_products(complete, np.arange(self.table.rows))

    def run(self, query: Query) -> Outcome:
        table = self.table
        if not table.sampling.is_simple:
            return self._rowwise.run(query)
        pvalues, weights, members = [], [], []
        skipped: dict[Any, str] = {}
        for block, rows in table.blocks((query.x, *query.given), query.y):
            try:
                pvalue, found = self._run_block(query, block, rows, skipped)
            except UntestableError as error:
                if len(block) == len(query.y):
                    raise
                skipped[table.columns[block[0]].name] = str(error)
                continue
            if found:
                pvalues.append(pvalue)
                weights.append(len(found))
                members += found
        if not members:
            raise UntestableError(explain(skipped))
        if self.sandwich:
            sizes = {member.column: member.size for member in self._rowwise.run(query).members}
            members = [member._replace(size=sizes.get(member.column, member.size)) for member in members]
        return Outcome(float(cauchy(pvalues, weights)), tuple(members), explain(skipped))

    def _run_block(
        self, query: Query, block: Sequence[int], rows: Rows, skipped: dict[Any, str]
    ) -> tuple[float, list[Member]]:
        table = self.table
        x, y, given = table.columns[query.x], [table.columns[i] for i in block], table.conditions(query.given)
        size = table.count(rows)
        if size < 4:
            raise UntestableError(f"only {size} complete rows")
        gram, places = self._shared if isinstance(rows, slice) else _cross_products([x, *y, *given], rows)
        tested, fixed = ([k for column in columns for k in places[column]] for columns in ([x, *y], given))
        explained = _whitener(gram[np.ix_(fixed, fixed)]) @ gram[np.ix_(fixed, tested)]
        residual = gram[np.ix_(tested, tested)] - explained.T @ explained
        free = size - 1 - len(explained)
        if free < 3:
            raise UntestableError(f"too few rows ({size}) for a conditioning set that needs {size - free} parameters")
        start = len(places[x])
        subject = _whitener(residual[:start, :start]) @ residual[:start]
        if not len(subject):
            raise UntestableError(f"{x.name!r}: {DETERMINED if x.varies(rows) else CONSTANT}")
        members = []
        for number, column in zip(block, y, strict=True):
            part = slice(start, start := start + len(places[column]))
            correlations = subject[:, part] @ _whitener(residual[part, part]).T
            if not correlations.size:
                skipped[column.name] = DETERMINED if column.varies(rows) else CONSTANT
            elif (pvalue := _wilks(correlations, free)) is None:
                skipped[column.name] = "too few rows for so many labels"
            else:
                largest = min(float(np.linalg.norm(correlations, 2 if min(correlations.shape) > 1 else None)), 1.0)
                skew = x.skew * column.skew if x.is_label and column.is_label else 0.0
                members.append(
                    Member(number, pvalue, canonical_size(largest, correlations.shape, free, skew), size, size)
                )
        if not members:
            return 1.0, []
        rest = slice(len(places[x]), None)
        joint = _wilks(subject[:, rest] @ _whitener(residual[rest, rest]).T, free)
        return float(cauchy([member.pvalue for member in members])) if joint is None else joint, members


def _project(table: Table, part: Part, sample: Sample) -> Projector:
    strata = renumber(part.sweep.codes[sample.rows]) if part.sweep else np.zeros(sample.size, dtype=np.intp)
    return Projector(strata, sample.root).extended(linear_basis(table, part.given, sample))


def _judge(scores: Scores, x: Column, column: Column) -> tuple[float, Size]:
    """Wald's test of the slopes of ``x`` on the member, with the small-sample factor of Stata and statsmodels."""
    first, second, projector, sample = scores
    if sample.is_simple or (x.is_label and column.is_label and x.skew * column.skew > _RARE):
        return score_pvalue(scores), measure(scores)
    slopes = first @ second.T
    spreads = [sample.spread(left * second) for left in first - slopes @ second]
    factor = (sample.size - 1) / max(sample.size - 1 - projector.width - len(second), 1)
    found = Spread(np.vstack([spread.deviations for spread in spreads]) * factor**0.5, spreads[0].df)
    if slopes.size > 1:
        return hotelling(slopes.ravel(), found), measure(scores)
    correlation = min(abs(slopes.item()), 1.0)
    error = float(np.linalg.norm(found.deviations)) * (1 - correlation**2) ** 0.5 * found.widening
    return hotelling(slopes.ravel(), found), canonical_size(correlation, (1, 1), projector.free, 0.0, error)


def _cross_products(columns: Sequence[Column], rows: Any) -> tuple[Floats, dict[Column, list[int]]]:
    """The correlation matrix of the columns' linear terms, and where each column sits in it."""
    places, width = {}, 0
    for column in columns:
        count = max(column.levels - 1, 0) if column.is_label else 1
        places[column], width = list(range(width, width + count)), width + count
    gram, sums = np.zeros((width, width)), np.zeros(width)
    for part in chunks(len(rows)):
        terms = np.vstack([column.linear(rows[part]) for column in columns])
        gram += terms @ terms.T
        sums += terms.sum(axis=1)
    before = gram.diagonal().copy()
    gram -= np.outer(sums, sums) / len(rows)
    scale = (gram.diagonal() > _NEGLIGIBLE * before) / np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    return gram * scale * scale[:, None], places


def _whitener(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray((vectors[:, values > _NEGLIGIBLE] / np.sqrt(values[values > _NEGLIGIBLE])).T)


def _wilks(correlations: Floats, free: int) -> float | None:
    """Rao's F approximation, which is exact when either side has at most two terms. None if rows are too few."""
    p, q = correlations.shape
    if free - p - q < 1:
        return None
    squares = np.minimum(np.linalg.svd(correlations, compute_uv=False) ** 2, 1 - 1e-16)
    power = np.sqrt((p * p * q * q - 4) / (p * p + q * q - 5)) if p * p + q * q > 5 else 1.0
    rest = (free - (p + q + 1) / 2) * power - p * q / 2 + 1
    return float(fdtrc(p * q, rest, np.expm1(-np.log1p(-squares).sum() / power) * rest / (p * q)))
