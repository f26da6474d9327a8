"""Graphical criteria for the total effect of a treatment on an outcome: adjustment, instruments, the front door."""

from collections.abc import Collection
from typing import NamedTuple

from .bits import BitGraph, union
from .graph import MixedGraph
from .separators import find_minimal_separator, reach
from .statement import Node, Nodes

ADJUSTMENT, INSTRUMENT, FRONT_DOOR = "adjustment", "instrument", "front door"


class Strategy(NamedTuple):
    """One way to identify an effect. ``through`` holds the instruments, or the mediators of the front door."""

    kind: str
    covariates: Nodes
    through: Nodes = ()

    def holds(self, graph: MixedGraph, treatment: Nodes, outcome: Nodes) -> bool:
        if self.kind == ADJUSTMENT:
            return Adjustment(graph, treatment, outcome).is_valid(self.covariates)
        if self.kind == FRONT_DOOR:
            return FrontDoor(graph, treatment, outcome).is_valid(self.through, self.covariates)
        criterion = Instruments(graph, treatment, outcome)
        return all(criterion.is_valid(instrument, self.covariates) for instrument in self.through)

    def __str__(self) -> str:
        if self.kind == ADJUSTMENT:
            return f"adjusting for {braces(self.covariates)}" if self.covariates else "with no adjustment"
        given = f" given {braces(self.covariates)}" if self.covariates else ""
        if self.kind == FRONT_DOOR:
            return f"by the front door through {braces(self.through)}{given}"
        return f"by the instrument{'s' * (len(self.through) > 1)} {', '.join(map(str, self.through))}{given}"


def braces(nodes: Nodes | None) -> str:
    return "{" + ", ".join(map(str, nodes or ())) + "}"


def _without_effects_of(graph: MixedGraph, causes: Collection[Node]) -> BitGraph:
    kept = [(u, v) for u, v in graph.directed_edges if u not in causes]
    return BitGraph(type(graph)(graph.nodes, kept, graph.bidirected_edges))


def _on_causal_paths(graph: MixedGraph, treatment: Collection[Node], outcome: Collection[Node]) -> set[Node]:
    """The nodes, the treatment apart, on directed paths to the outcome that meet the treatment only at their start."""
    cut = BitGraph(type(graph)(graph.nodes, [(u, v) for u, v in graph.directed_edges if v not in treatment]))
    causal = union(cut.descendants, cut.mask(treatment)) & union(cut.ancestors, cut.mask(outcome))
    return set(cut.named(causal)) - set(treatment)


class Adjustment:
    """The complete adjustment criterion: avoid the causal paths' descendants, and block every other path."""

    def __init__(self, graph: MixedGraph, treatment: Collection[Node], outcome: Collection[Node]) -> None:
        on_paths, whole = _on_causal_paths(graph, treatment, outcome), BitGraph(graph)
        forbidden = whole.named(union(whole.descendants, whole.mask(on_paths)))
        kept = [(u, v) for u, v in graph.directed_edges if not (u in treatment and v in on_paths)]
        self._graph = bits = BitGraph(type(graph)(graph.nodes, kept, graph.bidirected_edges))
        self._treatment, self._outcome = bits.mask(treatment), bits.mask(outcome)
        self._allowed = bits.everything & ~(bits.mask(forbidden) | self._treatment | self._outcome)

    def is_valid(self, nodes: Collection[Node]) -> bool:
        given = self._graph.mask(nodes)
        return not given & ~self._allowed and not reach(self._graph, self._treatment, given) & self._outcome

    def find(self) -> Nodes | None:
        """A minimal adjustment set, or None if there is none."""
        found = find_minimal_separator(self._graph, self._outcome, self._treatment, self._allowed)
        return None if found is None else self._graph.named(found)


class Instruments:
    """A conditional instrument is tied to the treatment, and to the outcome only through the treatment's effects."""

    def __init__(self, graph: MixedGraph, treatment: Collection[Node], outcome: Collection[Node]) -> None:
        whole = BitGraph(graph)
        effects = whole.named(union(whole.descendants, whole.mask(treatment)) | whole.mask(outcome))
        self._graph = bits = _without_effects_of(graph, treatment)
        self._treatment, self._outcome = bits.mask(treatment), bits.mask(outcome)
        self._allowed = bits.everything & ~bits.mask(effects)

    def is_valid(self, instrument: Node, covariates: Collection[Node]) -> bool:
        source, given = self._graph.mask([instrument]), self._graph.mask(covariates)
        if (source | given) & ~self._allowed or source & given:
            return False
        joined = reach(self._graph, source, given)
        return bool(joined & self._treatment) and not joined & self._outcome

    def find_covariates(self, instrument: Node) -> Nodes | None:
        """Ancestors of the instrument and the outcome that make the instrument valid, or None if none do."""
        source = self._graph.mask([instrument])
        found = find_minimal_separator(self._graph, self._outcome, source, self._allowed)
        if found is None or not self.is_valid(instrument, covariates := self._graph.named(found)):
            return None
        return covariates

    def find(self) -> Nodes:
        """The parents and spouses of the treatment that some covariates make valid instruments."""
        graph = self._graph
        near = union(graph.parents, self._treatment) | union(graph.spouses, self._treatment)
        return tuple(node for node in graph.named(near & self._allowed) if self.find_covariates(node) is not None)

    def combine(self, candidates: Nodes) -> Strategy | None:
        """As many of the candidates as one set of covariates makes valid together."""
        sets = [found for node in candidates if (found := self.find_covariates(node)) is not None]
        pooled = self._graph.named(self._graph.mask(node for found in sets for node in found))
        choices = [
            Strategy(INSTRUMENT, covariates, tuple(node for node in candidates if self.is_valid(node, covariates)))
            for covariates in dict.fromkeys([*sets, pooled])
        ]
        return max(choices, key=lambda choice: len(choice.through)) if sets else None


class FrontDoor:
    """Pearl's front-door criterion, within the strata of covariates that the treatment does not affect."""

    def __init__(self, graph: MixedGraph, treatment: Collection[Node], outcome: Collection[Node]) -> None:
        self._graph, self._treatment, self._outcome = graph, treatment, outcome
        whole = BitGraph(graph)
        effects = union(whole.descendants, whole.mask([*treatment, *outcome]))
        self._unaffected = set(whole.named(whole.everything & ~effects))
        self._earlier = whole.named(union(whole.ancestors, whole.mask([*treatment, *outcome])) & ~effects)

    def is_valid(self, mediators: Nodes, covariates: Nodes) -> bool:
        if not mediators or not self._unaffected.issuperset(covariates):
            return False
        cut = _without_effects_of(self._graph, mediators)
        bypassed = union(cut.descendants, cut.mask(self._treatment)) & cut.mask(self._outcome)
        return not bypassed and self._unconfounded(mediators, covariates) == mediators

    def find(self) -> Strategy | None:
        """Drop confounded mediators until none is left to drop, after Jeong, Tian and Bareinboim (2022)."""
        on_paths = _on_causal_paths(self._graph, self._treatment, self._outcome) - set(self._outcome)
        for covariates in dict.fromkeys([(), self._earlier]):
            mediators = tuple(node for node in self._graph.nodes if node in on_paths)
            while (kept := self._unconfounded(mediators, covariates)) != mediators:
                mediators = kept
            if self.is_valid(mediators, covariates):
                return Strategy(FRONT_DOOR, covariates, mediators)
        return None

    def _unconfounded(self, mediators: Nodes, covariates: Nodes) -> Nodes:
        """The mediators with no open back door from the treatment, and none to the outcome given the treatment."""
        first, second = (_without_effects_of(self._graph, causes) for causes in (self._treatment, mediators))
        confounded = {
            *first.named(reach(first, first.mask(self._treatment), first.mask(covariates))),
            *second.named(reach(second, second.mask(self._outcome), second.mask([*self._treatment, *covariates]))),
        }
        return tuple(node for node in mediators if node not in confounded)
