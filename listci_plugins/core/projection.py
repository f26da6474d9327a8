"""Latent projection: replace hidden nodes by the directed and bidirected edges that they induce."""

from collections.abc import Collection
from math import comb

from .admg import ADMG, check_edge_count, make_graph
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
    partners_of: dict[int, int] = {}  # A chain of hidden nodes stands for the same set many times.
    for node, mask in stands_for.items():
        partners = partners_of.get(mask, mask)
        for spouse in graph._spouses[node]:
            partners |= stands_for[spouse]
        partners_of[mask] = partners
    check_edge_count(comb(max(map(int.bit_count, partners_of)), 2), "Replacing the hidden nodes")
    for mask, partners in partners_of.items():
        for v in members(mask):
            confounded[v] |= partners
    count = sum(effects[node].bit_count() for node in observed) + sum(map(int.bit_count, confounded)) // 2
    check_edge_count(count, "Replacing the hidden nodes")
    return make_graph(
        names,
        [(names[u], names[v]) for u, node in enumerate(observed) for v in members(effects[node])],
        [(names[u], names[v]) for u, mask in enumerate(confounded) for v in members(mask & ((1 << u) - 1))],
    )
