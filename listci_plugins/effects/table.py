"""The one table of an impact's figures. `Impact.to_frame`, the summary, the page, the plot and the write-up show it.

It is made from the records alone, so a stored result has it too. Rivals that have one strategy have one figure, and so
one row. That row is named by the edge that changes the strategy, in the study's own words.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..core.identification import Strategy
from ..core.statement import Link, Node
from .records import Assumption, Estimate, Impact, Rival, Subject

AS_DRAWN, RIVAL, ASSUMPTION = "as drawn", "rival", "assumption"  # The role of a row.
EXPLORATORY, REVISED = "exploratory", "revised"  # The status of a rival's row, and of a revised figure that has none.
YOUR_COVARIATES, GRAPHS_COVARIATES = "with your covariates", "with the graph's covariates"  # Beside a regression.
NOT_IDENTIFIED = "nothing identifies it"
_ANY_RIVAL = "in a graph that fits"  # No edge can name it, as the strategy fails in the drawn graph too.
_MOST_EDGES = 2  # That a reader can take in as one explanation.
_COLUMNS = {
    **dict.fromkeys(("role", "label", "strategy"), object),
    **dict.fromkeys(("estimate", "low", "high"), "Float64"),
    "rows": "Int64",
    "status": object,
}


class EstimateRow(NamedTuple):
    """One figure, or the lack of one.

    Attributes
    ----------
    role, label, status : str
    estimate : Estimate or None
    method : str
        The strategy in words.
    strategy : Strategy or None
        None if there is none, or if only its words are known.
    edges : tuple of edges
        Those that the label of a rival names. A reversed arrow points its new way.
    rivals : tuple of Rival
        The graphs that give this figure, best first.
    assumption : Assumption or None
    is_comparable : bool
        False for the effect of another arm, and for the figure of another estimator.
    is_own : bool
        Whether the figure is that of the user's own estimator.
    """

    role: str
    label: str
    status: str
    estimate: Estimate | None
    method: str
    strategy: Strategy | None = None
    edges: tuple[Link, ...] = ()
    rivals: tuple[Rival, ...] = ()
    assumption: Assumption | None = None
    is_comparable: bool = True
    is_own: bool = False


def estimate_rows(impact: Impact, subject: Subject) -> tuple[EstimateRow, ...]:
    """Return the estimate as drawn, any other arms, the rivals' other figures, the user's own, and the assumptions."""
    statuses = {AS_DRAWN: impact.status, RIVAL: EXPLORATORY}
    own = [
        EstimateRow(
            one.role,
            one.label,
            one.status or statuses[one.role],
            one.estimate,
            one.method,
            one.strategy,
            is_comparable=False,
            is_own=True,
        )
        for one in subject.own_figures
    ]
    assumed = [
        EstimateRow(ASSUMPTION, one.text, one.status, one.estimate, _method(one.strategy), one.strategy, assumption=one)
        for one in impact.assumptions
    ]
    return (*_drawn_rows(impact, subject), *_rival_rows(impact, subject), *own, *assumed)


def to_frame(impact: Impact, subject: Subject) -> Any:
    """Return the table as a pandas DataFrame. An absent figure is pandas.NA, as in the frame of the statements."""
    import pandas as pd

    records = []
    for row in estimate_rows(impact, subject):
        figure = row.estimate
        numbers = (figure.value, figure.low, figure.high, figure.rows) if figure else (None,) * 4
        records.append((row.role, row.label, row.method, *numbers, row.status))
    columns = zip(_COLUMNS.items(), zip(*records, strict=True), strict=True)
    return pd.DataFrame({name: pd.Series(cells, dtype=dtype) for (name, dtype), cells in columns})


def _method(strategy: Strategy | None) -> str:
    return str(strategy or NOT_IDENTIFIED)


def _drawn_rows(impact: Impact, subject: Subject) -> Iterator[EstimateRow]:
    """The first row also holds the rivals that leave the estimate as it is."""
    unchanged = tuple(rival for rival in impact.rivals if _keeps_the_strategy(rival, subject))
    method = impact.present_method or NOT_IDENTIFIED
    name = YOUR_COVARIATES if subject.is_regression else AS_DRAWN
    first = EstimateRow(AS_DRAWN, name, impact.status, impact.present, method, subject.strategy, rivals=unchanged)
    if len(impact.arms) <= 2:
        yield first
        return
    reference, *others = impact.arms
    labelled = [(f"{name}, {arm.label} against {reference.label}", arm.effect) for arm in others]
    followed = next((label for label, effect in labelled if effect and effect == impact.present), name)
    yield first._replace(label=followed)
    for label, effect in labelled:
        if label != followed:
            yield first._replace(label=label, estimate=effect, rivals=(), is_comparable=False)


def _rival_rows(impact: Impact, subject: Subject) -> Iterator[EstimateRow]:
    # A revised estimate has no rival if the drawn graph itself needs another strategy, or if an old release stored it.
    if impact.revised and not impact.rivals and impact.revised_method != impact.present_method:
        label = GRAPHS_COVARIATES if subject.mended else REVISED
        yield EstimateRow(RIVAL, label, REVISED, impact.revised, impact.revised_method, subject.mended)

    by_strategy: dict[object, list[Rival]] = {}
    for rival in impact.rivals:
        if not _keeps_the_strategy(rival, subject):
            by_strategy.setdefault(_unordered(rival.strategy), []).append(rival)

    named: dict[tuple[Link, ...], Rival] = {}
    as_drawn = subject._replace(strategy=subject.mended or subject.strategy)
    for best, *others in by_strategy.values():
        if _keeps_the_strategy(best, as_drawn):
            edges: tuple[Link, ...] = ()
            label = GRAPHS_COVARIATES
        else:
            edges, is_enough = _naming_edges(best, as_drawn, impact.threats, named)
            named[edges] = best
            label = f"if {', and '.join(_in_words(edge, best) for edge in edges)}" if edges else _ANY_RIVAL
            label += "" if is_enough else ", among other faults"
        method = _method(best.strategy)
        yield EstimateRow(RIVAL, label, EXPLORATORY, best.estimate, method, best.strategy, edges, (best, *others))


def _keeps_the_strategy(rival: Rival, subject: Subject) -> bool:
    return _unordered(rival.strategy) == _unordered(subject.strategy)


def _unordered(strategy: Strategy | None) -> object:
    return strategy and (strategy.kind, frozenset(strategy.covariates), frozenset(strategy.through))


def _naming_edges(
    rival: Rival, subject: Subject, threats: Sequence[Link], named: dict[tuple[Link, ...], Rival]
) -> tuple[tuple[Link, ...], bool]:
    """Choose the few edges of a rival that change the strategy, and that tell it from the rivals ``named`` so far.

    Also returns whether they change it by themselves. If that takes a long chain of edges, one stands for all.
    """
    roles = {*subject.treatment, *subject.outcome}
    changed = _nodes_of(rival.strategy) ^ _nodes_of(subject.strategy)
    used = {edge for edges in named for edge in edges}

    def remoteness(edge: Link) -> tuple[int, ...]:
        ends = {edge[0], edge[2]}
        place = threats.index(edge) if edge in threats else 0  # Of a shared cause's pairs, the most dependent is first.
        return edge in used, edge not in threats, len(ends - roles), len(ends - changed), edge[1] == "<->", place

    nearest_first = sorted(_new_edges(rival), key=remoteness)
    edges = _breaking(rival, subject, nearest_first)
    is_enough = len(edges) <= _MOST_EDGES
    edges = edges if is_enough else edges[:1]
    for edge in nearest_first:
        if edges not in named:
            break
        if edge not in (*_new_edges(named[edges]), *edges):
            edges = (*edges, edge)
    return edges, is_enough


def _new_edges(rival: Rival) -> list[Link]:
    return [*rival.added, *(arrow[::-1] for arrow in rival.reversed)]


def _nodes_of(strategy: Strategy | None) -> set[Node]:
    return {*strategy.covariates, *strategy.through} if strategy else set()


def _breaking(rival: Rival, subject: Subject, edges: Sequence[Link]) -> tuple[Link, ...]:
    """Of a rival's edges, some that break the drawn strategy together, and of which none can be spared.

    The earlier edges are preferred. None is needed if the strategy fails in the drawn graph itself.
    """

    def breaks(added: Sequence[Link]) -> bool:
        graph = rival.drawn.imagine(added)
        return not (subject.strategy and subject.strategy.holds(graph, subject.treatment, subject.outcome))

    if not breaks(edges):  # As when a reversal takes away an arrow that an instrument needs.
        return tuple(edges[:1])
    needed: list[Link] = []
    while not breaks(needed):
        # The edge with which the strategy first breaks is needed, and those after it are not.
        last = bisect_left(range(len(edges)), True, key=lambda end: breaks([*needed, *edges[: end + 1]]))
        needed.insert(0, edges[last])
    return tuple(needed)


def _in_words(edge: Link, rival: Rival) -> str:
    cause, kind, effect = edge
    if kind == "<->":
        return f"{cause} and {effect} share a hidden cause"
    return f"{cause} affects {effect}{', not the reverse' if edge[::-1] in rival.reversed else ''}"
