"""The procedures of Jeong, Ejaz, Tian and Bareinboim as printed, on plain sets.

This is the version to read beside the paper, and the one that the tests hold `listci` to. Nothing else calls it.
As in the paper, Pa, An and De of a set include the set.
"""

from collections.abc import Iterator, Sequence

from .admg import ADMG
from .statement import Edge, Independence, Node

Nodes = frozenset[Node]


def list_ci(graph: ADMG, order: Sequence[Node]) -> Iterator[Independence]:
    """ListCI."""
    for position, x in enumerate(order):
        prefix = _subgraph(graph, order[: position + 1])
        smallest = _c_component(prefix, x, _ancestors(prefix, frozenset([x])))
        yield from list_ci_x(prefix, x, smallest, _c_component(prefix, x, frozenset(prefix.nodes)))


def list_ci_x(graph: ADMG, x: Node, included: Nodes, allowed: Nodes) -> Iterator[Independence]:
    """ListCIX: the statements of the admissible ancestral c-components between ``included`` and ``allowed``."""
    if find_aac(graph, x, included, allowed) is None:
        return
    if included == allowed:
        y, given = _separated(graph, included), _parents(graph, included) - {x}
        yield Independence((x,), _in_order(graph, y), _in_order(graph, given))
        return
    spouse = frozenset(_in_order(graph, allowed & (_spouses(graph, included) - included))[:1])
    yield from list_ci_x(graph, x, included, _c_component(graph, x, allowed - _descendants(graph, spouse)))
    yield from list_ci_x(graph, x, _c_component(graph, x, _ancestors(graph, included | spouse)), allowed)


def find_aac(graph: ADMG, x: Node, included: Nodes, allowed: Nodes) -> Nodes | None:
    """FindAAC: an admissible ancestral c-component between ``included`` and ``allowed``, or None."""
    if is_admissible(graph, included):
        return included
    parents = _parents(graph, included)
    for d in _in_order(graph, _descendants(graph, _spouses(graph, included) - parents)):
        separator = find_separator(graph, frozenset([x]), frozenset([d]), parents, _parents(graph, allowed))
        if separator is not None:
            return _c_component(graph, x, _ancestors(graph, included | separator))
    return None


def is_admissible(graph: ADMG, component: Nodes) -> bool:
    """IsAdmissible: whether the statement of an ancestral c-component says anything."""
    return bool(_separated(graph, component))


def find_separator(graph: ADMG, x: Nodes, y: Nodes, included: Nodes, allowed: Nodes) -> Nodes | None:
    """FindSeparator: a set between ``included`` and ``allowed`` that separates ``x`` from ``y``, or None."""
    separator = _ancestors(graph, x | y | included) & (allowed - x - y)
    return separator if graph.is_separated(list(x), list(y), list(separator)) else None


def _separated(graph: ADMG, component: Nodes) -> Nodes:
    parents = _parents(graph, component)
    return frozenset(graph.nodes) - _descendants(graph, _spouses(graph, component) - parents) - parents


def _subgraph(graph: ADMG, nodes: Sequence[Node]) -> ADMG:
    directed, bidirected = (
        [(u, v) for u, v in edges if u in nodes and v in nodes]
        for edges in (graph.directed_edges, graph.bidirected_edges)
    )
    return ADMG(nodes, directed, bidirected)


def _in_order(graph: ADMG, nodes: Nodes) -> tuple[Node, ...]:
    return tuple(node for node in graph.nodes if node in nodes)


def _step(edges: Sequence[Edge], nodes: Nodes) -> Nodes:
    return nodes | {v for u, v in edges if u in nodes}


def _closure(edges: Sequence[Edge], nodes: Nodes) -> Nodes:
    while (larger := _step(edges, nodes)) != nodes:
        nodes = larger
    return nodes


def _reverse(edges: Sequence[Edge]) -> tuple[Edge, ...]:
    return tuple((v, u) for u, v in edges)


def _parents(graph: ADMG, nodes: Nodes) -> Nodes:
    return _step(_reverse(graph.directed_edges), nodes)


def _spouses(graph: ADMG, nodes: Nodes) -> Nodes:
    return _step(graph.bidirected_edges + _reverse(graph.bidirected_edges), nodes)


def _ancestors(graph: ADMG, nodes: Nodes) -> Nodes:
    return _closure(_reverse(graph.directed_edges), nodes)


def _descendants(graph: ADMG, nodes: Nodes) -> Nodes:
    return _closure(graph.directed_edges, nodes)


def _c_component(graph: ADMG, x: Node, within: Nodes) -> Nodes:
    edges = [(u, v) for u, v in graph.bidirected_edges if u in within and v in within]
    return _closure([*edges, *_reverse(edges)], frozenset([x]))
