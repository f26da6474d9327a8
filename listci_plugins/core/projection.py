"""Latent projection: replace hidden nodes by the directed and bidirected edges that they induce."""

from collections.abc import Collection

from .admg import ADMG
from .bits import members
from .statement import Node


def project(graph: ADMG, hidden: Collection[Node]) -> ADMG:
    """The graph on the observed nodes that has the same separations among them."""
    if not hidden:
        return graph
    is_hidden = set(graph._numbers(list(hidden)))
    observed = [node for node in range(len(graph.nodes)) if node not in is_hidden]
    names = [graph.nodes[node] for node in observed]
    # What a node stands for: itself if observed, else the observed nodes that it causes through hidden ones alone.
    stands_for = {node: 1 << v for v, node in enumerate(observed)}
    effects = {}
    for node in reversed(graph._sorted):
        mask = 0
        for child in graph._children[node]:
            mask |= stands_for[child]
        effects[node] = mask
        stands_for.setdefault(node, mask)
    confounded = [0] * len(observed)
    for node, mask in stands_for.items():
        partners = mask
        for spouse in graph._spouses[node]:
            partners |= stands_for[spouse]
        for v in members(mask):
            confounded[v] |= partners
    return ADMG(
        names,
        [(names[u], names[v]) for u, node in enumerate(observed) for v in members(effects[node])],
        [(names[u], names[v]) for u, mask in enumerate(confounded) for v in members(mask & ((1 << u) - 1))],
    )
