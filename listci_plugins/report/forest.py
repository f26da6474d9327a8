"""The forest plot: the estimate as drawn, under the rivals, and without its assumptions. Lengths are in inches."""

import math
import textwrap
from typing import Any

from ..effects.records import AT_RISK
from ..refutation.records import VIOLATED
from . import words
from .assumptions import representative
from .estimates import (
    AS_DRAWN,
    MOST_PLOTTED,
    YOURS,
    EstimateRow,
    figure_cells,
    figure_format,
    has_figures,
    host_rows,
    short_rows,
)
from .records import Report
from .style import AS_TEXT, BLUE, FONT_SIZE, GREY, RED, Frame, label_margin, style_interval_axes, text_width
from .summary import effect_title

_MOST_ASSUMPTIONS = 6
_ROW_HEIGHT, _AXES_WIDTH = 0.5, 3.4
_BOTTOM_MARGIN, _TOP_MARGIN, _RIGHT_MARGIN = 0.7, 0.4, 0.25
_LONGEST_LINE, _LONGEST_TITLE, _LONGEST_NAME = 58, 90, 32  # In characters.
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
        if effect is None or impact is None or not has_figures(impact):
            why = impact.reason if impact else "Pass treatment= and outcome=."
            raise ValueError(f"There are no estimates to draw. {why}")
        self._impact = impact
        self._rows = short_rows(impact, effect.strategy, MOST_PLOTTED) + host_rows(effect.host)
        self._colours = list(map(self._colour, self._rows))
        for one in representative(impact, [one for one in impact.assumptions if one.estimate], _MOST_ASSUMPTIONS):
            self._rows.append(EstimateRow("without the assumption", one.estimate, words.printable(one.text)))
            self._colours.append(RED if one.status == VIOLATED else GREY)
        self._labels = [f"{_shorten(row.label)}\n{_shorten(row.method)}" for row in self._rows]
        self._title = words.clip(effect_title(report, effect), _LONGEST_TITLE)
        self._outcome = words.clip(effect.outcome[0], _LONGEST_NAME)
        self.frame = Frame(label_margin(self._labels), _BOTTOM_MARGIN, _AXES_WIDTH, _ROW_HEIGHT * len(self._rows))
        width = self.frame.left + max(_AXES_WIDTH, text_width(self._title)) + _RIGHT_MARGIN
        self.size = width, self.frame.height + _BOTTOM_MARGIN + _TOP_MARGIN

    def draw(self, ax: Any) -> None:
        number_format = figure_format(self._impact)
        for y, row in enumerate(self._rows):
            colour, estimate = self._colours[y], row.estimate
            if estimate is None:
                ax.axhline(y, color=colour, linestyle=":", linewidth=1.2)
                caption, place = "no estimate", {"xy": (0.5, y), "xycoords": ax.get_yaxis_transform()}
            else:
                ax.plot([estimate.low, estimate.high], [y, y], color=colour, linewidth=1.8, solid_capstyle="butt")
                ax.plot(estimate.value, y, "o", color=colour, markersize=5)
                caption, place = figure_cells(estimate, number_format)[0], {"xy": (estimate.value, y)}
            ax.annotate(caption, **place, **_CAPTION_STYLE)

        axis_label = f"effect on {self._outcome}, with 95% confidence interval"
        span = self._impact.range
        if span and len(self._rows) > 1 and all(map(math.isfinite, span)):
            ax.axvspan(*span, color=BLUE, alpha=0.1, linewidth=0)
            axis_label += "\nshaded: the range, over the faults that tests can show"
        ax.axvline(0, color=GREY, linewidth=0.8)
        ax.use_sticky_edges = False
        ax.margins(x=0.1)
        ax.set_ylim(len(self._rows) - 0.5, -0.6)
        style_interval_axes(ax, self._labels)
        ax.locator_params(axis="x", nbins=5)
        ax.set_xlabel(axis_label, size=FONT_SIZE, **AS_TEXT)
        ax.set_title(self._title, size=FONT_SIZE, loc="left", **AS_TEXT)

    def _colour(self, row: EstimateRow) -> str:
        if row.label not in (AS_DRAWN, YOURS):
            return BLUE
        return RED if self._impact.status == AT_RISK else "black"


def _shorten(line: str) -> str:
    return textwrap.shorten(line, _LONGEST_LINE, placeholder=" …")
