"""The acyclic directed mixed graph (ADMG): the one form that every input is turned into."""

from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush
from typing import Any, NoReturn

from ..errors import GraphError
from .statement import Edge, Node

Adjacency = tuple[tuple[int, ...], ...]


class ADMG:
    """An immutable acyclic graph with directed edges and bidirected ones (hidden common causes).

    Parameters
    ----------
    nodes : iterable of hashable
        Node names. The ends of the edges are added as needed.
    directed_edges, bidirected_edges : iterable of pairs
        A pair of nodes may have both kinds of edge. Repeated edges count once.

    Raises
    ------
    GraphError
        If the directed edges form a cycle, or an edge joins a node to itself.

    Notes
    -----
    Two graphs are equal if they have the same nodes and edges, in whatever order.
    """

    __slots__ = ("_children", "_index", "_parents", "_sorted", "_spouses", "nodes")

    nodes: tuple[Node, ...]
    _index: dict[Node, int]
    _parents: Adjacency
    _children: Adjacency
    _spouses: Adjacency
    _sorted: tuple[int, ...]

    def __init__(
        self, nodes: Iterable[Node] = (), directed_edges: Iterable[Edge] = (), bidirected_edges: Iterable[Edge] = ()
    ) -> None:
        index: dict[Node, int] = {}
        number = index.setdefault
        for node in nodes:
            number(node, len(index))
        arcs = [(number(u, len(index)), number(v, len(index))) for u, v in directed_edges]
        links = [(number(u, len(index)), number(v, len(index))) for u, v in bidirected_edges]
        names = tuple(index)
        parents: list[set[int]] = [set() for _ in names]
        children: list[set[int]] = [set() for _ in names]
        spouses: list[set[int]] = [set() for _ in names]
        for i, j in arcs:
            parents[j].add(i)
            children[i].add(j)
        for i, j in links:
            if i == j:
                raise GraphError(f"The edge {names[i]} <-> {names[i]} is a self-loop. Remove it.")
            spouses[i].add(j)
            spouses[j].add(i)
        put = object.__setattr__
        put(self, "nodes", names)
        put(self, "_index", index)
        for field, sets in (("_parents", parents), ("_children", children), ("_spouses", spouses)):
            put(self, field, tuple(tuple(sorted(members)) for members in sets))
        put(self, "_sorted", self._sort(_by_name(names)))

    @property
    def directed_edges(self) -> tuple[Edge, ...]:
        """The pairs ``(cause, effect)``."""
        names = self.nodes
        return tuple((names[i], names[j]) for i, children in enumerate(self._children) for j in children)

    @property
    def bidirected_edges(self) -> tuple[Edge, ...]:
        """The pairs that share a hidden cause, each once."""
        names = self.nodes
        return tuple((names[i], names[j]) for i, spouses in enumerate(self._spouses) for j in spouses if i < j)

    def is_separated(self, x: Any, y: Any, given: Any = ()) -> bool:
        """Say whether ``given`` m-separates ``x`` from ``y``, in time linear in the size of the graph.

        Each argument is a node or a collection of nodes. A tuple that is itself a node means that node.

        Raises
        ------
        GraphError
            If a name is not a node, or the three sets overlap.
        """
        sources, targets, blocked = (set(self._numbers(names)) for names in (x, y, given))
        if shared := sources & targets | sources & blocked | targets & blocked:
            raise GraphError(f"x, y and given must not overlap, but {self.nodes[min(shared)]!r} is in two of them.")
        # Walks may repeat nodes, so a collider is open exactly when it is itself conditioned on.
        seen = {(node, False) for node in sources}
        stack = list(seen)
        while stack:
            node, by_arrowhead = stack.pop()
            if node in targets:
                return False
            steps = [] if node in blocked else [(child, True) for child in self._children[node]]
            if by_arrowhead == (node in blocked):
                steps += [(parent, False) for parent in self._parents[node]]
                steps += [(spouse, True) for spouse in self._spouses[node]]
            for step in steps:
                if step not in seen:
                    seen.add(step)
                    stack.append(step)
        return True

    def _numbers(self, names: Any) -> list[int]:
        """Number a node, or each of a collection of nodes."""
        try:
            return [self._index[names]]
        except (KeyError, TypeError):
            many = isinstance(names, Iterable) and not isinstance(names, str | bytes)
        numbers = []
        for name in names if many else [names]:
            try:
                numbers.append(self._index[name])
            except (KeyError, TypeError):
                raise GraphError(f"{name!r} is not an observed node of the graph.") from None
        return numbers

    def _sort(self, preferred: Sequence[int]) -> tuple[int, ...]:
        """Sort topologically, taking next the available node that comes first in ``preferred``."""
        rank = {node: position for position, node in enumerate(preferred)}
        waiting = [len(parents) for parents in self._parents]
        ready = [rank[node] for node, count in enumerate(waiting) if not count]
        heapify(ready)
        order = []
        while ready:
            order.append(node := preferred[heappop(ready)])
            for child in self._children[node]:
                waiting[child] -= 1
                if not waiting[child]:
                    heappush(ready, rank[child])
        if len(order) < len(waiting):
            self._raise_cycle(waiting)
        return tuple(order)

    def _raise_cycle(self, waiting: list[int]) -> NoReturn:
        path: dict[int, int] = {}
        node = next(node for node, count in enumerate(waiting) if count)
        while node not in path:
            path[node] = len(path)
            node = next(parent for parent in self._parents[node] if waiting[parent])
        cycle = " -> ".join(str(self.nodes[i]) for i in [node, *reversed(list(path)[path[node] :])])
        raise GraphError(
            f"The graph has a cycle: {cycle}. Remove one of these edges, or write a hidden common cause as <->."
        )

    def _key(self) -> tuple[frozenset[Node], frozenset[Edge], frozenset[frozenset[Node]]]:
        return frozenset(self.nodes), frozenset(self.directed_edges), frozenset(map(frozenset, self.bidirected_edges))

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, ADMG) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("An ADMG is immutable.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("An ADMG is immutable.")

    def __reduce__(self) -> tuple[Any, ...]:
        return ADMG, (self.nodes, self.directed_edges, self.bidirected_edges)

    def __repr__(self) -> str:
        return f"ADMG({self.nodes!r}, {self.directed_edges!r}, {self.bidirected_edges!r})"


def _by_name(names: Sequence[Node]) -> list[int]:
    """Rank plain names, so that the way a graph was written down changes no result. Others stay as given."""
    plain = all(isinstance(name, str) for name in names) or all(isinstance(name, int) for name in names)
    sortable: Sequence[Any] = names if plain else range(len(names))
    return sorted(range(len(names)), key=sortable.__getitem__)
