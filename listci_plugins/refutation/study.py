"""One data set under one set of options, against which any graph on its columns can be judged."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from scipy.special import ndtri

from ..citests.combine import cauchy
from ..citests.protocol import Member, Outcome, Query
from ..citests.registry import make_test
from ..constraints import ExtendedTest
from ..core.diagram import Diagram
from ..core.graph import by_name
from ..core.listing import EXTENDED
from ..core.statement import Claim, Constraint, Node
from ..data.design import Design
from ..data.table import Table
from .correction import adjust
from .matching import match_types
from .notes import describe_run
from .options import Options
from .plan import Plan
from .records import NOT_VIOLATED, UNTESTABLE, VIOLATED, Findings, Row
from .runner import INTERRUPTED, Runner

_MARGIN = 1.2  # Over alpha, or over 0.05: up to there, a reader looks closely at a p-value.
_FEW_STATEMENTS = 10  # In a longer run, p-values that are this many times Bonferroni's bound decide nothing.


class OutOfTimeError(Exception):
    """The time limit came before all of the answers that were needed."""


class Study:
    def __init__(self, frame: Any, sources: dict[Node, int], design: Design, options: Options, statements: int) -> None:
        """``statements`` is the length of the planned run, which says how small a p-value must be to matter."""
        names = list(sources)
        self.nodes = [names[i] for i in by_name(names)]
        self.declared = match_types(options.types, sources, list(frame.columns))
        self.options = options
        self._widest = min(_MARGIN * max(float(options.alpha), 0.05), 1.0)
        self._level = self._widest * (
            1 if options.correction == "none" else _FEW_STATEMENTS / max(statements, _FEW_STATEMENTS)
        )
        self.table = Table(frame, {node: sources[node] for node in self.nodes}, self.declared, design)
        self.number = self.table.number
        sandwich = options.tolerance > 0 and options.sample_size is None
        test = make_test(options.test, self.table, options.regressor, int(options.random_state), sandwich)
        self._has_screen = test.name == "auto"
        test = ExtendedTest(test, self.table) if options.method == EXTENDED else test
        self.runner = Runner(test, self.table.rows, options.n_jobs, options.progress)

    def queries(self, statement: Claim, careful: bool = False) -> list[Query]:
        """By the chain rule, a set ``x`` is independent of ``y`` if each member is, given those before it.

        A ``careful`` p-value is to be read outside the corrected run.
        """
        x, y, given = (sorted(map(self.number.__getitem__, names)) for names in statement)
        if isinstance(statement, Constraint):
            return [Query(x[0], tuple(y), tuple(given), self._widest, statement)]
        level = self._widest if careful else self._level
        return [Query(subject, tuple(y), tuple(sorted(given + x[:at])), level) for at, subject in enumerate(x)]

    def outcomes(
        self, statements: Sequence[Claim], deadline: float | None = None, rough: bool = False
    ) -> list[tuple[Query, Outcome]]:
        """Test all of these, for an analysis in which a partial answer is of no use. ``rough`` ones decide nothing."""
        queries = [query for statement in statements for query in self.queries(statement)]
        if rough and self._has_screen:
            queries = [query if query.constraint else query._replace(level=0.0) for query in queries]
        if stopped := self.runner.run(queries, deadline):
            raise KeyboardInterrupt if stopped == INTERRUPTED else OutOfTimeError
        return [(query, self.runner.known[query]) for query in queries]

    def alone(self, statements: Sequence[Claim], deadline: float | None = None) -> list[Row]:
        """Each statement's row by itself, with no correction."""
        queries = [self.queries(statement, careful=True) for statement in statements]
        if stopped := self.runner.run([query for group in queries for query in group], deadline):
            raise KeyboardInterrupt if stopped == INTERRUPTED else OutOfTimeError
        return list(map(self._row, statements, queries))

    def judge(self, diagram: Diagram, plan: Plan, deadline: float | None = None) -> Findings:
        queries = [self.queries(statement) for statement in plan.statements]
        stopped = self.runner.run([query for group in queries for query in group], deadline)
        rows = self._correct(plan, queries)
        # Where most statements are violated, the correction relents, and rough p-values come to matter after all.
        while rough := [at for at, row in rows.items() if row.status == VIOLATED and self._is_rough(queries[at])]:
            for at in rough:
                queries[at] = self.queries(plan.statements[at], careful=True)
            stopped = self.runner.run([query for at in rough for query in queries[at]], deadline) or stopped
            rows = self._correct(plan, queries)
        shown = tuple(rows[at] for at in plan.display if at in rows)
        complete = plan.is_whole and sum(row.pvalue is not None for row in shown) == len(queries)
        return Findings(diagram, shown, complete, tuple(describe_run(self.table, self.options, plan, shown, stopped)))

    def _correct(self, plan: Plan, queries: list[list[Query]]) -> dict[int, Row]:
        """The rows of the statements that were tested, by their place in the plan."""
        rows = {
            at: self._row(plan.statements[at], group)
            for at, group in enumerate(queries)
            if all(query in self.runner.known for query in group)
        }
        tested = {at: row.pvalue for at, row in rows.items() if row.pvalue is not None}
        cover = 0 if plan.is_whole and len(rows) == len(queries) else sum(at < plan.cover for at in tested)
        for at, pvalue in zip(tested, adjust(list(tested.values()), self.options.correction, cover), strict=True):
            status = VIOLATED if pvalue <= self.options.alpha else NOT_VIOLATED
            rows[at] = replace(rows[at], adjusted_pvalue=pvalue, status=status)
        return rows

    def _is_rough(self, queries: list[Query]) -> bool:
        outcomes = [(query.level, self.runner.known[query]) for query in queries]
        return all(
            level < self._widest and (outcome.pvalue or 0) >= level for level, outcome in outcomes if outcome.members
        ) and not all(member.checked for _, outcome in outcomes for member in outcome.members)

    def _row(self, statement: Claim, queries: list[Query]) -> Row:
        outcomes = [self.runner.known[query] for query in queries]
        reason = "; ".join(dict.fromkeys(outcome.reason for outcome in outcomes if outcome.reason))
        pvalues = [outcome.pvalue for outcome in outcomes if outcome.pvalue is not None]
        if not pvalues:
            rows = self.table.complete(self.table.columns[i] for i in (queries[0].x, *queries[0].given))
            return Row(statement, self.table.count(rows), UNTESTABLE, reason)
        pairs = [(query.x, member) for query, found in zip(queries, outcomes, strict=True) for member in found.members]
        members = [member for _, member in pairs]
        pvalue = float(cauchy(pvalues))
        if self.options.tolerance:
            pvalue = max(pvalue, min(1.0, len(members) * min(map(self.beyond_tolerance, members))))
        subject, best = max(pairs, key=lambda pair: (pair[1].checked, pair[1].size.value, -pair[1].pvalue))
        low, high = best.size.interval(-float(ndtri(0.025 / len(members))))  # Wider, for having picked the strongest.
        reason = reason and f"not tested: {reason}"
        names = self.nodes[best.column], self.nodes[subject]
        return Row(
            statement, best.rows, NOT_VIOLATED, reason, pvalue, None, best.size.value, low, high, *names, best.effective
        )

    def beyond_tolerance(self, member: Member) -> float:
        """The p-value of the hypothesis that a member's effect is within the tolerance."""
        tail = member.size.exceeds(self.options.tolerance)
        return tail if member.checked else max(tail, 0.5)
