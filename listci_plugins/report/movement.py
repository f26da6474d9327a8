"""How far the faults that were found move the estimate, and whether its sign holds: as a record, and in words.

Every number that is quoted here stands in a row of the table of estimates. Distances are measured after the scale's
link, and a figure's sign is its side of the scale's null.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..effects.records import AT_RISK, Estimate, Impact
from ..effects.scales import Scale
from ..effects.table import RIVAL, EstimateRow
from ..refutation.records import NOT_VIOLATED, VIOLATED
from . import words

STANDARD_ERRORS_WIDE = 3.92  # A 95% interval.
_SLIGHT_SHIFT = 0.5  # In standard errors. A 95% interval with this bias still covers in 92% of studies.
# The reasons for a risk of which the rows show the whole. Any other, such as a search that fell short, may be larger.
_SHOWN_RISKS = ("threats_found", "assumption_violated", "invalid_as_drawn")


@dataclass(frozen=True)
class Movement:
    """Where the explanations of the faults put the estimate.

    Attributes
    ----------
    scale : Scale
    drawn : Estimate or None
    figures : tuple of Estimate
        Those of the explanations. The one as drawn is among them if some explanation keeps it.
    blank : EstimateRow or None
        The first explanation that leaves no figure.
    quoted : tuple of EstimateRow
        The rows that the sentences quote or name.
    is_whole : bool
        Whether the explanations account for all that puts the estimate at risk. If not, nothing is said to hold.
    own_stays : bool
        False if the user's own regression moves with its refits, lacks one, or is far from these figures.
    """

    scale: Scale
    drawn: Estimate | None
    figures: tuple[Estimate, ...]
    blank: EstimateRow | None
    quoted: tuple[EstimateRow, ...]
    is_whole: bool
    own_stays: bool = True

    @property
    def span(self) -> tuple[float, float] | None:
        """The span of the intervals of the ``figures``."""
        if not self.figures:
            return None
        return min(one.low for one in self.figures), max(one.high for one in self.figures)

    @property
    def is_slight(self) -> bool:
        """Whether every explanation leaves the estimate, and both ends of its interval, nearly where they were."""
        is_near = self.drawn is not None and stays_near(self.drawn, self.figures, self.scale)
        return self.is_whole and not self.blank and is_near and self.own_stays

    @property
    def keeps_its_sign(self) -> bool:
        """Whether every interval lies on the side of the null on which the estimate was drawn."""
        if self.drawn is None or self.span is None:
            return False
        side = _side(*self.span, self.scale)
        return side != 0 and side == _side(self.drawn.value, self.drawn.value, self.scale)

    @property
    def is_reassuring(self) -> bool:
        """Whether the reader's conclusion is the same under every explanation."""
        return self.is_slight or (self.is_whole and not self.blank and self.keeps_its_sign)

    def sentences(self, write: Callable[[float], str], is_in_title: bool = False) -> list[str]:
        """Name an explanation that leaves no figure, say how far the others move the estimate, and give their span.

        ``is_in_title`` says that a title has told the reader if the movement is slight.
        """
        unbounded = [words.printable(f"It has no bounds {self.blank.label}.")] if self.blank else []
        if self.span is None:
            return unbounded
        span = f"it is {write(self.span[0])} to {write(self.span[1])}"
        if self.drawn is None:
            return [*unbounded, f"As far as the explanations go, {span}."]
        distance, sign = self._distance(self.drawn, write), self._sign(self.drawn, self.span)
        if not self.is_whole:
            return [*unbounded, f"As far as the explanations go, it {distance}: {span}."]
        if self.blank:
            return [*unbounded, f"Otherwise it {distance}, and {sign}: {span}."]
        conclusion = f"{words.capitalised(sign)}: allowing for the faults found, {span}."
        return [conclusion] if is_in_title and self.is_slight else [f"It {distance}.", conclusion]

    def _distance(self, drawn: Estimate, write: Callable[[float], str]) -> str:
        if stays_near(drawn, self.figures, self.scale):
            return "barely moves" if self.own_stays else "changes little, but the regression's own figure may move"
        ends = [one.value for one in _farthest(drawn, self.figures, self.scale)]
        where = "within" if all(drawn.low <= end <= drawn.high for end in ends) else "out of"
        return f"may move {where} its interval, from {write(drawn.value)} to {' or '.join(map(write, ends))}"

    def _sign(self, drawn: Estimate, span: tuple[float, float]) -> str:
        side = _side(*span, self.scale)
        was_open = _side(drawn.low, drawn.high, self.scale) == 0
        if not self.scale.is_ratio:
            if side == 0:
                return "its sign stays open" if was_open else "its sign is in doubt"
            return "its sign holds" if self.keeps_its_sign else "its sign changes"
        null = f"{self.scale.null:g}"
        if side == 0:
            return f"it may {'still' if was_open else 'then'} lie either side of {null}"
        return f"it {'stays' if self.keeps_its_sign else 'moves'} {'above' if side > 0 else 'below'} {null}"


def stays_near(drawn: Estimate, figures: Sequence[Estimate], scale: Scale) -> bool:
    """Say whether some figures, and both ends of their intervals, are nearly those of the one as drawn."""
    link = scale.to_link
    most = _SLIGHT_SHIFT * (link(drawn.high) - link(drawn.low)) / STANDARD_ERRORS_WIDE
    pairs = (zip(_numbers(one), _numbers(drawn), strict=True) for one in figures)
    return all(abs(link(moved) - link(unmoved)) <= most for pair in pairs for moved, unmoved in pair)


def find_movement(impact: Impact, rows: Sequence[EstimateRow], scale: Scale) -> Movement | None:
    """Return what the rivals and the violated assumptions do to an estimate. None if none of them changes it."""
    first, *others = (row for row in rows if row.is_comparable)
    changed = [row for row in others if row.role == RIVAL or (row.status == VIOLATED and row.estimate)]
    if impact.status != AT_RISK or not changed or not any(row.estimate for row in (first, *changed)):
        return None

    may_stand = bool(first.rivals) or not any(row.role == RIVAL for row in changed)
    explanations = [first, *changed] if may_stand else changed
    explanations += _unsettling_the_sign(impact, others, explanations, scale)
    figures = tuple(row.estimate for row in explanations if row.estimate)
    blank = next((row for row in changed if row.estimate is None), None)

    extremes = [min(figures, key=lambda one: one.low), max(figures, key=lambda one: one.high)] if figures else []
    if first.estimate and figures:
        extremes += _farthest(first.estimate, figures, scale)
    quoted = [next(row for row in explanations if row.estimate is one) for one in extremes]
    quoted += [blank] if blank else []
    is_whole = impact.reason.kind in _SHOWN_RISKS and len(impact.arms) <= 2  # The rows follow only two of the arms.
    return Movement(scale, first.estimate, figures, blank, tuple(quoted), is_whole)


def _unsettling_the_sign(
    impact: Impact, rows: Sequence[EstimateRow], explanations: Sequence[EstimateRow], scale: Scale
) -> list[EstimateRow]:
    """The row that takes the impact's range across the null, if the explanations alone do not.

    That range also allows for the assumptions that passed their tests. The sign is never said to hold against it.
    """
    sides = {_side(row.estimate.low, row.estimate.high, scale) for row in explanations if row.estimate}
    if impact.range is None or sides not in ({1}, {-1}) or _side(*impact.range, scale) != 0:
        return []
    end = impact.range[0 if sides == {1} else 1]
    return [row for row in rows if row.status == NOT_VIOLATED and row.estimate and end in _numbers(row.estimate)][:1]


def _side(low: float, high: float, scale: Scale) -> int:
    """1 for an interval above the null, -1 for one below it, and 0 for one that holds it."""
    return 1 if low > scale.null else -1 if high < scale.null else 0


def _farthest(drawn: Estimate, figures: Sequence[Estimate], scale: Scale) -> list[Estimate]:
    """The figure that lies farthest from the drawn one, and that on the other side if it leaves the interval too."""
    lowest, highest = min(figures, key=lambda one: one.value), max(figures, key=lambda one: one.value)
    if lowest.value < drawn.low and highest.value > drawn.high:
        return [lowest, highest]
    return [max(lowest, highest, key=lambda one: abs(scale.to_link(one.value) - scale.to_link(drawn.value)))]


def _numbers(estimate: Estimate) -> tuple[float, float, float]:
    return estimate.value, estimate.low, estimate.high
