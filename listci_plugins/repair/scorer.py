"""The tests of one search: all of its contact with the data.

The strength of a dependence is given as a chi-squared with one degree of freedom. New statements get the default
test's screen, which is quick. It often overstates a dependence, so a graph is discarded only once the full test has
confirmed one that the graph denies. It seldom hides one, so only the best graphs that pass it get the full test too.

*Misfit* here is a graph's, and not a regression's: the strength of the dependences that it denies.

These are the bars that a dependence may pass, from the lowest:

- *notable*, about p = 0.05: its pair may get an edge of its own;
- *faint*, three times the corrected level: it adds to the cost of a graph that denies it;
- *refuting*, the corrected level: once it is confirmed, a graph that denies it does not fit;
- *established*, a violation of the run or far beyond that level: no rival may deny it, whatever its own tests say.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from scipy.special import ndtri

from ..citests.protocol import CITestResult, MemberResult, Query
from ..core.bits import BitGraph
from ..core.cover import count_separable_pairs
from ..core.listing import EXTENDED, arrange, arrange_near, list_statements
from ..core.nested import list_constraints
from ..core.statement import INDEPENDENCE, LINEAR, Claim, Constraint, Independence, Nodes, kind_of
from ..helpers.deadline import Deadline
from ..refutation.plan import make_plan
from ..refutation.records import UNTESTABLE, Findings, Row
from ..refutation.study import Study
from .budget import Budget
from .edits import ARROW, Edits, EditSpace
from .knowledge import BackgroundKnowledge, EffectOfInterest
from .records import EditedGraph

NOTABLE = 4.0  # About p = 0.05. Weaker dependences are not kept, and speak for no edge.
_NOTABLE_PVALUE = 0.05
_FAINT = 3  # A dependence adds to a graph's cost from this many times the corrected level.
# A search makes many tests. To rule out every graph that denies it, a dependence must exceed the threshold by this
# much, which divides its p-value by about 25.
CLEAR = 6.0
_SMALLEST_PVALUE = 1e-12  # Below this, p-values say little about strength, and the effect size takes over.
_LONG_RUN = 200  # Statements. After a longer run, an edited graph gets no run of its own.


@dataclass(frozen=True)
class Problem:
    """What a search starts from: a run with its findings, the graph in the run's order, and what the user knows."""

    study: Study
    findings: Findings
    graph: BitGraph
    knowledge: BackgroundKnowledge
    effect: EffectOfInterest | None
    group: Nodes = ()
    """The covariates that have been given one hidden cause; see `covariates`."""
    deadline: Deadline | None = None
    """That of a search which this one is a part of."""

    @cached_property
    def space(self) -> EditSpace:
        return EditSpace(self.findings.diagram, self.graph.names, self.knowledge, self.effect)

    def judge(self, edited: EditedGraph, deadline: Deadline) -> Findings:
        """Run the user's own check on an edited graph. Raises `OutOfTimeError` at the deadline."""
        deadline.check()
        options, diagram = self.study.options, edited.to_diagram()
        if self.group:  # Without a chain of arrows through it, its statements would be exponentially many.
            order = [node for node in arrange_near(diagram.projected, self.graph.names).names if node in self.group]
            diagram = diagram.with_edges([(cause, ARROW, effect) for cause, effect in pairwise(order)])
        keeps_order = options.order is not None or self.group
        graph = arrange_near(diagram.projected, self.graph.names) if keeps_order else arrange(diagram)
        plan = make_plan(graph, options.method, *options.budget)
        self.study.run(plan.statements, deadline)
        return self.study.judge(diagram, plan, Deadline())


class Dependence(NamedTuple):
    """How strongly two nodes depend on each other, given a set."""

    x: int
    y: int
    given: int
    strength: float
    is_confirmed: bool
    """False if the figure comes from the screen."""
    constraint: Constraint | None = None
    """The claim that it contradicts, if that is no independence."""

    @property
    def pair(self) -> tuple[int, int]:
        return min(self.x, self.y), max(self.x, self.y)


@dataclass
class Tests:
    """What is known of the dependence of one node on others, given one set."""

    x: int
    given: int
    asked: int = 0
    answered: int = 0
    """Those of the nodes ``asked`` that could be tested."""
    confirmed: int = 0
    """Those whose figure is the full test's. The screen's never replaces it."""
    notable: dict[int, Dependence] = field(default_factory=dict)
    at_least_faint: dict[int, Dependence] = field(default_factory=dict)


class GraphScorer:
    """Runs and remembers the tests of one search.

    The study remembers every answer too, but the counts here ignore that, so no result depends on an earlier question.

    Attributes
    ----------
    threshold : float
        The strength at which a dependence refutes a graph: Bonferroni's bound over the separable pairs.
    faint : float
        The lower strength from which a dependence counts against a graph.
    established : dict
        The dependences that no rival may deny: the violations, and those that the search has confirmed beyond doubt.
    censored : int
        The nodes that are censored times.
    screenings : int
        How many statements have had the screen.
    budget : Budget
        Once it is spent, nothing more is confirmed.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.study, self.findings, self.space = problem, problem.study, problem.findings, problem.space
        options = self.study.options
        self.deadline = problem.deadline or Deadline.after(options.time_limit)
        self.budget = Budget(len(self.study.nodes))
        self._level = options.alpha / max(count_separable_pairs(problem.graph), 1)
        self.threshold = _chi_squared(self._level)
        self._faint_level = min(_FAINT * self._level, 1)
        self.faint = min(max(_chi_squared(self._faint_level), NOTABLE), self.threshold)
        self.established: dict[tuple[int, int, int], Dependence] = {}
        self.screenings = 0
        self.is_long_run = len(self.findings.rows) > _LONG_RUN
        self._tolerance = options.tolerance
        self._node = [self.space.drawn.number[name] for name in self.study.nodes]
        self.censored = self._mask(k for k, one in enumerate(self.study.dataset.variables) if one.is_censored)
        self._tests: dict[tuple[int, int], Tests] = {}
        self._constraints: dict[Constraint, list[Dependence]] = {}

    def read_cover(self) -> list[tuple[Tests, int]]:
        """Test the drawn graph's cover, which has a statement for every separable pair. The run has usually done so."""
        ran = {row.statement for row in self.findings.rows}
        found, missing = [], []
        for statement in list_statements(self.problem.graph, "cover"):
            x, others, given = map(self.space.drawn.mask, statement)
            found.append((self.tests(x.bit_length() - 1, given), others))
            if statement in ran:
                self._record(self._run([statement]))
            else:
                missing.append(found[-1])
        self.screen(missing)
        return found

    def read_run(self) -> None:
        """Take in the independencies that the run tested. This runs no test."""
        tested = (row.statement for row in self.findings.rows if row.status != UNTESTABLE)
        self._record(self._run([claim for claim in tested if kind_of(claim) == INDEPENDENCE]))

    def compared(self) -> list[int]:
        """For each node, the nodes with which some test so far was able to compare it."""
        compared = [0] * len(self.space.drawn.names)
        for column, variable in enumerate(self.study.dataset.variables):
            if variable.levels == 1 and variable.present is None:  # A constant can bias nothing.
                compared[self._node[column]] = self.space.observed
        for tests in self._tests.values():
            compared[tests.x] |= tests.answered
        return compared

    def count_rows(self, nodes: int) -> int:
        """The number of rows in which none of these nodes is missing."""
        dataset = self.study.dataset
        return dataset.count_complete(map(dataset.variable, self.space.drawn.named(nodes & self.space.observed)))

    def tests(self, x: int, given: int) -> Tests:
        return self._tests.setdefault((x, given), Tests(x, given))

    def screen(self, wanted: Iterable[tuple[Tests, int]]) -> None:
        """Give the screen those of these nodes that have not yet been tested."""
        new = [(tests, others & ~tests.asked) for tests, others in wanted]
        statements = [self._statement(tests.x, others, tests.given) for tests, others in new if others]
        self.screenings += len(statements)
        self._record(self.study.screen(statements, self.deadline), is_screen=True)

    def retest(self, dependences: Sequence[Dependence]) -> list[float]:
        """Screen each pair given its set, and return the strengths. One that is not notable counts as 0."""
        wanted: dict[tuple[int, int], int] = {}
        for x, y, given, *_ in dependences:
            wanted[x, given] = wanted.get((x, given), 0) | 1 << y
        self.screen((self.tests(*key), others) for key, others in wanted.items())
        found = (self.tests(one.x, one.given).notable.get(one.y) for one in dependences)
        return [one.strength if one else 0.0 for one in found]

    def test_in_full(self, wanted: Iterable[tuple[Tests, int]]) -> None:
        """Give some statements the user's own test, which may find a dependence that the screen missed."""
        self._record(self._run([self._statement(tests.x, others, tests.given) for tests, others in wanted]))

    def confirm(self, dependence: Dependence) -> None:
        """Replace a figure of the screen by that of the full test."""
        x, y, given = dependence[:3]
        self.budget.charge_full_test(given.bit_count())
        (query,) = self.study.queries(self._statement(x, 1 << y, given))
        query = query._replace(level=max(query.level, self._faint_level))  # A long run's level is lower than ours.
        ((_, result),) = self.study.runner.run_all([query], self.deadline)
        strength = max(map(self._strength, result.members), default=0.0)
        if self.study.test.is_slow and not self._tolerance and result.pvalue and result.pvalue > _SMALLEST_PVALUE:
            strength = _chi_squared(result.pvalue)  # An external test's members carry the default test's figures.
        self._keep(Dependence(x, y, given, strength, True))

    def constraints(self, edits: Edits) -> list[Constraint]:
        """The Verma constraints and inequalities of an edited graph, if the method tests them."""
        if self.study.options.method != EXTENDED:
            return []
        return list(list_constraints(arrange_near(self.space.projected(edits), self.problem.graph.names)))

    def test_constraint(self, constraint: Constraint) -> list[Dependence]:
        if constraint not in self._constraints:
            self.screenings += 1
            self._constraints[constraint] = list(self._dependences(self._run([constraint])))
        return self._constraints[constraint]

    def establish(self, violations: Sequence[Row]) -> dict[Claim, list[Dependence]]:
        """Require every rival to allow the dependences behind these violations, and return them for each."""
        culprits = {row.statement: self._culprits(row) for row in violations}
        for strongest in (found[0] for found in culprits.values() if found):
            # The verdict's correction may be milder than ours, and it has the last word.
            strength = max(strongest.strength, self.threshold + 1)
            self.established[strongest[:3]] = strongest._replace(strength=strength, is_confirmed=True)
        return culprits

    def misfit(self, dependences: Iterable[Dependence]) -> float:
        """Sum how far the dependences exceed the faintest that counts."""
        return round(sum(dependence.strength - self.faint for dependence in dependences), 3)

    def refutes(self, dependences: Iterable[Dependence]) -> bool:
        """Whether one of the dependences is confirmed, and strong enough to refute a graph that denies it."""
        return any(one.is_confirmed and one.strength > self.threshold for one in dependences)

    def _culprits(self, row: Row) -> list[Dependence]:
        """A violated statement's strongest dependence, then the others that would violate it by themselves."""
        if kind_of(row.statement) == LINEAR:
            return []
        number = self.space.drawn.number
        found = list(self._dependences(self._run([row.statement])))
        named = [one for one in found if (one.x, one.y) == (number[row.subject], number[row.strongest])]
        bar = _chi_squared(self.study.options.alpha / len(found))
        return named + [one for one in found if one.strength > bar and one not in named]

    def _statement(self, x: int, others: int, given: int) -> Independence:
        return Independence(*map(self.space.drawn.named, (1 << x, others, given)))

    def _run(self, statements: Sequence[Claim]) -> list[tuple[Query, CITestResult]]:
        return self.study.run(statements, self.deadline)

    def _record(self, results: Iterable[tuple[Query, CITestResult]], is_screen: bool = False) -> None:
        for query, result in results:
            tests = self.tests(self._node[query.x], self._mask(query.given))
            tests.asked |= self._mask(query.y)
            tests.answered |= self._mask(member.number for member in result.members)
            for member in result.members:
                if member.pvalue < _NOTABLE_PVALUE:
                    is_confirmed = member.is_final and not is_screen and _is_last_word(query, result)
                    y = self._node[member.number]
                    self._keep(Dependence(tests.x, y, tests.given, self._strength(member), is_confirmed))

    def _keep(self, dependence: Dependence) -> None:
        tests = self.tests(dependence.x, dependence.given)
        if dependence.is_confirmed:
            tests.confirmed |= 1 << dependence.y
        elif tests.confirmed >> dependence.y & 1:
            return
        for kept, bar in ((tests.notable, NOTABLE), (tests.at_least_faint, self.faint)):
            if dependence.strength > bar:
                kept[dependence.y] = dependence
            else:
                kept.pop(dependence.y, None)
        if dependence.is_confirmed and dependence.strength > self.threshold + CLEAR:
            self.established[dependence[:3]] = dependence

    def _dependences(self, results: Iterable[tuple[Query, CITestResult]]) -> Iterator[Dependence]:
        for query, result in results:
            x, given = self._node[query.x], self._mask(query.given)
            for member in result.members:
                y, is_confirmed = self._node[member.number], member.is_final or query.constraint is not None
                yield Dependence(x, y, given, self._strength(member), is_confirmed, query.constraint)

    def _mask(self, columns: Iterable[int]) -> int:
        return sum(1 << self._node[column] for column in columns)

    def _strength(self, member: MemberResult) -> float:
        """Rounded, so that the last bits of a p-value, which differ between machines, decide no tie."""
        if self._tolerance:
            strength = max(0.0, member.size.lower_centre - self._tolerance) ** 2 * member.effective_rows
        elif member.pvalue > _SMALLEST_PVALUE:
            strength = _chi_squared(member.pvalue)
        else:
            strength = max(_chi_squared(_SMALLEST_PVALUE), member.size.value**2 * member.effective_rows)
        return round(float(strength), 4)


def _chi_squared(pvalue: float) -> float:
    return float(ndtri(pvalue / 2)) ** 2


def _is_last_word(query: Query, result: CITestResult) -> bool:
    """Whether no second test for missing cells or groups could overturn this answer."""
    return bool(result.retests) or (result.pvalue is not None and result.pvalue < query.level)
