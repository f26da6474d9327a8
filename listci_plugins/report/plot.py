"""Put the pictures on axes, in a figure, or into SVG."""

import io
import warnings
from typing import Any

from ..errors import require
from ..refutation.records import Findings

_KINDS = ("graph", "effects")


def plot(findings: Findings, kind: str | None, ax: Any, tolerance: float) -> Any:
    if kind is not None and kind not in _KINDS:
        raise ValueError(f"kind must be 'graph', 'effects' or None, not {kind!r}.")
    kinds = _KINDS if kind is None else (kind,)
    if ax is None:
        figure = require("matplotlib.pyplot", "plot", "Plotting").figure(layout="none")
        return _fill(figure, [_picture(findings, name, tolerance) for name in kinds])
    axes = [ax] if hasattr(ax, "plot") else list(ax)
    if not 0 < len(axes) <= len(kinds):
        raise ValueError("ax must be one Axes or, for both pictures, a pair.")
    for name, target in zip(kinds, axes, strict=False):
        _picture(findings, name, tolerance).draw(target)
    return ax


def to_svg(findings: Findings, kind: str, tolerance: float) -> tuple[bytes, float]:
    """One picture, and its width in inches. Its text stays text, for the browser's fonts to draw."""
    matplotlib = require("matplotlib", "plot", "The HTML report")
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "listci"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _fill(Figure(layout="none"), [_picture(findings, kind, tolerance)])
        figure.savefig(buffer := io.BytesIO(), format="svg", metadata={"Date": None})
    return buffer.getvalue(), figure.get_figwidth()


def _picture(findings: Findings, kind: str, tolerance: float) -> Any:
    from .chart import EffectChart
    from .drawing import GraphPicture

    return GraphPicture(findings) if kind == "graph" else EffectChart(findings, tolerance)


def _fill(figure: Any, pictures: list[Any]) -> Any:
    """Stack pictures, each at its natural size."""
    width, height = max(picture.size[0] for picture in pictures), sum(picture.size[1] for picture in pictures)
    figure.set_size_inches(width, height)
    bottom = height
    for picture in pictures:
        bottom -= picture.size[1]
        x, y, across, up = getattr(picture, "frame", (0, 0, *picture.size))
        x += (width - picture.size[0]) / 2
        picture.draw(figure.add_axes((x / width, (bottom + y) / height, across / width, up / height)))
    return figure
