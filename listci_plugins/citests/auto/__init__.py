"""The default test: a generalised covariance measure (Shah and Peters 2020) on rank features.

1. `screen` regresses the features of ``x`` and of every member of ``y`` on a small basis of the conditioning set, and
   names the suspects.
2. `evidence` weighs them into one p-value. While that could decide anything, the worst suspect is challenged.
3. `challenge` has `basis` grow until nothing more explains the dependence, and tests what is left.

Only the few suspects pay for the third step.
"""

from typing import Any

from ...data.columns import Column
from ...data.table import Table
from ...errors import mention
from ..combine import explain
from ..determinism import CONSTANT, DETERMINED
from ..parts import split
from ..protocol import MIN_FREE_ROWS, Outcome, Query, UntestableError
from .basis import Conditioning
from .challenge import challenge
from .crossfit import CrossFit
from .evidence import Evidence
from .moments import CrossProducts
from .screen import Screen


class AutoTest:
    name = "auto"

    def __init__(self, table: Table, regressor: Any = None, seed: int = 0) -> None:
        self.table, self._shared = table, CrossProducts(table)
        self.crossfit = None if regressor is None else CrossFit(regressor, seed)

    def run(self, query: Query) -> Outcome:
        table = self.table
        x, given = table.columns[query.x], table.conditions(query.given)
        numbers = {table.columns[i]: i for i in query.y}
        if (rows := table.count(table.complete([x, *given]))) <= MIN_FREE_ROWS:
            gaps = [column.name for column in (x, *given) if column.present is not None]
            raise UntestableError(f"only {rows} rows" + f" have values for {mention(gaps)}" * bool(gaps))
        features = self.crossfit.start() if self.crossfit else None
        skipped: dict[Column, str] = {}
        evidence = Evidence(query.level)
        for part in split(table, x, list(numbers), given, skipped):
            try:
                space = Conditioning(part.given, part.sample, part.sweep)
                regression = self._shared.regression([x, *part.members], space, features)
                evidence.add(Screen(x, part.members, space, regression, skipped))
            except UntestableError as error:
                if len(part.members) == len(numbers):
                    raise
                skipped |= dict.fromkeys(part.members, str(error))
        was_screened_only = True
        for suspect in evidence.doubts():
            was_screened_only = False
            try:
                challenge(suspect, adapt=self.crossfit is None)
            except UntestableError as error:
                if evidence.dismiss(suspect):
                    skipped[suspect.column] = str(error)
        members = evidence.members(numbers)
        return Outcome(
            evidence.pvalue() if members else None,
            members,
            explain({column.name: reason for column, reason in skipped.items()}),
            tuple(numbers[column] for column, reason in skipped.items() if reason.endswith((CONSTANT, DETERMINED))),
            evidence.labelled(),
            was_screened_only and bool(members),
        )
