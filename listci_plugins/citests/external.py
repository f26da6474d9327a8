"""What the tests of other libraries share: they give a p-value only, and must be spared degenerate columns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.arrays import Array
from ..data.columns import Column
from ..data.table import Table
from .auto import AutoTest
from .combine import cauchy, explain
from .protocol import Outcome, Query, UntestableError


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
        outcome = self._auto.run(query)
        if outcome.pvalue is None:
            return outcome
        measured = {member.column for member in outcome.members}
        members = [i for i in query.y if i in measured]
        groups = [members] if self.takes_blocks else [[i] for i in members]
        pvalues, weights = [], []
        skipped: dict[Any, str] = {}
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
        reason = "; ".join(filter(None, [outcome.reason, explain(skipped)]))
        if not pvalues:
            raise UntestableError(reason)
        kept = tuple(
            member._replace(rows=used[member.column], checked=True)
            for member in outcome.members
            if member.column in used
        )
        return replace(outcome, pvalue=float(cauchy(pvalues, weights)), members=kept, reason=reason)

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
