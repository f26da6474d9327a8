"""A graph as its user drew it, hidden nodes and roles included. Adapters produce it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ..errors import GraphError
from .admg import ADMG
from .projection import project
from .statement import Node

Link = tuple[Node, str, Node]  # (u, "->" or "<->", v)
Strategy = tuple[tuple[Node, ...] | None, tuple[Node, ...]]  # an adjustment set, and instruments


@dataclass(frozen=True)
class Diagram:
    graph: ADMG
    hidden: tuple[Node, ...] = ()
    treatment: tuple[Node, ...] = ()
    outcome: tuple[Node, ...] = ()
    adjustment: tuple[Node, ...] | None = None
    notes: tuple[str, ...] = ()
    origin: str = ""
    """``"dowhy"``, ``"pgmpy dag"``, ``"pgmpy admg"``, ``"class"`` (one member of a learned class), or empty."""
    host_strategy: Callable[[], Strategy] | None = field(default=None, compare=False)
    """Asks the host how it would identify the effect. That can be slow, so it waits until needed."""

    @cached_property
    def projected(self) -> ADMG:
        return project(self.graph, self.hidden)

    def hide(self, latents: Any) -> "Diagram":
        """Hide a further node, or collection of nodes."""
        if latents is None or (isinstance(latents, tuple) and not latents):
            return self
        names = list(latents) if isinstance(latents, Iterable) and not isinstance(latents, str | tuple) else latents
        try:
            numbers = self.graph._numbers(names) + self.graph._numbers(list(self.hidden))
        except GraphError as error:
            raise GraphError(f"latents: {str(error).replace('an observed node', 'a node')}") from None
        return replace(self, hidden=tuple(self.graph.nodes[node] for node in sorted(set(numbers))))

    def with_edge(self, link: Link) -> "Diagram":
        """Add an edge. Raises GraphError if it closes a cycle."""
        u, kind, v = link
        directed, bidirected = list(self.graph.directed_edges), list(self.graph.bidirected_edges)
        (directed if kind == "->" else bidirected).append((u, v))
        return replace(self, graph=ADMG(self.graph.nodes, directed, bidirected), host_strategy=None)

    def without_bidirected(self) -> "Diagram":
        """Replace each bidirected edge by a new hidden parent of its two ends."""
        taken = {str(node) for node in self.graph.nodes}
        directed, added = list(self.graph.directed_edges), []
        for u, v in self.graph.bidirected_edges:
            name = f"U_{u}_{v}"
            while name in taken:
                name += "_"
            taken.add(name)
            added.append(name)
            directed += [(name, u), (name, v)]
        return replace(self, graph=ADMG(self.graph.nodes, directed), hidden=(*self.hidden, *added))
