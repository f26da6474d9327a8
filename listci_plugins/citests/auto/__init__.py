"""The default test: a generalised covariance measure (Shah and Peters 2020) on rank features, in two stages.

`screen` regresses the features of ``x`` and of every member of ``y`` on a small basis of the conditioning set.
`challenge` takes each suspect, grows the basis until nothing more explains the dependence, and tests what is left
with a robust variance. Only the few suspects pay for that.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...data.arrays import Floats, Rows
from ...data.columns import Column
from ...data.table import Table
from ...errors import mention
from ..combine import explain
from ..determinism import DETERMINED, is_subtly_determined
from ..protocol import MIN_FREE_ROWS, Member, Outcome, Query, UntestableError
from .association import SHARES, blocks
from .challenge import MISFIT, challenge
from .conditioning import Conditioning
from .crossfit import CrossFit
from .evidence import SETTLED, Evidence
from .fit import Side
from .growth import grow
from .misfit import is_mostly_misfit
from .moments import CrossProducts, Features, Regression, RowRegression, SharedRegression
from .projector import Projector
from .screen import Screen, Suspect

_MAX_CHALLENGES = 12
_WIDE = 6


class AutoTest:
    name = "auto"

    def __init__(self, table: Table, regressor: Any = None, seed: int = 0, alpha: float = 0.05) -> None:
        self.table = table
        self.crossfit = None if regressor is None else CrossFit(regressor, seed)
        self.harmless = min(1.2 * max(alpha, 0.05), 1.0)
        """A p-value above this decides nothing, so it needs no challenge."""
        self._shared = CrossProducts(table)

    def run(self, query: Query) -> Outcome:
        table = self.table
        x, given = table.columns[query.x], table.conditions(query.given)
        numbers = {table.columns[i]: i for i in query.y}
        rows = table.complete([x, *given])
        if table.count(rows) <= MIN_FREE_ROWS:
            gaps = [column.name for column in (x, *given) if column.present is not None]
            raise UntestableError(f"only {table.count(rows)} rows" + f" have values for {mention(gaps)}" * bool(gaps))
        space = Conditioning(given, rows, table.count(rows))
        features: Features = self.crossfit.start() if self.crossfit else _own_features
        regression: Regression
        if self.crossfit or (space.is_exact and len(given) > 1) or not self._shared.serves([x, *numbers, *given]):
            regression = RowRegression(space, features)
        else:
            regression = SharedRegression(self._shared, space)
        screen = Screen(x, list(numbers), space, regression)
        evidence = Evidence(screen)
        self._challenge_suspects(evidence, screen, features)
        reason = explain({column.name: reason for column, reason in screen.skipped.items()})
        if not evidence.singles:
            return Outcome(None, space.size, reason=reason)
        members = tuple(
            Member(numbers[column], s.pvalue, s.effect, _error(s), s.rows, s.error is not None)
            for column, s in evidence.by_member().items()
        )
        pvalue = evidence.pvalue()
        if pvalue < self.harmless:  # Only what was challenged may take a p-value below this level.
            pvalue = min(self.harmless, evidence.pvalue(floor=0.25))
        return Outcome(pvalue, space.size, members, reason)

    def _challenge_suspects(self, evidence: Evidence, screen: Screen, features: Features) -> None:
        """Challenge suspects, worst first, until the rest can't matter. Drop those that prove untestable."""
        smallest = 1.0
        for suspect in evidence.ranked()[:_MAX_CHALLENGES]:
            if smallest < SETTLED or evidence.weighed(suspect) > 10 * smallest or evidence.pvalue() >= self.harmless:
                break
            is_minor = smallest < 1 and evidence.weighed(suspect) > 0.08 and evidence.pvalue() > 0.015
            if is_minor and len(screen.space.columns) > _WIDE:
                break  # Challenges are dear here, and the rest would only refine a marginal p-value.
            try:
                self._challenge(suspect, screen, features)
                smallest = min(smallest, evidence.weighed(suspect))
            except UntestableError as error:
                (evidence.singles if suspect.product is None else evidence.interactions).remove(suspect)
                if suspect.product is None:
                    screen.skipped[suspect.column] = str(error)

    def _challenge(self, suspect: Suspect, screen: Screen, features: Features) -> None:
        space, x = screen.space, screen.x
        if suspect.rows < space.size:
            space = Conditioning(space.columns, self.table.complete([x, suspect.column, *space.columns]), suspect.rows)

        def side(column: Column, depth: int) -> Side:
            groups, values = column.groups[:depth], None if column.is_label else column.standard(space.rows)
            return Side(features(column, space, groups[-1]), groups, values)

        if suspect.product is None:
            second = side(suspect.column, suspect.depth[1])
            budget = sum(block.share for block in blocks(x.groups, suspect.column.groups))
        else:
            second, budget = Side(suspect.product[None], [1]), SHARES[0, 0]
        finding = challenge(side(x, suspect.depth[0]), second, space, budget, adapt=self.crossfit is None)
        if finding.pvalue < self.harmless and finding.explained > 0.4 and not space.is_exact:
            # Two exact functions of the conditioning set leave misfit alone, which no basis removes.
            if is_subtly_determined(x, space.columns, space.rows):
                raise UntestableError(f"follows {x.name!r}, which is {DETERMINED}")
            if is_subtly_determined(suspect.column, space.columns, space.rows):
                raise UntestableError(DETERMINED)
            sides = zip((x, suspect.column), finding.residuals, strict=True)
            if suspect.product is None and all(is_mostly_misfit(column, space, left) for column, left in sides):
                raise UntestableError(MISFIT)
        suspect.pvalue, suspect.effect, suspect.error = finding.pvalue, finding.effect, finding.error


def regress_out(first: Floats, second: Floats, given: Sequence[Column], rows: Rows) -> Projector:
    """A regression on ``given`` that is linear in their own values, and as flexible as two variables need."""
    space = Conditioning(given, rows, len(first))
    if space.smoothed:
        space.projector = space.projector.extended(np.array([column.standard(rows) for column in space.smoothed]))
    units = [(values - values.mean()) / (values.std() or 1) for values in (first, second)]
    try:
        return grow([Side(values[None], [1], values) for values in units], space).fit.projector
    except UntestableError:  # Nothing is left of one of them.
        return space.projector


def _own_features(column: Column, space: Conditioning, count: int) -> Floats:
    return column.features(count, space.rows)


def _error(suspect: Suspect) -> float:
    return suspect.error if suspect.error is not None else float((1 - suspect.effect**2) / np.sqrt(suspect.rows))
