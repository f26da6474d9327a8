"""What the user knows beyond the graph. It rules some edges out, and makes others less welcome."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..adapters import read_graph
from ..core.bits import BitGraph, union
from ..core.blocks import close_loops
from ..core.diagram import Diagram
from ..core.graph import MixedGraph
from ..core.identification import INSTRUMENT, Instruments
from ..core.statement import Link, Node, Nodes
from ..errors import GraphError
from .question import Question


@dataclass(frozen=True)
class Story:
    question: Question | None
    tiers: tuple[Nodes, ...]
    """Earliest first."""
    forbidden: tuple[Link, ...]


class Openings:
    """The edges that a story lets one add to a graph, and how much each departs from it."""

    def __init__(self, story: Story, diagram: Diagram, order: Nodes) -> None:
        self.story, self._diagram = story, diagram
        self._place = {node: at for at, node in enumerate(order)}
        self._drawn = BitGraph(diagram.graph)
        self._looped = BitGraph(close_loops(diagram.graph, diagram.unspecified))
        self._ruled_out = {*story.forbidden, *edges_of(diagram.projected)}
        self._ruled_out |= {(v, kind, u) for u, kind, v in self._ruled_out if kind == "<->"}

    def links(self, *pair: Node) -> list[Link]:
        """The new edges between two nodes that close no cycle and go back in no tier, the one in the order first."""
        u, v = sorted(pair, key=self._place.__getitem__)
        arrows = [
            (a, "->", b) for a, b in ((u, v), (v, u)) if a not in self._diagram.selected and self._may_cause(a, b)
        ]
        return [link for link in (*arrows, (u, "<->", v)) if link not in self._ruled_out]

    def allows(self, links: Sequence[Link]) -> bool:
        """Whether edges that are each allowed still close no cycle, and go back in no tier, together."""
        diagram = self._diagram
        for u, kind, v in links:
            if kind == "->" and not Openings(self.story, diagram, tuple(self._place))._may_cause(u, v):
                return False
            diagram = diagram.with_edges([(u, kind, v)])
        return True

    def _may_cause(self, cause: Node, effect: Node) -> bool:
        looped = self._looped
        if looped.ancestors[looped.number[cause]] & looped.mask([effect]):
            return False
        return _backwards(self._drawn, self.story.tiers, cause, effect) is None

    def joins_roots(self, link: Link) -> bool:
        """Whether this is an arrow between two nodes without causes, of which the user has put neither first."""
        u, kind, v = link
        drawn = self._drawn
        tiers = {at for at, tier in enumerate(self.story.tiers) if u in tier or v in tier}
        return kind == "->" and len(tiers) < 2 and union(drawn.parents, ends := drawn.mask([u, v])) == ends

    def departures(self, links: Sequence[Link], amended: MixedGraph) -> int:
        """Count two things: a new effect of the treatment or the outcome, and an instrument that is one no more."""
        if (question := self.story.question) is None:
            return 0
        drawn = self._drawn
        effects = set(drawn.named(union(drawn.descendants, drawn.mask([*question.treatment, *question.outcome]))))
        count = int(any(kind == "->" and u in effects and v not in effects for u, kind, v in links))
        if names := [name for way in question.strategies if way.kind == INSTRUMENT for name in way.through]:
            criterion = Instruments(amended, question.treatment, question.outcome)
            count += any(criterion.find_covariates(name) is None for name in names)
        return count


def edges_of(graph: MixedGraph) -> list[Link]:
    return [(u, "->", v) for u, v in graph.directed_edges] + [(u, "<->", v) for u, v in graph.bidirected_edges]


def _backwards(graph: BitGraph, tiers: Sequence[Nodes], cause: Node, effect: Node) -> tuple[Node, Node] | None:
    """A node that an arrow would make a cause of one in an earlier tier, and that one."""
    causes, effects = graph.ancestors[graph.number[cause]], graph.descendants[graph.number[effect]]
    earlier = 0
    for tier in map(graph.mask, tiers):
        if causes & tier and effects & earlier:
            return graph.named(causes & tier)[0], graph.named(effects & earlier)[0]
        earlier |= tier
    return None


def read_tiers(diagram: Diagram, given: Any) -> tuple[Nodes, ...]:
    if isinstance(given, set | frozenset):
        raise GraphError("tiers must be a list, earliest first, and a set has no order.")
    tiers = diagram.read_groups(given, "tiers")
    listed = [node for tier in tiers for node in tier]
    if len(set(listed)) < len(listed):
        raise GraphError(f"tiers: {next(node for node in listed if listed.count(node) > 1)!r} is in two tiers.")
    graph = BitGraph(diagram.graph)
    for node in listed:
        if pair := _backwards(graph, tiers, node, node):
            raise GraphError(f"tiers: the graph makes {pair[0]!r} a cause of {pair[1]!r}, which is in an earlier tier.")
    return tiers


def read_forbidden(graph: MixedGraph, edges: Iterable[Any] | None) -> tuple[Link, ...]:
    """Read ``(u, kind, v)``, text such as ``"u -> v"``, or ``(u, v)`` for every kind of edge between the two."""
    links = [link for edge in ([edges] if isinstance(edges, str) else edges or ()) for link in _links(edge)]
    for u, _, v in links:
        graph.pick([u, v], "forbid")
    return tuple(dict.fromkeys(links))


def _links(edge: Any) -> Iterator[Link]:
    if isinstance(edge, str) and any(arrow in edge for arrow in ("->", "<-")) and edge not in ("->", "<-", "<->"):
        yield from edges_of(read_graph(edge, feedback=True).graph)
    elif isinstance(edge, tuple | list) and len(edge) == 2:
        yield from ((edge[0], "->", edge[1]), (edge[1], "->", edge[0]), (edge[0], "<->", edge[1]))
    elif isinstance(edge, tuple | list) and len(edge) == 3 and edge[1] in ("->", "<->"):
        yield edge[0], edge[1], edge[2]
    else:
        raise GraphError(f"forbid takes a list of (u, '->', v), (u, '<->', v), (u, v) or 'u -> v', not {edge!r}.")
