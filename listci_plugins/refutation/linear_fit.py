"""The verdict of ``method="sem"``, as findings with one row."""

from scipy.special import chdtrc, ndtri

from ..citests.protocol import UntestableError
from ..constraints.linear_model import LinearModel
from ..constraints.sem import fit_model
from ..core.blocks import join_blocks
from ..core.diagram import Diagram
from ..core.graph import MixedGraph
from ..core.statement import LINEAR, Constraint
from .records import NOT_VIOLATED, UNTESTABLE, VIOLATED, Findings, Fit, Row
from .study import Study

_QUICK_NODES = 40  # Up to so many, a linear model's degrees of freedom take milliseconds.


def judge_model(study: Study, diagram: Diagram) -> Findings:
    table, options = study.table, study.options
    rows = table.count(table.complete(table.columns))
    notes = [f"Only the {rows:,} rows with no missing value were used."] * (rows < table.rows)
    try:
        fit = fit_model(table, _linear_graph(diagram), options.sample_size is None)
    except UntestableError as error:
        row = Row(Constraint(LINEAR, (), (), (), ()), rows, UNTESTABLE, str(error))
        return Findings(diagram, (row,), False, (*notes, f"The linear model is untestable: {error}."))
    (x, y, missed), is_violated = fit.worst[0], fit.pvalue <= options.alpha
    size, margin = abs(missed), float(ndtri(0.975)) / fit.sample.effective**0.5
    figures = fit.pvalue, fit.pvalue, size, max(size - margin, 0.0), min(size + margin, 1.0)
    status = VIOLATED if is_violated else NOT_VIOLATED
    row = Row(Constraint(LINEAR, (x,), (y,), (), ()), fit.sample.size, status, "", *figures, y, x, fit.sample.effective)
    if is_violated:
        notes.append("Either the graph is wrong, or its effects are not linear and the same for every row.")
    pairs = "; ".join(f"{u} and {v} ({missed:+.3f})" for u, v, missed in fit.worst if abs(missed) >= size / 100)
    notes.append(f"The correlations that the model misses most, as observed less fitted: {pairs}.")
    return Findings(
        diagram, (row,), True, tuple(notes), fit=Fit(fit.statistic, fit.df, float(chdtrc(fit.df, fit.statistic)))
    )


def has_linear_constraints(diagram: Diagram) -> bool:
    is_quick = 1 < len(diagram.observed) <= len(diagram.graph.nodes) <= _QUICK_NODES
    return is_quick and LinearModel(_linear_graph(diagram), diagram.observed).degrees_of_freedom() > 0


def _linear_graph(diagram: Diagram) -> MixedGraph:
    """A linear model solves its feedback loops, so only the unspecified groups become blocks."""
    free = {node for group in diagram.unspecified for node in group}
    return join_blocks(diagram.graph, [block for block in diagram.blocks if free.intersection(block)])
