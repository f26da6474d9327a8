"""Draw the graph, with its violations. This module imports matplotlib."""

from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from matplotlib.textpath import TextToPath

from ..core.statement import Node
from ..refutation.records import Findings
from .layout import BOX_HEIGHT, Point, lay_out
from .text import clip

RED, BLUE, GREY = "#c0392b", "#2a6fb0", "#555b63"
FONT = 9.0
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # Names stay text: no $...$, no TeX.
_MARGIN, _LEGEND = 0.45, 0.35
_MOST_MARKED = 12


def text_width(text: str) -> float:
    """In inches. Wide characters are counted in full, since the font may lack them."""
    narrow = "".join(c if ord(c) < 0x2300 else "W" for c in text)
    return float(TextToPath().get_text_width_height_descent(narrow, FontProperties(size=FONT), False)[0]) / 72


class GraphPicture:
    def __init__(self, findings: Findings) -> None:
        self.graph = findings.diagram.projected
        self.labels = {node: clip(node, 32) for node in self.graph.nodes}
        self.widths = {node: text_width(label) * 1.05 + 0.18 for node, label in self.labels.items()}
        self.layout = layout = lay_out(self.graph, self.widths)
        self.violated: dict[frozenset[Node], tuple[Node, Node, float]] = {}
        for row in findings.violations:
            pair = row.subject, row.strongest
            self.violated.setdefault(frozenset(pair), (*pair, row.effect_size or 0.0))
        self._boxes = np.array([(*layout.centres[n], self.widths[n] / 2, BOX_HEIGHT / 2) for n in self.graph.nodes])
        self.size = max(layout.width + 2 * _MARGIN, 4.8), layout.height + 2 * _MARGIN + _LEGEND + BOX_HEIGHT
        self._left = (layout.width - self.size[0]) / 2

    def draw(self, ax: Any) -> None:
        """Fill ``ax``. Text and lines are scaled with the picture, so labels keep to their boxes at any size."""
        (width, height), top = self.size, -_MARGIN - BOX_HEIGHT / 2
        ax.set(xlim=(self._left, self._left + width), ylim=(top + height, top), aspect="equal")
        ax.set_axis_off()
        room = ax.get_position(original=True).size * ax.figure.bbox.size / ax.figure.dpi
        scale = float(min(room[0] / width, room[1] / height, 1.5))

        def arrow(path: Path, style: str, colour: str, weight: float, **more: Any) -> None:
            settings = {"arrowstyle": style, "color": colour, "linewidth": weight * scale, "mutation_scale": 9 * scale}
            ax.add_artist(FancyArrowPatch(path=path, **settings, **more))

        bidirected = self.graph.bidirected_edges
        faint = min(1.0, max(0.15, (12 / max(len(bidirected), 1)) ** 0.5))
        for u, v in bidirected:
            arrow(self._arc(u, v, -1), "<|-|>", BLUE, 0.5 + 0.6 * faint, linestyle=(0, (4, 3)), alpha=faint, zorder=1)
        for points in self.layout.routes.values():
            arrow(_smooth(points), "-|>", GREY, 0.9, zorder=2)
        for u, v, effect in list(self.violated.values())[:_MOST_MARKED]:
            arrow(self._arc(u, v, 1), "-", RED, 1.4 + 3 * effect, linestyle=(0, (1, 1.2)), zorder=3)
        marked = {node for pair in self.violated for node in pair}
        for node, (x, y, half_width, half_height) in zip(self.graph.nodes, self._boxes, strict=True):
            colours = (
                {"edgecolor": RED, "facecolor": "#fdeceb"}
                if node in marked
                else {"edgecolor": GREY, "facecolor": "#f6f7f9"}
            )
            corner, shape = (x - half_width, y - half_height), "round,pad=0,rounding_size=0.07"
            ax.add_artist(
                FancyBboxPatch(corner, 2 * half_width, BOX_HEIGHT, shape, linewidth=scale, zorder=4, **colours)
            )
            ax.text(
                x, y, self.labels[node], ha="center", va="center", size=FONT * scale, color="black", zorder=5, **LITERAL
            )
        keys = [("cause", GREY, "-", True), ("hidden common cause", BLUE, "--", bidirected)]
        keys.append(("violated independence", RED, ":", self.violated))
        handles = [
            Line2D([], [], color=c, linestyle=s, linewidth=1.5 * scale, label=k) for k, c, s, used in keys if used
        ]
        ax.legend(handles=handles, loc="lower center", ncols=3, frameon=False, fontsize=8 * scale, borderaxespad=0)

    def _arc(self, u: Node, v: Node, side: int) -> Path:
        """The gentlest curve between two boxes that crosses the fewest others and stays in the picture."""
        start, end = np.array(self.layout.centres[u]), np.array(self.layout.centres[v])
        if tuple(start) > tuple(end):
            start, end, u, v = end, start, v, u
        normal = (end - start)[::-1] * [1, -1] / np.hypot(*(end - start))
        bends = side * np.array([0.7, -0.7, 1.0, -1.0, 1.5, -1.5, 2.2, -2.2, 0.3, -0.3, 3.2, -3.2])
        t = np.linspace(0, 1, 120)[:, None]
        curves = (1 - t) * start + t * end + bends[:, None, None] * 2 * t * (1 - t) * normal
        ends = self._boxes[[self.graph._index[u], self.graph._index[v]]]

        def inside(points: Any, boxes: Any, margin: float) -> Any:
            return (np.abs(points[..., None, :] - boxes[:, :2]) < boxes[:, 2:] + margin).all(axis=-1).any(axis=-1)

        low, high = (
            np.array([self._left, -_MARGIN]),
            np.array([self._left + self.size[0], self.layout.height + _MARGIN]),
        )
        outside = ((curves < low) | (curves > high)).any(axis=2).sum(axis=1)
        crossings = (inside(curves[:, ::3], self._boxes, 0.04) & ~inside(curves[:, ::3], ends, 0.04)).sum(axis=1)
        curve = curves[np.argmin(crossings + 10 * outside)]
        free = np.flatnonzero(~inside(curve, ends, 0.0))
        first, last = curve[max(free[0] - 1, 0)], curve[min(free[-1] + 1, len(t) - 1)]
        middle = (curve[(free[0] + free[-1]) // 2] + curve[(free[0] + free[-1] + 1) // 2]) / 2
        return Path([first, 2 * middle - (first + last) / 2, last], [Path.MOVETO, Path.CURVE3, Path.CURVE3])


def _smooth(points: list[Point]) -> Path:
    """Join level stretches by S-curves, ending in a short straight run for the arrowhead."""
    tip = points[-1]
    points = [*points[:-2], (min(points[-2][0], tip[0] - 0.12), tip[1]), tip]
    vertices, codes = [points[0]], [Path.MOVETO]
    for k, (x, y) in enumerate(points[1:]):
        if k % 2:
            middle = (vertices[-1][0] + x) / 2
            vertices += [(middle, vertices[-1][1]), (middle, y), (x, y)]
            codes += [Path.CURVE4] * 3
        else:
            vertices.append((x, y))
            codes.append(Path.LINETO)
    return Path(vertices, codes)
