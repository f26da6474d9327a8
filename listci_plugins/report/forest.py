"""The forest plot: the estimate as drawn, under the rivals, and without its assumptions. Lengths are in inches.

This module imports matplotlib.
"""

import math
import textwrap
from typing import Any

from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ..effects.records import AT_RISK
from ..effects.table import AS_DRAWN, ASSUMPTION, EstimateRow
from ..refutation.records import VIOLATED
from . import words
from .assumptions import representative
from .consequences import effect_title
from .estimates import MOST_PLOTTED, axis_of, has_figures, method_cell, row_format, scale_of, shown_rows
from .records import Report
from .style import AS_TEXT, BLUE, FONT_SIZE, GREY, RED, Frame, label_margin, style_interval_axes, text_width

_MOST_ASSUMPTIONS = 6
_ROW_HEIGHT, _AXES_WIDTH = 0.5, 3.4
_BOTTOM_MARGIN, _TOP_MARGIN, _RIGHT_MARGIN = 0.7, 0.4, 0.25
_LONGEST_LINE, _LONGEST_TITLE, _LONGEST_NAME = 58, 90, 32  # In characters.
_NARROW_AXIS, _WIDE_AXIS = 5, 100  # The ratios of a log axis's ends at which it needs other ticks.
_CAPTION_STYLE: dict[str, Any] = {
    "xytext": (0, 6),
    "textcoords": "offset points",
    "ha": "center",
    "size": FONT_SIZE - 1,
    "bbox": {"facecolor": "white", "edgecolor": "none", "pad": 0.8},  # So that no line runs through the digits.
}


class ForestPlot:
    """One row for each graph or assumption, with its estimate and confidence interval. A band shows the range."""

    def __init__(self, report: Report) -> None:
        effect, impact = report.effect, report.impact
        if effect is None or impact is None or not (has_figures(impact) or report.has_own_figure):
            why = impact.reason if impact else "Pass treatment= and outcome=."
            raise ValueError(f"There are no estimates to draw. {why}")
        own = effect.regression.estimate if effect.regression else None
        self._impact, self._scale = impact, axis_of(own) if own and not has_figures(impact) else scale_of(impact)
        with_figures = [one for one in impact.assumptions if one.estimate]
        assumed = representative(effect, impact, with_figures, effect.movement, _MOST_ASSUMPTIONS)
        self._rows = shown_rows(effect.rows, effect.movement, MOST_PLOTTED)
        self._rows += [row for row in effect.rows if row.assumption in assumed]
        if own and not has_figures(impact):
            self._rows = [row for row in self._rows if row.is_own]
        elif own and axis_of(own).is_ratio != self._scale.is_ratio:  # One axis can't hold ratios and differences.
            self._rows = [row for row in self._rows if not row.is_own]
        self._labels = [_label(row, self._rows[0]) for row in self._rows]
        self._is_partial = bool(effect.movement and effect.movement.blank)
        self._span = effect.movement.span if effect.movement and self._is_partial else impact.range
        self._title = words.clip(effect_title(report, effect), _LONGEST_TITLE)
        outcome = words.clip(effect.outcome[0], _LONGEST_NAME)
        self._measure = words.printable(effect.measure) or f"effect on {outcome}"
        if own and effect.host and effect.host.measure != effect.measure and any(row.is_own for row in self._rows):
            self._measure = f"{self._measure} or {effect.host.measure}" if has_figures(impact) else effect.host.measure
        self.frame = Frame(label_margin(self._labels), _BOTTOM_MARGIN, _AXES_WIDTH, _ROW_HEIGHT * len(self._rows))
        width = self.frame.left + max(_AXES_WIDTH, text_width(self._title)) + _RIGHT_MARGIN
        self.size = width, self.frame.height + _BOTTOM_MARGIN + _TOP_MARGIN

    def draw(self, ax: Any) -> None:
        if self._scale.is_ratio:
            ax.set_xscale("log")
        for y, row in enumerate(self._rows):
            colour, estimate = self._colour(row), row.estimate
            if estimate is None:
                ax.axhline(y, color=colour, linestyle=":", linewidth=1.2)
                caption, place = "no estimate", {"xy": (0.5, y), "xycoords": ax.get_yaxis_transform()}
            else:
                ax.plot([estimate.low, estimate.high], [y, y], color=colour, linewidth=1.8, solid_capstyle="butt")
                ax.plot(estimate.value, y, "o", color=colour, markersize=5)
                caption, place = row_format(self._impact, row)(estimate.value), {"xy": (estimate.value, y)}
            ax.annotate(caption, **place, **_CAPTION_STYLE)

        axis_label = f"{self._measure}, with 95% confidence interval"
        span = self._span
        if span and len(self._rows) > 1 and all(math.isfinite(self._scale.to_link(end)) for end in span):
            ax.axvspan(*span, color=BLUE, alpha=0.1, linewidth=0)
            axis_label += "\nshaded: the range, over the "
            axis_label += "explanations that leave a figure" if self._is_partial else "faults that tests can show"
        ax.axvline(self._scale.null, color=GREY, linewidth=0.8)
        ax.use_sticky_edges = False
        ax.margins(x=0.1)
        ax.set_ylim(len(self._rows) - 0.5, -0.6)
        style_interval_axes(ax, self._labels)
        if self._scale.is_ratio:
            _tick_ratios(ax)
        else:
            ax.locator_params(axis="x", nbins=5)
        ax.set_xlabel(axis_label, size=FONT_SIZE, **AS_TEXT)
        ax.set_title(self._title, size=FONT_SIZE, loc="left", **AS_TEXT)

    def _colour(self, row: EstimateRow) -> str:
        if row.role == ASSUMPTION:
            return RED if row.status == VIOLATED else GREY
        if row.role == AS_DRAWN:
            return RED if row.status == AT_RISK else "black"
        return BLUE


def _label(row: EstimateRow, first: EstimateRow) -> str:
    label = words.printable(row.label)
    lines = ("without the assumption", label) if row.role == ASSUMPTION else (label, method_cell(row, first))
    return "\n".join(map(_shorten, lines))


def _tick_ratios(ax: Any) -> None:
    """Mark a log axis with plain round numbers. matplotlib's own marks are powers of 10, which few ratios reach."""
    low, high = ax.get_xlim()
    if high < _NARROW_AXIS * low:
        ax.xaxis.set_major_locator(MaxNLocator(nbins=7, steps=[1, 2, 5, 10]))
    else:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < _WIDE_AXIS * low else (1,), numticks=7))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{ratio:g}"))
    ax.xaxis.set_minor_locator(NullLocator())


def _shorten(line: str) -> str:
    return textwrap.shorten(line, _LONGEST_LINE, placeholder=" …")
