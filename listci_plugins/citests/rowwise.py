"""The linear and the discrete test from per-row scores, for rows that are not a simple random sample."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from ..data.arrays import Floats, Rows
from ..data.columns import Column
from ..data.sample import Sample
from ..data.table import Table
from .combine import cauchy, explain
from .determinism import CONSTANT, DETERMINED
from .parts import Part, check_pieces, split
from .projector import Projector, orthonormaliser, squares
from .protocol import Member, Outcome, Query, UntestableError
from .scores import DRIFT, Scores
from .sizes import Size

Judge = Callable[[Scores, Column, Column], tuple[float, Size]]
_FEWEST_FREE = 3


class RowwiseTest:
    """``terms`` codes a column, ``project`` regresses on a part's conditioning set, and ``judge`` tests the scores."""

    def __init__(
        self,
        table: Table,
        terms: Callable[[Column, Rows], Floats],
        project: Callable[[Table, Part, Sample], Projector],
        judge: Judge,
    ) -> None:
        self.table, self.terms, self.project, self.judge = table, terms, project, judge

    def run(self, query: Query) -> Outcome:
        table = self.table
        x, numbers = table.columns[query.x], {table.columns[i]: i for i in query.y}
        members: list[Member] = []
        skipped: dict[Column, str] = {}
        for part in split(table, x, list(numbers), table.conditions(query.given), skipped):
            prepare = cache(partial(self._prepare, x, part))
            for column in part.members:
                try:
                    projector, subject = prepare(sample := part.sample.having(column.present))
                    scores = Scores(subject, self._units(column, projector, sample), projector, sample)
                    pvalue, size = self.judge(scores, x, column)
                    if pvalue < query.level and sample.drifts(scores.first[0], scores.second[0]):
                        raise UntestableError(DRIFT)
                    members.append(Member(numbers[column], pvalue, size, sample.size, sample.effective))
                except UntestableError as error:
                    skipped[column] = str(error)
        reason = explain({column.name: reason for column, reason in skipped.items()})
        return Outcome(float(cauchy([m.pvalue for m in members])) if members else None, tuple(members), reason)

    def _prepare(self, x: Column, part: Part, sample: Sample) -> tuple[Projector, Floats]:
        check_pieces(sample)
        if sample.size <= _FEWEST_FREE or (projector := self.project(self.table, part, sample)).free < _FEWEST_FREE:
            raise UntestableError(f"too few rows ({sample.size}) for the conditioning set")
        try:
            return projector, self._units(x, projector, sample)
        except UntestableError as error:
            raise UntestableError(f"follows {x.name!r}, which is {error}") from None

    def _units(self, column: Column, projector: Projector, sample: Sample) -> Floats:
        terms = self.terms(column, sample.rows)
        left = projector.residual(terms)
        if not len(weights := orthonormaliser(left @ left.T, squares(terms))):
            raise UntestableError(DETERMINED if column.varies(sample.rows) else CONSTANT)
        return np.asarray(weights @ left)


def linear_basis(table: Table, columns: Sequence[Column], sample: Sample) -> Floats:
    """The columns as a linear model takes them. Many periods get smooth curves."""
    period = table.sampling.period
    terms = (c.series(10, sample.rows) if c is period and not c.is_label else c.linear(sample.rows) for c in columns)
    return np.vstack([np.empty((0, sample.size)), *terms])
