"""Propose single edges that would remove violations, and rank them by testing the amended graphs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from scipy.special import ndtri

from ..adapters import read_graph
from ..citests.protocol import Member, Outcome, Query
from ..core.admg import ADMG
from ..core.bits import BitGraph
from ..core.cover import count_separable_pairs
from ..core.diagram import Diagram, Link
from ..core.listing import arrange, is_equivalent, list_statements
from ..core.statement import Independence, Node
from ..errors import GraphError
from .effect import Question
from .plan import make_plan
from .records import Findings, Proposal
from .study import Study

_PAIRS = 8
# In units of chi-squared: the price of giving up one more independence, and the least difference that data decide.
_PRICE = 4.0
_MARGIN = 6.0


@dataclass(frozen=True)
class _Candidate:
    link: Link
    diagram: Diagram
    removes: tuple[Independence, ...]
    lost: int
    misfit: float

    @property
    def cost(self) -> float:
        return round(self.misfit + _PRICE * self.lost, 6)


class Repairer:
    """Keeps what it has worked out, so that asking again, for more or with edges forbidden, is cheap."""

    def __init__(self, study: Study, findings: Findings, graph: BitGraph, question: Question | None) -> None:
        self.study, self.findings, self.graph, self.question = study, findings, graph, question
        self._candidates: dict[Link, _Candidate | None] = {}

    def suggest(self, limit: int, forbidden: set[Link]) -> list[Proposal]:
        if not self.findings.violations or not limit:
            return []
        separable = count_separable_pairs(self.graph)
        # What one pair's evidence must exceed to count as misfit.
        threshold = float(ndtri(self.study.options.alpha / max(separable, 1) / 2)) ** 2
        ranked: list[tuple[float, int, list[_Candidate]]] = []
        for (u, v), evidence in self._suspect_pairs()[: 5 * max(_PAIRS, limit)]:
            links = [link for link in self.links(u, v) if link not in forbidden]
            tried = (self._try(link, separable, threshold) for link in links)
            if kinds := sorted(filter(None, tried), key=lambda candidate: candidate.cost):
                # The pair's own evidence tells the missing edge from its echoes, which other repairs may hide too.
                ranked.append((kinds[0].cost - evidence / 2, len(ranked), kinds))
            if len(ranked) >= max(_PAIRS, limit):
                break
        return [self._propose(kinds) for _, _, kinds in sorted(ranked)[:limit]]

    def links(self, u: Node, v: Node) -> list[Link]:
        """The new edges between two nodes that close no cycle, the one that follows the order first."""
        graph = self.graph
        i, j = sorted((graph.number[u], graph.number[v]))
        u, v = graph.names[i], graph.names[j]
        options = [
            ((u, "->", v), graph.parents[j] & graph.bit[i]),
            ((v, "->", u), graph.ancestors[j] & graph.bit[i]),
            ((u, "<->", v), graph.spouses[j] & graph.bit[i]),
        ]
        return [link for link, ruled_out in options if not ruled_out]

    def _suspect_pairs(self) -> list[tuple[tuple[Node, Node], float]]:
        """The pairs within violated statements, strongest first."""
        study = self.study
        evidence = self._evidence(study.outcomes([row.statement for row in self.findings.violations]))
        named = {frozenset((row.subject, row.strongest)) for row in self.findings.violations}
        return [
            ((u, v), strength)
            for (i, j), strength in sorted(evidence.items(), key=lambda item: -item[1])
            for u, v in [(study.nodes[i], study.nodes[j])]
            if strength > 4 or frozenset((u, v)) in named
        ]

    def _evidence(self, outcomes: Iterable[tuple[Query, Outcome]]) -> dict[tuple[int, int], float]:
        """Each pair's strongest dependence, as a chi-squared with one degree of freedom."""
        evidence: dict[tuple[int, int], float] = {}
        for query, outcome in outcomes:
            for member in outcome.members:
                pair = min(query.x, member.column), max(query.x, member.column)
                evidence[pair] = max(evidence.get(pair, 0.0), self._strength(member))
        return evidence

    def _strength(self, member: Member) -> float:
        if tolerance := self.study.options.tolerance:
            return max(0.0, member.effect - tolerance) ** 2 * member.rows
        return (
            float(ndtri(member.pvalue / 2)) ** 2 if member.pvalue > 1e-12 else max(51, member.effect**2 * member.rows)
        )

    @cached_property
    def _dependences(self) -> list[tuple[Independence, list[Node]]]:
        """Each violated statement, with the members of its ``y`` that would violate it by themselves."""
        study, found = self.study, []
        for row in self.findings.violations:
            members = [member for _, outcome in study.outcomes([row.statement]) for member in outcome.members]
            clear = [m for m in members if self._strength(m) > ndtri(study.options.alpha / len(members) / 2) ** 2]
            found.append((row.statement, [row.strongest, *(study.nodes[member.column] for member in clear)]))
        return found

    def _try(self, link: Link, separable: int, threshold: float) -> _Candidate | None:
        """Test the amended graph, unless the edge removes no violation."""
        if link not in self._candidates:
            diagram, candidate = self.findings.diagram.with_edge(link), None
            amended = diagram.projected
            if removes := tuple(
                s for s, y in self._dependences if not amended.is_separated(list(s.x), y, list(s.given))
            ):
                graph = self._near_order(amended)
                evidence = self._evidence(self.study.outcomes(list(list_statements(graph, "cover"))))
                lost = separable - count_separable_pairs(graph)
                misfit = sum(max(0.0, strength - threshold) for strength in evidence.values())
                candidate = _Candidate(link, diagram, removes, lost, misfit)
            self._candidates[link] = candidate
        return self._candidates[link]

    def _near_order(self, graph: ADMG) -> BitGraph:
        """The order nearest to the original, under which most statements, and so their tests, stay the same."""
        return BitGraph(graph, graph._sort(graph._numbers(list(self.graph.names))))

    def _propose(self, kinds: Sequence[_Candidate]) -> Proposal:
        best = kinds[0]
        graph = best.diagram.projected
        alike = [
            other
            for other in kinds[1:]
            if other.misfit <= best.misfit + _MARGIN or is_equivalent(graph, other.diagram.projected)
        ]
        effects = [self.question.consequence(c.diagram.projected) for c in (best, *alike)] if self.question else []
        return Proposal(
            best.link,
            tuple(other.link for other in alike),
            best.removes,
            best.lost,
            self._verdict(best.diagram),
            effects[0] if effects else None,
            tuple(effects[1:]),
        )

    def _verdict(self, diagram: Diagram) -> str:
        """The verdict that the user would get on the amended graph; after a long run, that of its cover."""
        options = self.study.options
        if len(self.findings.rows) > 200:
            plan = make_plan(self._near_order(diagram.projected), "cover", None)
        else:
            graph = arrange(diagram.projected, None) if options.order is None else self._near_order(diagram.projected)
            plan = make_plan(graph, options.method, *options.budget)
        self.study.outcomes(plan.statements)
        return self.study.judge(diagram, plan).verdict


def read_forbidden(graph: ADMG, edges: Iterable[Any]) -> set[Link]:
    """Read ``(u, kind, v)``, text such as ``"u -> v"``, or ``(u, v)`` for every kind of edge between the two."""
    forbidden: set[Link] = set()
    for edge in [edges] if isinstance(edges, str) else edges:
        for u, kind, v in _links(edge):
            graph._numbers([u, v])
            forbidden |= {(u, kind, v), (v, kind, u)} if kind == "<->" else {(u, kind, v)}
    return forbidden


def _links(edge: Any) -> Iterator[Link]:
    if isinstance(edge, str) and any(arrow in edge for arrow in ("->", "<-")) and edge not in ("->", "<-", "<->"):
        graph = read_graph(edge).graph
        yield from ((u, "->", v) for u, v in graph.directed_edges)
        yield from ((u, "<->", v) for u, v in graph.bidirected_edges)
    elif isinstance(edge, tuple | list) and len(edge) == 2:
        yield from ((edge[0], "->", edge[1]), (edge[1], "->", edge[0]), (edge[0], "<->", edge[1]))
    elif isinstance(edge, tuple | list) and len(edge) == 3 and edge[1] in ("->", "<->"):
        yield edge[0], edge[1], edge[2]
    else:
        raise GraphError(f"forbid takes a list of (u, '->', v), (u, '<->', v), (u, v) or 'u -> v', not {edge!r}.")
