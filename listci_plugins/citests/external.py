"""What the tests of other libraries share: they give a p-value only, and must be spared degenerate columns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..data.arrays import Array
from ..data.columns import Column
from ..data.table import Table
from .auto import AutoTest
from .combine import cauchy, explain
from .determinism import CONSTANT, DETERMINED
from .linear import LinearTest
from .protocol import CITest, DegenerateError, Member, Outcome, Query, UntestableError
from .sizes import Size


class ExternalTest(ABC):
    """The default test supplies the effect sizes, and leaves out the members that no test can take."""

    name: str
    takes_blocks = True

    def __init__(self, table: Table, seed: int) -> None:
        self.table, self.seed = table, seed
        self._auto = AutoTest(table)

    @abstractmethod
    def pvalue(self, x: Column, y: Sequence[Column], given: Sequence[Column], rows: Array) -> float: ...

    def run(self, query: Query) -> Outcome:
        table = self.table
        measured, skipped = self._measure(query)
        members = list(measured)
        groups = [members] if self.takes_blocks and members else [[i] for i in members]
        pvalues, weights = [], []
        used: dict[int, int] = {}
        for block, rows in (block for group in groups for block in table.blocks((query.x, *query.given), group)):
            chosen = np.arange(table.rows)[rows]
            y = [table.columns[i] for i in block]
            pvalue = self._seeded(table.columns[query.x], y, table.conditions(query.given), chosen)
            if math.isnan(pvalue):
                skipped |= {column.name: f"{self.name} returned no p-value" for column in y}
            else:
                pvalues.append(pvalue)
                weights.append(len(block))
                used |= dict.fromkeys(block, len(chosen))
        if not pvalues:
            raise UntestableError(explain(skipped))
        kept = tuple(measured[i]._replace(rows=rows, effective=rows, checked=True) for i, rows in used.items())
        return Outcome(float(cauchy(pvalues, weights)), kept, explain(skipped))

    def _measure(self, query: Query) -> tuple[dict[int, Member], dict[Any, str]]:
        """The members with their effect sizes, and the degenerate ones with the reason.

        Where the default test has too few rows, the linear one gives the size, or else it is unknown.
        """
        table = self.table
        x, given = table.columns[query.x], table.conditions(query.given)
        outcome = _attempt(self._auto, query)
        measured, skipped = {member.column: member for member in outcome.members}, {}
        for i in (i for i in query.y if i not in measured):
            column = table.columns[i]
            rows = table.complete([x, column, *given])
            if not (x.varies(rows) and column.varies(rows)):
                skipped[column.name] = CONSTANT if x.varies(rows) else f"follows {x.name!r}, which is {CONSTANT}"
            elif i in outcome.degenerate:
                skipped[column.name] = DETERMINED
            else:
                linear = _attempt(self._linear, query._replace(y=(i,))).members
                measured[i] = linear[0] if linear else Member(i, 1.0, Size(0.0, 0.0, 0.0, 1.0), 0, 0)
        return {i: measured[i] for i in query.y if i in measured}, skipped

    @cached_property
    def _linear(self) -> LinearTest:
        return LinearTest(self.table)

    def _seeded(self, x: Column, y: Sequence[Column], given: Sequence[Column], rows: Array) -> float:
        """Run with numpy's global generator seeded, since these libraries draw from it, and then put it back."""
        state = np.random.get_state()
        np.random.seed(self.seed)
        try:
            answer = self.pvalue(x, y, given, rows)
        finally:
            np.random.set_state(state)
        is_number = isinstance(answer, int | float | np.number) and not isinstance(answer, bool)
        if not is_number or answer < -1e-9 or answer > 1 + 1e-9:
            raise ValueError(f"The test {self.name} must return a p-value between 0 and 1, but returned {answer!r}.")
        return float(np.clip(answer, 0, 1))


def _attempt(test: CITest, query: Query) -> Outcome:
    try:
        return test.run(query)
    except DegenerateError:
        raise
    except UntestableError:
        return Outcome(None)
