"""Latent projection: replace hidden nodes by the directed and bidirected edges that they induce."""

from collections.abc import Collection

from .admg import ADMG, make_graph
from .bits import causes_first, members
from .graph import MixedGraph
from .statement import Node


def project(graph: MixedGraph, hidden: Collection[Node]) -> MixedGraph:
    """The graph on the observed nodes that has the same separations among them."""
    if not hidden:
        return graph
    is_hidden = set(graph.numbers(list(hidden)))
    observed = [node for node in range(len(graph.nodes)) if node not in is_hidden]
    names = [graph.nodes[node] for node in observed]
    # What a node stands for: itself if observed, else the observed nodes that it causes through hidden ones alone.
    stands_for = dict.fromkeys(is_hidden, 0) | {node: 1 << v for v, node in enumerate(observed)}
    effects, is_settled = [0] * len(graph.nodes), False
    while not is_settled:  # Only a cycle needs more than one pass.
        before = effects.copy()
        for node in reversed(causes_first(graph)):
            for child in graph._children[node]:
                effects[node] |= stands_for[child]
            if node in is_hidden:
                stands_for[node] = effects[node]
        is_settled = isinstance(graph, ADMG) or effects == before
    confounded = [0] * len(observed)
    for node, mask in stands_for.items():
        partners = mask
        for spouse in graph._spouses[node]:
            partners |= stands_for[spouse]
        for v in members(mask):
            confounded[v] |= partners
    return make_graph(
        names,
        [(names[u], names[v]) for u, node in enumerate(observed) for v in members(effects[node])],
        [(names[u], names[v]) for u, mask in enumerate(confounded) for v in members(mask & ((1 << u) - 1))],
    )
