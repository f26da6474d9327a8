"""A candidate graph, and how well it fits: one test for each pair of nodes that it separates.

A candidate takes over every test of the drawn graph that it still implies. Only the pairs whose separating set an edit
has opened are tested again.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property

from ..core.bits import BitGraph, members, union
from ..core.identification import Instruments
from ..core.nested import find_constraint
from ..core.statement import INEQUALITY
from ..refutation.records import NOT_REFUTED, REFUTED, UNTESTABLE
from .edits import ARROW, REVERSAL, Edit, EditedBits, Edits, EditSpace, as_mask, only_adds
from .scorer import Dependence, GraphScorer, Tests

# Prices are in units of chi-squared, as the misfit is. They are conventions, checked on examples/benchmarks/rivals.py.
PAIR_PRICE = 4.0  # Of making a pair inseparable, so that no graph wins by implying less. About a test at the 5% level.
EDIT_PRICE = 2.0  # Of each edit, on top of what it gives up. It is Akaike's price of one parameter.
# Of departing from the user's account of the effect, for each of a graph's edits but at least two. So it outweighs a
# lost pair only far from the drawn graph, where some such departure can nearly always save one.
_DEPARTURE_PRICE = 1.5
_TIE_PRICE = 0.5  # Settles the ties that are left.
_FAR_FEWER_ROWS = 0.5  # With under this share of the rows, a test may well miss a dependence that was clear.
_GLARING = 3.0  # So many times the threshold, a confirmed dependence would refute a graph in any run.


def denied_by(space: EditSpace, graph: EditedBits, dependences: Iterable[Dependence]) -> list[Dependence]:
    """Those of the dependences that the edited graph says can't exist. This takes no test."""
    connected = cache(graph.connected)

    def is_denied(dependence: Dependence) -> bool:
        if dependence.constraint:
            return _implies_constraint(space, graph.edits, dependence)
        return not connected(dependence.x, dependence.given) & graph.bit[dependence.y]

    return list(filter(is_denied, dependences))


def _implies_constraint(space: EditSpace, edits: Edits, dependence: Dependence) -> bool:
    if not space.allows(edits):
        return False
    graph = BitGraph(space.projected(edits))
    later, earlier = sorted((graph.number[space.drawn.names[node]] for node in dependence.pair), reverse=True)
    found, broken = find_constraint(graph, later, earlier), dependence.constraint
    return bool(found and broken and (found.kind, set(found.given)) == (broken.kind, set(broken.given)))


def strongest_by_pair(dependences: Iterable[Dependence]) -> dict[tuple[int, int], Dependence]:
    """Each pair's strongest dependence, strongest first."""
    found: dict[tuple[int, int], Dependence] = {}
    for dependence in sorted(dependences, key=lambda dependence: (-dependence.strength, dependence[:3])):
        found.setdefault(dependence.pair, dependence)
    return found


class Candidate:
    """The drawn graph with some edits. Making one screens the statements that are new.

    Attributes
    ----------
    separable : list of int
        For each node, the earlier nodes that some set separates from it.
    tests, new_tests : list
        Its statements, and those that the drawn graph lacks. Each is a record of tests, and the separated nodes.
    claims : int
        The number of pairs on which the graph makes a claim that the method tests.
    lost : int
        How many fewer those are than the drawn graph's. A reversal can make it negative. An inequality does not count
        here, since it says far less than the independence that it replaces.
    """

    def __init__(self, scorer: GraphScorer, edits: Edits, drawn: "Candidate | None") -> None:
        self.scorer, self.space, self.edits = scorer, scorer.space, edits
        self.separable = [0] * len(self.space.drawn.names)
        self.tests: list[tuple[Tests, int]] = []
        self.new_tests: list[tuple[Tests, int]] = []
        self._is_denied: dict[Dependence, bool] = {}
        if drawn is None:
            for tests, others in scorer.read_cover():
                self._claim(tests, others)
        else:
            self._revise_claims(drawn)
            scorer.screen(self.tests)
        constraints = scorer.constraints(edits)
        self._broken = [dependence for one in constraints for dependence in scorer.test_constraint(one)]
        self.claims: int = sum(map(int.bit_count, self.separable)) + len(constraints)
        self._equalities: int = self.claims - sum(one.kind == INEQUALITY for one in constraints)
        self.lost: int = drawn._equalities - self._equalities if drawn else 0
        self.drawn = drawn or self

    def separates(self, u: int, v: int) -> bool:
        return bool(self.separable[max(u, v)] >> min(u, v) & 1)

    def dependences(self) -> list[Dependence]:
        """What the graph denies, though the data show it at least faintly. Strongest first, and each pair once."""
        own = [one for tests, others in self.tests for y, one in tests.at_least_faint.items() if others >> y & 1]
        broken = [one for one in self._broken if one.strength > self.scorer.faint]
        return list(strongest_by_pair([*own, *broken, *self._denied_established()]).values())

    def refuting(self) -> list[Dependence]:
        """Those of the `dependences` that are strong enough to refute the graph, if the full test confirms them."""
        return [one for one in self.dependences() if one.strength > self.scorer.threshold]

    def worst_dependence(self) -> Dependence | None:
        """The worst dependence that refutes the graph, or None if it fits.

        The screen's figures get the full test until one of them holds, or the budget is spent.
        """
        while found := self.refuting():
            worst = next((one for one in found if one.is_confirmed), found[0])
            if worst.is_confirmed or self.scorer.budget.is_spent:
                return worst
            self.scorer.confirm(worst)
        return None

    def is_plainly_refuted(self) -> bool:
        """Whether it denies a confirmed dependence so strong that any run would refute it."""
        return any(one.is_confirmed and one.strength > _GLARING * self.scorer.threshold for one in self.refuting())

    def known_verdict(self) -> str:
        """The verdict, if it is plain or the run is too long to repeat. Otherwise an empty string."""
        if not self.scorer.is_long_run:
            return REFUTED if self.is_plainly_refuted() else ""
        if self.refuting():
            return REFUTED
        return NOT_REFUTED if self.claims else UNTESTABLE

    def _denied_established(self) -> list[Dependence]:
        established = self.scorer.established.values()
        if new := [one for one in established if one not in self._is_denied]:
            self._is_denied |= dict.fromkeys(new, False)
            self._is_denied |= dict.fromkeys(denied_by(self.space, self.space.graph(self.edits), new), True)
        return [one for one in established if self._is_denied[one]]

    def notable(self) -> dict[tuple[int, int], Dependence]:
        """The pairs that look dependent at all, strongest first. Only those may lack an edge of their own."""
        own = (one for tests, others in self.tests for y, one in tests.notable.items() if others >> y & 1)
        return strongest_by_pair([*own, *self.dependences()])

    def misfit(self) -> float:
        return self.scorer.misfit(self.dependences())

    def cost(self) -> float:
        """The misfit, and the price of the edits. Less is better."""
        return round(self.misfit() + self.price, 3)

    @cached_property
    def price(self) -> float:
        """What the edits give up. Among equals, the graph that stays nearest to the user's account is cheapest."""
        given_up = self.lost + self._count_separated_by_censored_time()
        price = PAIR_PRICE * given_up + EDIT_PRICE * len(self.edits)
        price += _DEPARTURE_PRICE * max(len(self.edits), 2) * self._departures()
        for edit in self.edits:
            if edit.kind != REVERSAL and not self.drawn.separates(*edit.nodes[:2]):
                price += 2 * _TIE_PRICE  # The dependent pair's own edge is the plainer account.
            elif edit.kind == ARROW and self._are_unordered_roots(edit.nodes):
                price += _TIE_PRICE
        return price

    @cached_property
    def tie_breaker(self) -> tuple[float, bool, list[Edit]]:
        """Prefer edges between the most dependent pairs, then arrows, and among them those that follow the order.

        Of two reversals that fit alike, one that biases the estimate leads, so that the best rival shows what is at
        stake whatever the nodes are called.
        """
        joined = (self.drawn.own_evidence.get(edit.pair, 0.0) for edit in self.edits)
        is_harmful_reversal = not only_adds(self.edits) and self.is_harmful
        return -round(sum(joined), 3), not is_harmful_reversal, sorted(self.edits)

    @cached_property
    def own_evidence(self) -> dict[tuple[int, int], float]:
        return {pair: dependence.strength for pair, dependence in self.notable().items()}

    @cached_property
    def poorly_tested(self) -> int:
        """How many of the drawn graph's dependent pairs it still separates, but by a test on far fewer rows.

        Conditioning on a variable that is mostly missing makes any dependence vanish, for lack of power. A pair that is
        separated given a censored time counts too, since it is tested on no rows at all.
        """
        scorer, count = self.scorer, 0
        for pair, given, given_as_drawn in self._separations_of_dependent_pairs():
            rows, rows_as_drawn = scorer.count_rows(pair | given), scorer.count_rows(pair | given_as_drawn)
            count += rows < _FAR_FEWER_ROWS * rows_as_drawn or bool(given & scorer.censored)
        return count

    def _count_separated_by_censored_time(self) -> int:
        """How many of the drawn graph's dependent pairs it separates given a censored time, which no test can take.

        They are priced as if given up. Otherwise an arrow out of that time would explain a dependence for free.
        """
        if not self.scorer.censored:
            return 0
        return sum(bool(given & self.scorer.censored) for _, given, _ in self._separations_of_dependent_pairs())

    def _separations_of_dependent_pairs(self) -> Iterator[tuple[int, int, int]]:
        """Each pair that refutes the drawn graph and is still separated, with its set here and in the drawn graph."""
        for x, y, given_as_drawn, *_ in self.drawn.refuting():
            pair = as_mask((x, y))
            for tests, others in self.tests:
                if tests.x in (x, y) and others & pair:
                    yield pair, tests.given, given_as_drawn

    @cached_property
    def is_harmful(self) -> bool:
        return self.space.is_harmful(self.edits)

    def _departures(self) -> int:
        """Count two things: a new effect of the treatment or the outcome, and an instrument that is one no more."""
        space, effect = self.space, self.space.effect
        if effect is None:
            return 0
        before, after = (space.graph(edits).descendants_of(space.protected) for edits in (frozenset(), self.edits))
        count = int(bool(after & ~before))
        if effect.instruments:
            criterion = Instruments(space.projected(self.edits), effect.treatment, effect.outcome)
            count += any(criterion.find_covariates(name) is None for name in effect.instruments)
        return count

    def _are_unordered_roots(self, nodes: tuple[int, ...]) -> bool:
        """Whether both nodes have no causes, and the user has put neither first. A hidden cause suits them best."""
        drawn = self.space.drawn
        is_ordered = sum(bool(tier & as_mask(nodes)) for tier in self.space.tiers) > 1
        return not is_ordered and all(drawn.parents[node] == drawn.bit[node] for node in nodes)

    def _claim(self, tests: Tests, others: int) -> None:
        if not others:
            return
        self.tests.append((tests, others))
        earlier = (1 << tests.x) - 1
        self.separable[tests.x] |= others & earlier
        for later in members(others & ~earlier):
            self.separable[later] |= 1 << tests.x

    @cached_property
    def _reached(self) -> list[int]:
        """For each statement, the nodes that an open path joins to its subject."""
        graph = self.space.graph(self.edits)
        return [graph.connected(tests.x, tests.given) for tests, _ in self.tests]

    def _revise_claims(self, drawn: "Candidate") -> None:
        graph, observed = self.space.graph(self.edits), self.space.observed
        edited = union(self.space.blocks, as_mask(node for edit in self.edits for node in edit.nodes))
        for (tests, others), reached in zip(drawn.tests, drawn._reached, strict=True):
            # An edit opens a new path only from a node that an open path reaches already.
            opened = graph.connected(tests.x, tests.given) if reached & edited else 0
            self._claim(tests, others & ~opened)
        new: dict[tuple[int, int], int] = {}
        for x in members(observed):
            # Added edges separate nothing, but a reversal can.
            pairs = drawn.separable[x] if only_adds(self.edits) else observed & ((1 << x) - 1)
            if unclaimed := pairs & ~self.separable[x] & ~(graph.parents[x] | graph.spouses[x]):
                self._separate(graph, x, unclaimed, new)
        self.new_tests = [(self.scorer.tests(x, given), others) for (x, given), others in new.items()]
        for tests, others in self.new_tests:
            self._claim(tests, others)

    def _separate(self, graph: EditedBits, x: int, others: int, found: dict[tuple[int, int], int]) -> None:
        """Find a set that separates ``x`` from each of the others, if there is one. An effect is always the subject."""
        observed, effects = self.space.observed, graph.descendants_of(graph.bit[x])
        for effect in members(others & effects):
            given = graph.blanket(effect, x, observed)
            if not given & graph.bit[x]:
                found[effect, given] = found.get((effect, given), 0) | graph.bit[x]
        others &= ~effects
        other = x  # The smallest blanket comes first, and usually serves for all.
        while others:
            given = graph.blanket(x, other, observed)
            separated = others & ~given & ~graph.connected(x, given)
            if separated:
                found[x, given] = found.get((x, given), 0) | separated
            others &= ~(separated | graph.bit[other])
            if other == x:
                others &= ~given
            other = others.bit_length() - 1


class Candidates:
    """The candidates of one search, each made once. ``on_new`` is called for each, to show the search's progress."""

    def __init__(self, scorer: GraphScorer, on_new: Callable[[], object]) -> None:
        self.scorer = scorer
        self._on_new = on_new
        self._known: dict[Edits, Candidate] = {}
        self._verdicts: dict[Edits, str] = {}

    def get(self, edits: Edits) -> Candidate:
        if edits not in self._known:
            self.scorer.deadline.check()
            self._known[edits] = Candidate(self.scorer, edits, self.get(frozenset()) if edits else None)
            self._on_new()
        return self._known[edits]

    def check(self, graph: Candidate) -> str:
        """Run the user's own check on a graph, and return the verdict. No rival may then deny its violations.

        After a long run, only the statements that the edits change are tested.
        """
        scorer = self.scorer
        if scorer.is_long_run:
            scorer.test_in_full(graph.new_tests)
        elif graph.edits not in self._verdicts:
            findings = scorer.problem.judge(scorer.space.named(graph.edits), scorer.deadline)
            scorer.establish(findings.violations)
            self._verdicts[graph.edits] = findings.verdict
        return self._verdicts.get(graph.edits) or graph.known_verdict()
