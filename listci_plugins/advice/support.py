"""Two more questions of the same data: is each drawn edge needed, and how well does the graph fit as a whole?"""

import math
import time
from itertools import islice

from scipy.special import chdtrc

from ..core.bits import BitGraph
from ..core.cover import SeparablePairs, list_cover_x
from ..core.diagram import Diagram
from ..core.listing import arrange_near, list_statements
from ..core.naming import attach_names
from ..core.selection import given_selection
from ..core.statement import Independence, Link
from ..refutation.records import UNTESTABLE, Fit
from ..refutation.study import OutOfTimeError, Study
from .records import NO_EVIDENCE, SUPPORTED, Support
from .story import edges_of

_MOST_PAIRS = 20  # Tested for one edge of a hidden node.


def support_edges(study: Study, diagram: Diagram, graph: BitGraph) -> list[Support]:
    limit, before = study.options.time_limit, SeparablePairs(graph)
    deadline = math.inf if limit is None else time.monotonic() + limit
    found = []
    for edge in edges_of(diagram.graph):
        try:
            if time.monotonic() > deadline:
                raise OutOfTimeError
            found.append(_support(study, edge, _implied_without(diagram, graph, edge, before), deadline))
        except OutOfTimeError:
            found.append(Support(edge, UNTESTABLE, reason="the time limit was reached"))
    return found


def _implied_without(diagram: Diagram, graph: BitGraph, edge: Link, before: SeparablePairs) -> list[Independence]:
    """The independence of the edge's own ends, if its removal implies one, and else the others that it implies."""
    fewer = arrange_near(diagram.without_edge(edge).projected, graph.names)
    ends = {edge[0], edge[2]}
    if ends <= set(diagram.observed) and frozenset(ends) not in before:
        masks = given_selection(fewer, max(map(fewer.number.__getitem__, ends)), list_cover_x)
        for x, y, given in attach_names(fewer.names, masks):
            if other := tuple(ends.intersection(y)):
                return [Independence(x, other, given)]
    new = {
        frozenset((*x, other)): Independence(x, (other,), given)
        for x, y, given in list_statements(fewer, "cover")
        for other in y
        if frozenset((*x, other)) not in before
    }
    return list(new.values())[:_MOST_PAIRS]


def _support(study: Study, edge: Link, statements: list[Independence], deadline: float) -> Support:
    rows = study.alone(statements, deadline)
    if not (tested := [row for row in rows if row.pvalue is not None]):
        return Support(edge, UNTESTABLE, reason=rows[0].reason if rows else "its removal would imply no independence")
    best = min(tested, key=lambda row: (row.pvalue, -(row.effect_size or 0)))
    pvalue = min(1.0, (best.pvalue or 0.0) * len(tested))
    status = SUPPORTED if pvalue <= study.options.alpha else NO_EVIDENCE
    return Support(edge, status, best.effect_size, pvalue, best.effect_low, best.effect_high, str(best.statement))


def local_statements(graph: BitGraph) -> list[Independence]:
    """Each node's first statement. Without hidden nodes, their tests are independent of each other (Shipley 2000)."""
    firsts = (masks for x in range(len(graph.names)) for masks in islice(given_selection(graph, x, list_cover_x), 1))
    return list(attach_names(graph.names, firsts))


def fishers_c(study: Study, graph: BitGraph) -> Fit | None:
    deadline = None if study.options.time_limit is None else time.monotonic() + study.options.time_limit
    try:
        pvalues = [row.pvalue for row in study.alone(local_statements(graph), deadline) if row.pvalue is not None]
    except OutOfTimeError:
        return None
    statistic = -2 * sum(math.log(max(pvalue, 1e-300)) for pvalue in pvalues)
    return Fit(statistic, 2 * len(pvalues), float(chdtrc(2 * len(pvalues), statistic))) if pvalues else None
