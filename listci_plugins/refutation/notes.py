"""Choose the notes on how far a run went, and on what else the graph implies."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median

from scipy.special import ndtri

from ..constraints.sem import LinearModel
from ..core.bits import BitGraph
from ..core.diagram import Diagram
from ..core.listing import EXTENDED
from ..core.nested import list_constraints
from ..core.statement import INEQUALITY, kind_of
from ..data.loading import Loaded
from ..messages import Message, note, reasons, verdict
from ..sampling import Dataset
from .linear_fit import linear_graph
from .options import Options
from .plan import COVER_SHARE, Plan
from .records import NOT_VIOLATED, UNTESTABLE, Findings, Row

_POWER = 0.8  # With which a subsample is said to show a dependence.
_QUICK_NODES = 40  # Up to so many, a linear model's degrees of freedom take milliseconds.
_MANY_AMONG_ROOTS = 3  # Violations. One or two may well be missing edges.
_TETRAD = 4  # With so many children of one hidden node, a linear model restricts their covariances (Spearman 1904).


def describe_run(
    dataset: Dataset, options: Options, plan: Plan, rows: Sequence[Row], why_stopped: Message | None
) -> Iterator[Message]:
    """Yield the notes on which statements were tested, and on which rows."""
    if not plan.statements:
        yield verdict.nothing_implied(options.method == EXTENDED)
        return
    if len(rows) < len(plan.statements) or not plan.is_whole:
        why = why_stopped or reasons.list_too_long(options.method)
        yield verdict.partial_run(len(rows), why, plan.cover_size, COVER_SHARE)
    untestable = [row for row in rows if row.status == UNTESTABLE]
    if untestable:
        yield verdict.untestable_statements(len(untestable), len(rows), untestable[0].reason)
    partly_tested = [row for row in rows if row.reason and row.status != UNTESTABLE]
    if partly_tested:
        yield verdict.partly_tested_statements(len(partly_tested), len(rows), partly_tested[0].reason)
    if any(kind_of(row.statement) == INEQUALITY and row.status == NOT_VIOLATED for row in rows):
        yield verdict.WEAK_INEQUALITY
    with_gaps = [variable.name for variable in dataset.variables if variable.present is not None]
    if with_gaps:
        yield verdict.missing_values(with_gaps)
    design = dataset.design
    if design.groups and len(design.varying_within) > 1:
        yield verdict.compared_within_groups(design.groups.name, design.period is not None)
    if design.lags:
        yield verdict.instrumented_lags(lag.name for lag in design.lags)
    if options.correction == "none" and len(rows) > 1:
        yield verdict.NO_CORRECTION


def describe_subsample(loaded: Loaded, options: Options, findings: Findings) -> Iterator[Message]:
    """If only a sample of the table was tested, yield a note with the smallest effect size that it can show."""
    if not loaded.total_rows:
        return
    sizes = [row.effective_n or row.n for row in findings.rows if row.pvalue is not None]
    visible = None
    if sizes:
        # A correlation's standard error is about 1/sqrt(n), and the strictest step of the correction is Bonferroni's.
        level = options.alpha if options.correction == "none" else options.alpha / len(sizes)
        visible = min(options.tolerance + (ndtri(_POWER) - ndtri(level / 2)) / median(sizes) ** 0.5, 1)
    yield verdict.subsample(len(loaded.frame), loaded.total_rows, loaded.how, visible)


def describe_roots(findings: Findings) -> Iterator[Message]:
    """Yield a hint if many violations are between nodes with no cause, which are seldom meant to be independent."""
    graph = findings.diagram.projected
    effects = {effect for _, effect in graph.directed_edges}
    among_roots = [row for row in findings.violations if not effects & {row.subject, row.strongest}]
    if len(among_roots) >= _MANY_AMONG_ROOTS:
        yield note("correlated_roots", "If the covariates may be related, list them in unspecified=[[...]].")


def describe_untested(diagram: Diagram, graph: BitGraph, options: Options, plan: Plan) -> Iterator[Message]:
    """Yield a note if the graph implies more than the method tests."""
    if diagram.selected:
        yield verdict.given_selection(diagram.selected)
    if options.statements is not None or diagram.selected or diagram.origin == "class":
        return
    if options.event is not None:  # The methods that these notes point to can't take a censored time.
        return
    if options.method != EXTENDED and not options.sample_size:
        constraint = next(list_constraints(graph), None)
        if constraint:
            yield verdict.implies_constraints(constraint)
    only_inequalities = all(kind_of(statement) == INEQUALITY for statement in plan.statements)
    if (only_inequalities or _has_common_factor(diagram)) and _has_linear_constraints(diagram):
        yield verdict.IMPLIES_LINEAR_CONSTRAINTS


def _has_common_factor(diagram: Diagram) -> bool:
    n_children = Counter(cause for cause, _ in diagram.graph.directed_edges)
    return any(n_children[node] >= _TETRAD for node in diagram.hidden)


def _has_linear_constraints(diagram: Diagram) -> bool:
    if len(diagram.observed) < 2 or len(diagram.graph.nodes) > _QUICK_NODES:
        return False
    return LinearModel(linear_graph(diagram), diagram.observed).degrees_of_freedom() > 0
