"""The chart of effect sizes, worst first. This module imports matplotlib."""

from typing import Any

from ..core.statement import INDEPENDENCE, INEQUALITY, LINEAR, VERMA, kind_of
from ..refutation.records import VIOLATED, Row
from .records import Report
from .style import AMBER, FONT, GREY, GRID, LITERAL, RED, text_width
from .text import clip, count

_MOST_SHOWN = 15
_ROW, _BELOW, _ABOVE, _PLOT_WIDTH = 0.26, 0.55, 0.35, 3.2


class EffectChart:
    def __init__(self, report: Report) -> None:
        tested = [row for row in report.ranked if row.effect_size is not None]
        self.rows, self.total, self.tolerance = tested[:_MOST_SHOWN], len(tested), report.settings["tolerance"]
        self._bearings = [report.is_threat(row) for row in self.rows]
        self.labels = [_label(row) for row in self.rows]
        self._gutter = max(map(text_width, self.labels), default=0.0) * 1.05 + 0.25
        self.size = self._gutter + _PLOT_WIDTH + 0.25, _ROW * max(len(self.rows), 2) + _BELOW + _ABOVE

    @property
    def frame(self) -> tuple[float, float, float, float]:
        """Where the axes go within ``size``, leaving room for the labels: left, bottom, width, height."""
        return self._gutter, _BELOW, _PLOT_WIDTH, self.size[1] - _BELOW - _ABOVE

    def draw(self, ax: Any) -> None:
        for at, row in enumerate(self.rows):
            alarm = AMBER if self._bearings[at] is False else RED
            colour, fill = (alarm, alarm) if row.status == VIOLATED else (GREY, "white")
            ax.plot([row.effect_low, row.effect_high], [at, at], color=colour, linewidth=1.5)
            ax.plot(row.effect_size, at, "o", color=colour, markerfacecolor=fill, markersize=5, clip_on=False, zorder=3)
        if self.tolerance:
            ax.axvline(self.tolerance, color=GREY, linestyle="--", linewidth=0.8)
        widest = max([0.1, self.tolerance, *(row.effect_high or 0.0 for row in self.rows)])
        ax.set(xlim=(0, min(1.0, widest * 1.08)), ylim=(max(len(self.rows), 1) - 0.5, -0.5))
        ax.set_yticks(range(len(self.rows)), self.labels, size=FONT, **LITERAL)
        ax.tick_params(axis="x", labelsize=FONT)
        ax.tick_params(axis="y", length=0, pad=6)
        key = "red: violated" if set(self._bearings) <= {None} else "red: threat, amber: harmless"
        ax.set_xlabel(f"effect size, 95% interval ({key})", size=FONT)
        shown = f"The worst {len(self.rows)} of " if len(self.rows) < self.total else ""
        ax.set_title(shown + count(self.total, "tested statement"), size=FONT, loc="left")
        ax.grid(axis="x", color=GRID)
        ax.spines[["top", "right"]].set_visible(False)


def _label(row: Row) -> str:
    """The strongest pair, with the rest counted. It uses ⊥, which matplotlib's font has."""
    x, y, given = row.statement
    more = f" +{len(y) + len(x) - 2}" if len(y) + len(x) > 2 else ""
    conditions = ", ".join(clip(node, 20) for node in given)
    if len(conditions) > 26:
        conditions = count(len(given), "variable")
    kind = {INDEPENDENCE: "", VERMA: " (Verma)", INEQUALITY: " (inequality)", LINEAR: " (linear fit)"}[
        kind_of(row.statement)
    ]
    return f"{clip(row.subject, 20)} ⊥ {clip(row.strongest, 20)}{more}" + (f" | {conditions}" if given else "") + kind
