"""Lay a graph out in layers, causes on the left. Lengths are in inches.

No two boxes overlap, and no two edges share a stretch: each has its own lane through the layers that it skips, and its
own place on the boxes that it joins.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from ..core.bits import causes_first
from ..core.graph import MixedGraph
from ..core.statement import Edge, Node

BOX_HEIGHT = 0.28
_GAP = 0.22  # Between two boxes of a layer.
_LANE = 0.11  # The height that an edge takes to pass through a layer.
_PORT = 0.085  # The height that an edge takes on a box: a little more than its arrowhead.
_SWEEPS = 8
Point = tuple[float, float]


@dataclass(frozen=True)
class Layout:
    centres: dict[Node, Point]
    heights: dict[Node, float]
    routes: dict[Edge, list[Point]]
    """Each directed edge as level stretches, two points each, from its tail's box to its head's.

    The edges that close a cycle have none.
    """
    width: float
    height: float


def lay_out(graph: MixedGraph, widths: Mapping[Node, float]) -> Layout:
    names = [graph.nodes[at] for at in causes_first(graph)]
    number, size = {name: at for at, name in enumerate(names)}, len(names)
    edges = sorted((number[u], number[v]) for u, v in graph.directed_edges if number[u] < number[v])
    layer = _layers(size, edges)
    chains = []  # Each edge's items: its tail, a lane in every layer between, its head. Boxes are the first items.
    for u, v in edges:
        chains.append([u, *range(len(layer), len(layer) + layer[v] - layer[u] - 1), v])
        layer += range(layer[u] + 1, layer[v])
    before: list[list[int]] = [[] for _ in layer]
    after: list[list[int]] = [[] for _ in layer]
    for a, b in (pair for chain in chains for pair in pairwise(chain)):
        after[a].append(b)
        before[b].append(a)
    columns: list[list[int]] = [[] for _ in range(max(layer, default=0) + 1)]
    for item, depth in enumerate(layer):
        columns[depth].append(item)
    heights = [max(BOX_HEIGHT, _PORT * (max(len(before[v]), len(after[v])) + 0.6)) for v in range(size)]
    rooms = [height + _GAP for height in heights] + [_LANE] * (len(layer) - size)
    y = _heights(columns, before, after, rooms)
    spans, left = [], 0.0
    for column in columns:
        width = max((widths[names[item]] for item in column if item < size), default=0.0)
        spans.append((left, left + width))
        steepest = max((abs(y[a] - y[b]) for a in column for b in after[a]), default=0.0)
        left += width + min(0.6 + 0.35 * steepest, 2.4)  # Steep edges need room, or they run together.

    def port(box: int, neighbours: list[int], other: int) -> float:
        """Edges meet a box in the order of their other ends, so that they don't cross there."""
        return y[box] + _PORT * (sorted(neighbours, key=y.__getitem__).index(other) - (len(neighbours) - 1) / 2)

    centres = {name: (sum(spans[layer[v]]) / 2, y[v]) for v, name in enumerate(names)}
    routes = {}
    for chain in chains:
        u, v = chain[0], chain[-1]
        levels = [port(u, after[u], chain[1]), *(y[lane] for lane in chain[1:-1]), port(v, before[v], chain[-2])]
        points = [(x, level) for item, level in zip(chain, levels, strict=True) for x in spans[layer[item]]]
        points[0] = centres[names[u]][0] + widths[names[u]] / 2, levels[0]
        points[-1] = centres[names[v]][0] - widths[names[v]] / 2, levels[-1]
        routes[names[u], names[v]] = points
    bottom = max((level + room / 2 for level, room in zip(y, rooms, strict=True)), default=0.0)
    return Layout(centres, dict(zip(names, heights, strict=True)), routes, spans[-1][1], bottom)


def _layers(size: int, edges: list[tuple[int, int]]) -> list[int]:
    """The longest path to each node; then nodes move right where that shortens more edges than it stretches."""
    layer, parents = [0] * size, [0] * size
    children: list[list[int]] = [[] for _ in range(size)]
    for u, v in edges:
        layer[v] = max(layer[v], layer[u] + 1)
        parents[v] += 1
        children[u].append(v)
    for v in reversed(range(size)):
        if len(children[v]) > parents[v]:
            layer[v] = min(layer[child] for child in children[v]) - 1
    return layer


def _heights(
    columns: list[list[int]], before: list[list[int]], after: list[list[int]], rooms: list[float]
) -> list[float]:
    """Sweep to and fro, moving each item towards the mean height of its neighbours."""
    y = [0.0] * len(before)
    for column in columns:
        _stack(column, [0.0] * len(column), y, rooms)
    for sweep in range(_SWEEPS + 1):
        for column in columns[:: -1 if sweep % 2 else 1]:
            wishes = {}
            for item in column:
                near = before[item] + after[item] if sweep >= _SWEEPS - 2 else (after if sweep % 2 else before)[item]
                wishes[item] = sum(y[other] for other in near) / len(near) if near else y[item]
            column.sort(key=wishes.__getitem__)
            _stack(column, [wishes[item] for item in column], y, rooms)
    top = min((level - room / 2 for level, room in zip(y, rooms, strict=True)), default=0.0)
    return [level - top for level in y]


def _stack(column: list[int], wishes: list[float], y: list[float], rooms: list[float]) -> None:
    """Place a layer's items in order, as near to their wishes as their sizes allow: isotonic regression."""
    offsets, end = [], 0.0
    for item in column:
        room = rooms[item]
        offsets.append(end + room / 2)
        end += room
    pools: list[tuple[float, int]] = []
    for wish, offset in zip(wishes, offsets, strict=True):
        total, count = wish - offset, 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            other_total, other_count = pools.pop()
            total, count = total + other_total, count + other_count
        pools.append((total, count))
    shifts = (total / count for total, count in pools for _ in range(count))
    for item, offset, shift in zip(column, offsets, shifts, strict=True):
        y[item] = offset + shift
