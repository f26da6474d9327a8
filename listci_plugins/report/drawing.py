"""Draw the graph, with its roles and violations. This module imports matplotlib."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Patch, PathPatch
from matplotlib.path import Path

from ..core.statement import Node
from .layout import Point, lay_out
from .marks import HARMLESS, THREAT, VIOLATION, marked_pairs, roles
from .records import Report
from .style import AMBER, BLUE, FONT, GREY, LITERAL, RED, text_width
from .text import clip

_MARGIN, _LEGEND_ROW, _LEGEND_COLUMNS, _NARROWEST = 0.3, 0.2, 3, 5.6
_CAUSE, _CONFOUNDED = "cause", "hidden common cause"
# Lines differ in their dashes, and boxes in their outlines, as well as in colour.
_LINES: dict[str, dict[str, Any]] = {
    _CAUSE: {"color": GREY, "linestyle": "-"},
    _CONFOUNDED: {"color": BLUE, "linestyle": (0, (4, 3))},
    VIOLATION: {"color": RED, "linestyle": (0, (1, 1.2))},
    THREAT: {"color": RED, "linestyle": (0, (3.5, 1))},
    HARMLESS: {"color": AMBER, "linestyle": (0, (1, 1.2))},
}
_PLAIN: dict[str, Any] = {"facecolor": "#f6f7f9", "edgecolor": GREY, "linewidth": 1.0}
_BOXES: dict[str, dict[str, Any]] = {
    "treatment": {"facecolor": "#c9ecc4", "edgecolor": "#2e7d32", "linewidth": 2.0},
    "outcome": {"facecolor": "#c7defa", "edgecolor": "#174a85", "linewidth": 2.0},
    "adjusted for": {"facecolor": "#cfd3d9", "edgecolor": "black", "linewidth": 1.3},
    "instrument": {"facecolor": "#e6d8f5", "edgecolor": "#6a3fa0", "linewidth": 1.3},
    "front door": {"facecolor": "#e6d8f5", "edgecolor": "#6a3fa0", "linewidth": 1.3},
    "selected": {"facecolor": "#fdf0cf", "edgecolor": "black", "linewidth": 2.0, "linestyle": ":"},
    "hidden": {"facecolor": "white", "edgecolor": BLUE, "linewidth": 1.0, "linestyle": "--"},
}


class GraphPicture:
    def __init__(self, report: Report) -> None:
        diagram = report.findings.diagram
        self.graph = graph = diagram.visible
        self.roles = {node: role for node, role in roles(report).items() if node in graph.nodes}
        self.marks = marked_pairs(report)
        block_of = {node: at for at, block in enumerate(diagram.blocks, 1) for node in block}
        self.labels = {
            node: clip(node, 32) + (f" [{block_of[node]}]" if node in block_of else "") for node in graph.nodes
        }
        widths = {node: text_width(label) * 1.05 + 0.18 for node, label in self.labels.items()}
        self.layout = layout = lay_out(graph, widths)
        self._boxes = {n: np.array([*layout.centres[n], widths[n] / 2, layout.heights[n] / 2]) for n in graph.nodes}
        self._all_boxes = np.array(list(self._boxes.values()))
        self._taken = np.empty((0, 2))  # Points along the arcs so far, which later ones keep clear of.
        backward = [(u, v) for u, v in graph.directed_edges if (u, v) not in layout.routes and u != v]
        self._marked = [self._arc(mark.u, mark.v) for mark in self.marks]
        self._backward = [self._arc(u, v) for u, v in backward]
        self._confounded = [self._arc(u, v) for u, v in graph.bidirected_edges]
        used = [_CAUSE, *[_CONFOUNDED] * bool(self._confounded), *(mark.kind for mark in self.marks)]
        self._keys = [key for key in (*_LINES, *_BOXES) if key in (*used, *self.roles.values())]
        self._keys += ["[1] one group, with no claim within it"] * bool(block_of)
        corners = np.vstack([[0, 0], [layout.width, layout.height], self._taken])
        low, high = corners.min(axis=0) - _MARGIN, corners.max(axis=0) + _MARGIN
        legend = _LEGEND_ROW * -(-len(self._keys) // _LEGEND_COLUMNS)
        self.size = max(float(high[0] - low[0]), _NARROWEST), float(high[1] - low[1]) + legend
        self._corner = (low[0] + high[0] - self.size[0]) / 2, low[1]

    def draw(self, ax: Any) -> None:
        """Fill ``ax``. Text and lines are scaled with the picture, so labels keep to their boxes at any size."""
        (width, height), (left, top) = self.size, self._corner
        ax.set(xlim=(left, left + width), ylim=(top + height, top), aspect="equal")
        ax.set_axis_off()
        room = ax.get_position(original=True).size * ax.figure.bbox.size / ax.figure.dpi
        scale = float(min(room[0] / width, room[1] / height, 1.5))

        def arrow(path: Path, heads: str, key: str, weight: float, **more: Any) -> None:
            settings = {"arrowstyle": heads, "linewidth": weight * scale, "mutation_scale": 8 * scale}
            ax.add_artist(FancyArrowPatch(path=path, **settings, **_LINES[key], **more))

        faint = min(1.0, max(0.25, (12 / max(len(self._confounded), 1)) ** 0.5))
        for path in self._confounded:
            arrow(path, "<|-|>", _CONFOUNDED, 0.5 + 0.6 * faint, alpha=faint, zorder=1)
        causes = [*map(_smooth, self.layout.routes.values()), *self._backward]
        for at, path in enumerate(causes):  # A white border shows which of two crossing edges lies on top.
            zorder = 2 + at / len(causes)
            ax.add_artist(PathPatch(path, fill=False, color="white", linewidth=2.8 * scale, zorder=zorder))
            arrow(path, "-|>", _CAUSE, 0.9, zorder=zorder)
        for mark, path in zip(self.marks, self._marked, strict=True):
            arrow(path, "-", mark.kind, 1.4 + 2 * mark.effect_size, zorder=3)
        for node, (x, y, half_width, half_height) in self._boxes.items():
            look = _scaled(_BOXES.get(self.roles.get(node, ""), _PLAIN), scale)
            corner, shape = (x - half_width, y - half_height), "round,pad=0,rounding_size=0.07"
            ax.add_artist(FancyBboxPatch(corner, 2 * half_width, 2 * half_height, shape, zorder=4, **look))
            label = self.labels[node]
            ax.text(x, y, label, ha="center", va="center", size=FONT * scale, color="black", zorder=5, **LITERAL)
        handles = [_key(key, scale) for key in self._keys]
        settings = {"frameon": False, "fontsize": 8 * scale, "borderaxespad": 0}
        ax.legend(handles=handles, loc="lower center", ncols=_LEGEND_COLUMNS, **settings)

    def _arc(self, u: Node, v: Node) -> Path:
        """The gentlest curve from one box to another that keeps clear of the other boxes, and of earlier arcs."""
        ends = np.array([self._boxes[u], self._boxes[v]])
        start, end = ends[:, :2]
        length = float(np.hypot(*(end - start)))
        normal = (end - start)[::-1] * [1, -1] / length
        normal *= -1 if tuple(normal) > (0, 0) else 1  # Leftwards first, where the first layer has no edges.
        natural = 0.5 + 0.55 * abs(end[1] - start[1]) + 0.05 * length  # So that arcs within a layer nest.
        bends = natural * np.outer([1, 0.75, 1.3, 0.5, 1.7, 2.2, 3.0], [1, -1]).ravel()
        t = np.linspace(0, 1, 60)[:, None]
        # Cubic curves, shaped (bends, points, 2), that leave both ends sideways.
        curves = start + (end - start) * (t * t * (3 - 2 * t)) + bends[:, None, None] * 3 * t * (1 - t) * normal
        is_free = ~_inside(curves, ends, 0.04)
        blocked = (_inside(curves, self._all_boxes, 0.04) & is_free).sum(axis=1)
        nearby = self._taken[-2000:]
        crowded = (_inside(curves[:, ::3], np.c_[nearby, 0 * nearby], 0.06) & is_free[:, ::3]).sum(axis=1)
        curve = curves[
            np.argmin(3 * blocked + crowded / 2 + 3 * np.abs(np.log(np.abs(bends) / natural)) + 2 * (bends < 0))
        ]
        outside = np.flatnonzero(~_inside(curve, ends, 0.0))
        curve = curve[max(outside[0] - 1, 0) : outside[-1] + 2]
        self._taken = np.vstack([self._taken, curve])
        return Path(curve)


def _inside(points: Any, boxes: Any, margin: float) -> Any:
    """Which points lie in any of the boxes, each given as x, y, half its width and half its height."""
    return (np.abs(points[..., None, :] - boxes[:, :2]) < boxes[:, 2:] + margin).all(axis=-1).any(axis=-1)


def _scaled(look: dict[str, Any], scale: float) -> dict[str, Any]:
    return look | {"linewidth": look["linewidth"] * scale}


def _key(key: str, scale: float) -> Any:
    if key in _BOXES:
        return Patch(label=key, **_scaled(_BOXES[key], scale))
    return Line2D([], [], linewidth=1.5 * scale, label=key, **_LINES.get(key, {"linestyle": "none"}))


def _smooth(points: list[Point]) -> Path:
    """Join level stretches by gentle S-curves, ending in a short straight run for the arrowhead."""
    tip = points[-1]
    points = [*points[:-2], (min(points[-2][0], tip[0] - 0.12), tip[1]), tip]
    vertices, codes = [points[0]], [Path.MOVETO]
    for k, (x, y) in enumerate(points[1:]):
        if k % 2:
            (from_x, from_y), ease = vertices[-1], (x - vertices[-1][0]) / 4
            vertices += [(from_x + ease, from_y), (x - ease, y), (x, y)]
            codes += [Path.CURVE4] * 3
        else:
            vertices.append((x, y))
            codes.append(Path.LINETO)
    return Path(vertices, codes)
