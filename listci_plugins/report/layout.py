"""Lay a graph out in layers, causes on the left, so that no two boxes overlap. Lengths are in inches."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from ..core.admg import ADMG
from ..core.statement import Edge, Node

BOX_HEIGHT = 0.28
_ROW, _LANE = 0.5, 0.1  # The height that a box takes, and that an edge takes to pass through a layer.
_SWEEPS = 8
Point = tuple[float, float]


@dataclass(frozen=True)
class Layout:
    centres: dict[Node, Point]
    routes: dict[Edge, list[Point]]
    """Each directed edge as level stretches, two points each, from its tail's box to its head's."""
    width: float
    height: float


def lay_out(graph: ADMG, widths: Mapping[Node, float]) -> Layout:
    size = len(graph.nodes)
    layer = _layers(graph)
    before: list[list[int]] = [[] for _ in range(size)]
    after: list[list[int]] = [[] for _ in range(size)]
    lanes: dict[tuple[int, int], int] = {}  # The long edges of one cause share a lane until they part.
    chains = {}
    for u, children in enumerate(graph._children):
        for v in children:
            for depth in range(layer[u] + 1, layer[v]):
                if lanes.setdefault((u, depth), len(layer)) == len(layer):
                    layer.append(depth)
                    before.append([])
                    after.append([])
            chains[u, v] = chain = [u, *(lanes[u, depth] for depth in range(layer[u] + 1, layer[v])), v]
            for a, b in pairwise(chain):
                after[a].append(b)
                before[b].append(a)
    columns: list[list[int]] = [[] for _ in range(max(layer, default=0) + 1)]
    for item in (*graph._sorted, *range(size, len(layer))):
        columns[layer[item]].append(item)
    y = _heights(columns, before, after, size)
    spans, left = [], 0.0
    for column in columns:
        width = max((widths[graph.nodes[item]] for item in column if item < size), default=0.0)
        spans.append((left, left + width))
        left += width + min(0.55 + 0.025 * len(column), 1.2)

    def stretch(item: int) -> list[Point]:
        return [(x, y[item]) for x in spans[layer[item]]]

    centres = {node: (sum(spans[layer[v]]) / 2, y[v]) for v, node in enumerate(graph.nodes)}
    routes = {}
    for (u, v), chain in chains.items():
        tail, head = graph.nodes[u], graph.nodes[v]
        points = [point for item in chain for point in stretch(item)]
        points[0] = centres[tail][0] + widths[tail] / 2, y[u]
        points[-2:] = [points[-2], (centres[head][0] - widths[head] / 2, y[v])]
        routes[tail, head] = points
    return Layout(centres, routes, spans[-1][1], max(y, default=0.0))


def _layers(graph: ADMG) -> list[int]:
    """The longest path to each node; then nodes move right where that shortens more edges than it stretches."""
    layer = [0] * len(graph.nodes)
    for v in graph._sorted:
        layer[v] = max((layer[u] + 1 for u in graph._parents[v]), default=0)
    for v in reversed(graph._sorted):
        if len(graph._children[v]) > len(graph._parents[v]):
            layer[v] = min(layer[child] for child in graph._children[v]) - 1
    return layer


def _heights(columns: list[list[int]], before: list[list[int]], after: list[list[int]], boxes: int) -> list[float]:
    """Sweep to and fro, moving each item towards the mean height of its neighbours."""
    y = [0.0] * len(before)
    for column in columns:
        _stack(column, [0.0] * len(column), y, boxes)
    for sweep in range(_SWEEPS + 1):
        for column in columns[:: -1 if sweep % 2 else 1]:
            wishes = {}
            for item in column:
                near = before[item] + after[item] if sweep >= _SWEEPS - 2 else (after if sweep % 2 else before)[item]
                wishes[item] = sum(y[other] for other in near) / len(near) if near else y[item]
            column.sort(key=wishes.__getitem__)
            _stack(column, [wishes[item] for item in column], y, boxes)
    top = min(y, default=0.0)
    return [height - top for height in y]


def _stack(column: list[int], wishes: list[float], y: list[float], boxes: int) -> None:
    """Place a layer's items in order, as near to their wishes as their sizes allow: isotonic regression."""
    offsets, end = [], 0.0
    for item in column:
        room = _ROW if item < boxes else _LANE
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
