"""Graphical criteria for adjustment sets and instruments, for the total effect of a treatment on an outcome."""

from collections.abc import Collection

from .admg import ADMG
from .bits import BitGraph, union
from .separators import find_minimal_separator, reach
from .statement import Node

Nodes = tuple[Node, ...]


class Adjustment:
    """The complete adjustment criterion: avoid the causal paths' descendants, and block every other path."""

    def __init__(self, graph: ADMG, treatment: Collection[Node], outcome: Collection[Node]) -> None:
        edges = graph.directed_edges
        cut = BitGraph(ADMG(graph.nodes, [(u, v) for u, v in edges if v not in treatment]))
        causal = union(cut.descendants, cut.mask(treatment)) & union(cut.ancestors, cut.mask(outcome))
        on_paths = set(cut.named(causal)) - set(treatment)
        whole = BitGraph(graph)
        forbidden = whole.named(union(whole.descendants, whole.mask(on_paths)))
        kept = [(u, v) for u, v in edges if not (u in treatment and v in on_paths)]
        self._graph = bits = BitGraph(ADMG(graph.nodes, kept, graph.bidirected_edges))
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

    def __init__(self, graph: ADMG, treatment: Collection[Node], outcome: Collection[Node]) -> None:
        whole = BitGraph(graph)
        effects = whole.named(union(whole.descendants, whole.mask(treatment)) | whole.mask(outcome))
        kept = [(u, v) for u, v in graph.directed_edges if u not in treatment]
        self._graph = bits = BitGraph(ADMG(graph.nodes, kept, graph.bidirected_edges))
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
