"""The additions to a graph that could explain a dependence, and what each costs.

All figures are in units of chi-squared. An edge between two nodes that some set separates would show in their own
statement, so it is a candidate only if they look dependent. An edge between other nodes can show only through the
paths that it opens, as ``t <-> y`` does in ``z -> t -> y``.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from ..core.bits import members
from ..core.cover import Pair
from ..core.listing import is_equivalent
from ..core.separators import reach
from ..core.statement import Link, Node
from .records import Addition
from .story import Openings, Story
from .trials import MARGIN, Dependence, Trial, strongest_by_pair

SUSPECT = 4.0  # The dependence, about p = 0.05, from which a pair may lack an edge of its own.
_PRICE = 4.0  # Of giving up one independence, so that no repair wins by implying less.
_TIE = 0.5  # Settles ties: for <-> between roots, and for the edge that joins the dependent pair itself.


@dataclass(frozen=True)
class Candidate:
    addition: Addition
    trial: Trial
    lost: int
    """How many pairs it makes inseparable."""
    cost: float
    """Less is better."""

    def fits_as_well_as(self, other: "Candidate") -> bool:
        graphs = self.trial.diagram.projected, other.trial.diagram.projected
        return self.trial.misfit <= other.trial.misfit + MARGIN or (self.lost == other.lost and is_equivalent(*graphs))


class Explainer:
    """Explains the dependences that one graph denies: those on its cover, and any others that were ``found``."""

    def __init__(self, story: Story, base: Trial, found: Iterable[Dependence]) -> None:
        self.base, self.openings = base, Openings(story, base.diagram, base.graph.names)
        self.evidence = strongest_by_pair(found)
        self.suspects = [d for d in self.evidence.values() if d.strength > SUSPECT]

    def direct(self, pair: Pair) -> list[Addition]:
        return [Addition(link, ()) for link in self.openings.links(*pair)]

    def indirect(self, target: Dependence) -> list[Addition]:
        """The edges between inseparable nodes that open a path for the dependence."""
        graph = self.base.graph
        given = graph.mask(target.given) | graph.selected
        sides = [members(reach(graph, graph.mask([end]), given)) for end in (target.x, target.y)]
        ends = [list(side) for side in sides]
        both = set(ends[0]) & set(ends[1])  # From a collider, an arrow into the conditioning set opens it.
        near = {frozenset(pair) for pair in (*product(*ends), *product(both, range(len(graph.names))))}
        pairs = (frozenset(graph.names[v] for v in pair) for pair in sorted(near, key=sorted) if len(pair) == 2)
        additions = (one for pair in pairs if pair not in self.base.separable for one in self.direct(pair))
        return [addition for addition in additions if self.explains(addition, [target])]

    def shared(self, target: Dependence) -> list[Addition]:
        """One hidden cause of the dependent pair and of others that are densely tied to them, if there are any."""
        graph = self.base.graph

        def may_join(u: Node, v: Node) -> bool:
            lineage = graph.ancestors[graph.number[u]] | graph.descendants[graph.number[u]]
            return not lineage & graph.mask([v]) and not {(u, "<->", v), (v, "<->", u)} & forbidden

        forbidden, tied = set(self.openings.story.forbidden), [d.pair for d in self.suspects]
        group = [target.x, target.y] if may_join(target.x, target.y) else []
        reachable = (node for pair in tied if len(new := pair.difference(group)) == 1 for node in new)
        while joining := [node for node in reachable if all(may_join(node, member) for member in group)]:
            group.append(joining[0])
            reachable = (node for pair in tied if len(new := pair.difference(group)) == 1 for node in new)
        while len(group) > 2:
            inside = [pair for pair in tied if pair.issubset(group)]
            # More ties than a tree has, and half of all pairs: with fewer, single edges are the plainer account.
            if len(inside) >= max(len(group), len(group) * (len(group) - 1) / 4):
                first, second = graph.named(graph.mask(target.pair))
                return [Addition((first, "<->", second), graph.named(graph.mask(group)))]
            group.remove(min(reversed(group[2:]), key=lambda node: sum(node in pair for pair in inside)))
        return []

    def within(self, addition: Addition) -> list[Link]:
        """The single edges that a shared cause stands in for. Together they fit as well."""
        pairs = map(frozenset, combinations(addition.shared, 2))
        return [one.edge for pair in pairs if self._strength(pair) > SUSPECT for one in self.direct(pair)]

    def explains(self, addition: Addition, targets: Sequence[Dependence]) -> bool:
        amended = self.base.adding(addition.edges).diagram.projected
        return any(target.is_allowed_by(amended) for target in targets)

    def weigh(self, additions: Iterable[Addition]) -> list[Candidate]:
        """Test the amended graphs. The best comes first, and ties keep their order."""
        return sorted(map(self._weigh, additions), key=lambda candidate: candidate.cost)

    def _weigh(self, addition: Addition) -> Candidate:
        trial, pair = self.base.adding(addition.edges), frozenset(addition.edge[::2])
        lost = self.base.separable.lost_in(trial.separable)
        is_direct = pair in self.base.separable
        # The pair's own evidence tells the missing edge from its echoes, which other repairs may hide too.
        evidence = self._strength(pair) if is_direct else max(map(self._strength, lost), default=0.0)
        cost = trial.misfit + _PRICE * len(lost) - evidence / 2
        cost += MARGIN * self.openings.departures(addition.edges, trial.diagram.projected)
        cost += _TIE * (self.openings.joins_roots(addition.edge) + 2 * (not is_direct))
        return Candidate(addition, trial, len(lost), round(cost, 6))

    def _strength(self, pair: Pair) -> float:
        return self.evidence[pair].strength if pair in self.evidence else 0.0
