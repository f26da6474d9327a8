"""The table of assumptions, for the summary, the page and the forest plot."""

from collections.abc import Sequence

from ..core.identification import FRONT_DOOR, INSTRUMENT
from ..effects.records import Assumption, Impact
from ..refutation.records import NOT_VIOLATED, UNTESTABLE, VIOLATED
from ..repair.records import spell_edge
from . import words
from .estimates import figure_cells, figure_format, short_method
from .records import Effect

_MOST_EDITS = 6  # That the page names for one assumption. The JSON has them all.


def representative(impact: Impact, assumptions: Sequence[Assumption], most: int) -> list[Assumption]:
    """Choose a few of these assumptions to show, in their order.

    The violated ones are taken first, then an unused column that takes the estimate out of its interval, then the first
    of each sort, and then the rest.
    """
    first_of_sort: dict[object, Assumption] = {}
    for one in assumptions:
        first_of_sort.setdefault(_sort_of(one), one)
    violated = [one for one in assumptions if one.status == VIOLATED]
    others = [one for one in assumptions if not _is_about_order(one)]
    decisive = [one for one in assumptions if _is_decisive_column(one, impact)]
    chosen = list(dict.fromkeys(map(id, [*violated[:2], *decisive[:1], *first_of_sort.values(), *others])))[:most]
    return [one for one in assumptions if id(one) in chosen]


def short_table(effect: Effect, impact: Impact, most: int, with_robustness: bool) -> tuple[list[tuple[str, ...]], int]:
    """Return a few rows, each with the text, the estimate, its interval and the status, and the count of the rest.

    The assumptions about the order in time share one row, since one option settles them all.
    """
    about_order = [one for one in impact.assumptions if _is_about_order(one)]
    style = figure_format(impact)
    rows: list[tuple[str, ...]] = []
    left_out = len(impact.assumptions)
    for one in representative(impact, impact.assumptions, most):
        if _is_about_order(one) and len(about_order) > 1:
            rows.append((_order_in_words(about_order, effect), "", "", f"{UNTESTABLE}; say so with tiers="))
            left_out -= len(about_order)
        else:
            rows.append(
                (words.printable(one.text), *figure_cells(one.estimate, style), _remark(one, effect, with_robustness))
            )
            left_out -= 1
    return rows, left_out


def edits(assumption: Assumption) -> str:
    """Name the edits that would break an assumption."""
    names = [*map(spell_edge, assumption.edges), *(f"{spell_edge(arrow)} reversed" for arrow in assumption.reversals)]
    return words.names(names, _MOST_EDITS)


def _sort_of(assumption: Assumption) -> object:
    if _is_about_order(assumption):
        return "order"
    if assumption.robustness_value is not None:
        return "hidden cause", assumption.robustness_value  # Each slope of a mediation has its own.
    if assumption.status in (VIOLATED, NOT_VIOLATED):
        return "tested"
    return "edges" if assumption.edges else "column"


def _is_decisive_column(assumption: Assumption, impact: Impact) -> bool:
    own, other = impact.revised or impact.present, assumption.estimate
    return _sort_of(assumption) == "column" and bool(own and other and not own.low <= other.value <= own.high)


def _is_about_order(assumption: Assumption) -> bool:
    return bool(assumption.reversals) and not assumption.edges and assumption.status == UNTESTABLE


def _order_in_words(about_order: Sequence[Assumption], effect: Effect) -> str:
    causes = {cause for one in about_order for cause, _, _ in one.reversals}
    if effect.strategy and causes <= set(effect.strategy.covariates):
        return f"the covariates come before {words.names(effect.treatment)}"
    return "the arrows point as drawn"


def _remark(assumption: Assumption, effect: Effect, with_robustness: bool) -> str:
    strategy, drawn = assumption.strategy, effect.strategy
    if with_robustness and assumption.status == UNTESTABLE and assumption.robustness_value is not None:
        return f"{assumption.status}; robustness value {assumption.robustness_value:.1%}"
    is_untested = assumption.status == UNTESTABLE and assumption.edges and assumption.estimate
    if is_untested and strategy and strategy.kind == INSTRUMENT:
        return f"{UNTESTABLE}; {words.names(strategy.through, 2)} too weak as an instrument"
    if strategy and drawn and strategy.kind in (INSTRUMENT, FRONT_DOOR) and strategy.through != drawn.through:
        return f"{assumption.status}, {short_method(strategy._replace(covariates=()), None)}"
    if strategy and drawn and strategy.kind != drawn.kind:
        return f"{assumption.status}, by {strategy.kind}"
    return assumption.status
