"""What a DoWhy model claims, where DoWhy has drawn all or part of its graph from a few arguments.

DoWhy draws the covariates as independent roots. The user never said that they are.
"""

from dataclasses import replace
from itertools import combinations, product
from typing import Any

from ..core.bits import BitGraph, union
from ..core.diagram import Diagram
from ..core.graph import MixedGraph
from ..core.identification import ADJUSTMENT
from ..core.statement import Link
from ..errors import mention

_CHECK_MORE = "To check more, draw what causes what, and pass it as CausalModel(..., graph=...)."


def loosen(model: Any, diagram: Diagram) -> Diagram:
    """Take back what the graph of a CausalModel, or a CausalGraph, says and its arguments don't."""
    graph = getattr(model._graph, "_graph", model._graph)
    if _is_generated(graph, diagram):
        return _from_arguments(diagram)
    if getattr(model, "_missing_nodes_as_confounders", False) and _may_have_added(diagram, model._data):
        return _with_added_confounders(diagram)
    return diagram


def _is_generated(graph: Any, diagram: Diagram) -> bool:
    """DoWhy keeps no flag, but it draws the treatments and the outcomes bold, and points every edge at them."""
    ends = {*diagram.treatment, *diagram.outcome}
    bold_nodes = {node for node, width in graph.nodes(data="penwidth") if width == 2}
    bold_edges = {(u, v) for u, v, width in graph.edges(data="penwidth") if width == 2}
    is_bold = bool(ends) and bold_nodes == ends and bold_edges == set(product(diagram.treatment, diagram.outcome))
    return is_bold and all(v in ends for _, v in graph.edges())


def _from_arguments(diagram: Diagram) -> Diagram:
    treatment, outcome = diagram.treatment, diagram.outcome
    causes = {u for u, v in diagram.graph.directed_edges if v in outcome}
    others = [node for node in diagram.graph.nodes if node not in (*treatment, *outcome)]
    covariates, instruments = (tuple(n for n in others if (n in causes) == wanted) for wanted in (True, False))
    pairs = [*combinations(treatment, 2), *combinations(outcome, 2)]
    free = ["the common causes and effect modifiers"] * (len(covariates) > 1) + ["the instruments"] * (
        len(instruments) > 1
    )
    note = "DoWhy generated this graph from the model's arguments, so only what they say is checked."
    note += f" There is no claim among {', nor among '.join(free)}." if free else ""
    # One uses an instrument for fear of a hidden cause. An estimate by adjustment, though, claims that there is none.
    if instruments and not (diagram.estimated_by and diagram.estimated_by.kind == ADJUSTMENT):
        pairs += product(treatment, outcome)
        note += " The treatment and the outcome may be confounded."
    links: list[Link] = [(u, "<->", v) for u, v in pairs]
    diagram = diagram.leave_unspecified(group for group in (covariates, instruments) if len(group) > 1)
    return replace(diagram.with_edges(links), instruments=instruments, notes=(*diagram.notes, f"{note} {_CHECK_MORE}"))


def _may_have_added(diagram: Diagram, data: Any) -> bool:
    """DoWhy marks no column that it adds, but it adds them last, as plain confounders."""
    last, ends = diagram.graph.nodes[-1], (*diagram.treatment, *diagram.outcome)
    edges = {edge for edge in diagram.graph.directed_edges if last in edge}
    return last in data.columns and edges == set(product([last], ends))


def _with_added_confounders(diagram: Diagram) -> Diagram:
    """Nothing was said of how the added columns relate to each other, or to the other causes of the outcome."""
    whole = BitGraph(diagram.graph)
    effects = whole.named(union(whole.descendants, whole.mask([*diagram.treatment, *diagram.outcome])))
    kept = [(u, v) for u, v in diagram.graph.directed_edges if u not in diagram.treatment]
    cut = BitGraph(MixedGraph(diagram.graph.nodes, kept))
    causes = set(cut.named(union(cut.ancestors, cut.mask(diagram.outcome)))) - set(effects)
    if len(group := [node for node in diagram.observed if node in causes]) < 2:
        return diagram
    note = (
        f"With missing_nodes_as_confounders, DoWhy generated part of this graph from the columns that it lacked, so "
        f"there is no claim among the covariates {mention(group)}. To check more, draw every column in graph=."
    )
    return replace(diagram.leave_unspecified([group]), notes=(*diagram.notes, note))
