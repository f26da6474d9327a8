"""Put the pictures on axes, in a figure, or into SVG."""

import io
import warnings
from typing import Any

from ..errors import require
from . import text
from .records import Report

_KINDS = ("graph", "effects", "estimates")


def available(report: Report) -> list[str]:
    """The kinds of picture that have something to show."""
    return list(_KINDS if report.impact and text.estimates(report.impact) else _KINDS[:2])


def plot(report: Report, kind: str | None, ax: Any) -> Any:
    if kind is not None and kind not in _KINDS:
        raise ValueError(f"kind must be 'graph', 'effects', 'estimates' or None, not {kind!r}.")
    kinds = available(report) if kind is None else [kind]
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot", "Plotting")
        pictures = [_picture(report, name) for name in kinds]
        return _fill(pyplot.figure(layout="none"), pictures)
    axes = [ax] if hasattr(ax, "plot") else list(ax)
    if not 0 < len(axes) <= len(kinds):
        raise ValueError(f"ax must be one Axes, or a list with one for each picture: {', '.join(kinds)}.")
    for name, target in zip(kinds, axes, strict=False):
        _picture(report, name).draw(target)
    return ax


def to_svg(report: Report, kind: str) -> tuple[bytes, float]:
    """One picture, and its width in inches. Its text stays text, for the browser's fonts to draw."""
    matplotlib = require("matplotlib", "plot", "The HTML report")
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "listci"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _fill(Figure(layout="none"), [_picture(report, kind)])
        figure.savefig(buffer := io.BytesIO(), format="svg", metadata={"Date": None})
    return buffer.getvalue(), figure.get_figwidth()


def _picture(report: Report, kind: str) -> Any:
    from .chart import EffectChart
    from .drawing import GraphPicture
    from .panel import EstimatePanel

    return {"graph": GraphPicture, "effects": EffectChart, "estimates": EstimatePanel}[kind](report)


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
