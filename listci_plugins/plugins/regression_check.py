"""Check the graph behind a user's regression, judge its covariates, and refit it with those that it should have."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from scipy.special import stdtrit

from ..adapters import read_claims
from ..api.adviser import Adviser
from ..api.refute import refute_for_host
from ..api.result import Refutation, adviser_of
from ..core.controls import CONFOUNDER, MEDIATOR, NOT_IN_THE_GRAPH, find_roles, hidden_nodes_needed, nearest_valid_set
from ..core.diagram import Diagram
from ..core.estimand import ATE, NIE, read_estimand_type
from ..core.hosts import HostAnalysis
from ..core.identification import ADJUSTMENT, Strategy, find_mediators
from ..core.statement import Node, Nodes
from ..effects.question.query import EffectQuery
from ..effects.records import UNAFFECTED, UNCHECKED, Estimate, Impact, Refit, Regression, Subject
from ..effects.scales import DIFFERENCE, ODDS_RATIO, RATIO
from ..effects.table import GRAPHS_COVARIATES, RIVAL, estimate_rows
from ..errors import DataError, GraphError, mention
from ..helpers.deadline import Deadline
from ..messages import WARNING, Message, reasons
from ..messages import regressions as messages
from ..messages.hosts import NOT_REPRODUCED
from ..refutation.options import Options
from ..refutation.records import NOT_REFUTED
from ..refutation.runner import progress_bar
from ..report.estimates import axis_of
from ..report.movement import STANDARD_ERRORS_WIDE
from ..report.records import HostFigure
from .formula_model import FormulaModel
from .refits import Attempt, is_reproduced
from .regression_models import FunctionModel, UserModel
from .statsmodels_refits import can_refit

_SAME = 0.01  # In standard errors. Two optimisers, or two starts, leave a figure closer than this.
_ROUNDING = 1e-9  # Relative. It matters only for data without noise.
# Of the test that the clusters confound the estimate. Its false alarms add to those of the graph's tests, and clustered
# standard errors run small, so that a level of 0.01 raised them in 2% of sound trials.
_LEVEL = 0.001
_FAR = 3  # In standard errors of the marginal figure. Two sound figures from the same rows are seldom one apart.
_MOST_STRETCH = 2  # A margin on what non-collapsibility can explain, since the rule for that is rough.
_HIGH_RISK = 0.9  # Above it, a risk ratio is near 1 whatever the odds ratio or the hazard ratio.


def check_regression(graph: Any, fit: Any, data: Any, options: dict[str, Any]) -> Refutation:
    """See `listci_plugins.refute_regression`."""
    # 1. Read the regression, and check the graph for its covariates.
    model = _read(graph, fit, data, options)
    analysis = _describe(model)
    ends = {"treatment": (model.treatment,), "outcome": (model.outcome,)}
    diagram = replace(model.diagram, **ends, adjustment=None, instruments=(), marked_strategy=None)  # type: ignore[arg-type]
    left = {name: value for name, value in model.options.items() if name not in (*ends, "adjustment")}
    result = refute_for_host(diagram, model.data, analysis, left)
    adviser = adviser_of(result)
    if not model.has_marginal:
        _withhold_figures(adviser)
    query, impact = adviser.query, adviser.impact
    if query is None or impact is None:
        raise GraphError(f"{model.treatment!r} and {model.outcome!r} must be two observed nodes of the graph.")

    # 2. Judge the covariates in the graph as drawn.
    roles = find_roles(diagram, model.treatment, model.outcome, model.covariates)
    strategy = replace(query, diagram=_unselected(diagram)).identify(_unselected(diagram).projected)
    valid_set, on_selection = _despite_selection(model, query, _regressors(strategy, query))
    said = [on_selection] if on_selection else []
    said += _judge(model, query, roles, valid_set)
    adjusts_rightly = valid_set is not None and set(valid_set) == set(_in_graph(model))
    strategy_instead = None if valid_set is None or adjusts_rightly else strategy
    if on_selection and adjusts_rightly:
        _lift_selection(adviser, on_selection)

    # 3. Refit the model: unchanged, with the graph's covariates, and with those of each rival.
    refits: list[Refit] = []
    risk = ""
    if isinstance(model, FormulaModel) and (withheld := _why_not_refitted(model)):
        said.append(withheld)
        risk = "" if withheld is messages.INTERVAL_NOT_REPRODUCED else NOT_REPRODUCED
    elif model.estimate:
        rows = estimate_rows(
            impact, Subject(query.treatment, query.outcome, analysis.strategy, (), True, strategy_instead)
        )
        of_rivals = [(row.label, _regressors(row.strategy, query)) for row in rows if row.role == RIVAL]
        refits += _refit_all(model, [(GRAPHS_COVARIATES, valid_set), *of_rivals], adviser.study.options, said)
        risk = messages.CLUSTERS_CONFOUND if _clusters_confound(model) else ""

    # 4. Hand all that to the result.
    said += [*model.messages, *_where_figures_part(model, refits, impact)]
    adviser.host = HostFigure(
        model.name,
        None,
        risk=risk,
        warnings=tuple(dict.fromkeys(one for one in said if one.severity == WARNING)),
        regression=Regression(model.estimate, roles, tuple(refits)),
        measure=model.measure,
        mended=strategy_instead,
        remarks=tuple(one for one in said if one.severity != WARNING),
    )
    return result


def _read(graph: Any, fit: Any, data: Any, options: dict[str, Any]) -> UserModel:
    claims = (options.get("latents", ()), options.get("unspecified", ()), options.get("feedback", False))
    diagram = read_claims(graph, *claims)
    if diagram.origin == "class":
        raise GraphError("A learned class of graphs leaves the covariates' roles open. Orient it, as lp.to_dag does.")
    if options.get("instrument") is not None or read_estimand_type(options.get("estimand_type") or ATE) == NIE:
        raise GraphError("A regression's coefficient uses no instrument, and is no indirect effect. Use refute_graph.")
    if can_refit(fit):
        return FormulaModel(diagram, fit, data, options)
    if callable(fit):
        return FunctionModel(diagram, fit, data, options)
    raise DataError(messages.unreadable_fit(type(getattr(fit, "model", None) or fit).__name__))


def _in_graph(model: UserModel) -> Nodes:
    """The nodes that the model adjusts for."""
    return tuple(node for node in model.covariates if node in model.diagram.graph.nodes and node not in model.modifiers)


def _unselected(diagram: Diagram) -> Diagram:
    return replace(diagram, selected=())


def _describe(model: UserModel) -> HostAnalysis:
    """For a direct effect, the mediators among the covariates are those that are held fixed."""
    nodes, kind = _in_graph(model), read_estimand_type(model.options.get("estimand_type") or ATE)
    mediators = () if kind == ATE else find_mediators(model.diagram.graph, [model.treatment], [model.outcome])
    covariates = tuple(node for node in nodes if node not in mediators)
    strategy = Strategy(ADJUSTMENT if kind == ATE else kind, covariates, tuple(n for n in nodes if n in mediators))
    design = {"is_weighted": model.is_weighted, "is_clustered": model.is_clustered}
    design["ignores_censoring"] = model.ignores_censoring
    return HostAnalysis(strategy, kind, model.modifiers, indicators=nodes, is_regression=True, **design)  # type: ignore[arg-type]


def _regressors(strategy: Strategy | None, query: EffectQuery) -> Nodes | None:
    """What a regression needs beside the treatment to follow a strategy. None if no regression can."""
    is_regression = strategy and strategy.kind in (ADJUSTMENT, query.estimand_type)
    return (*strategy.covariates, *strategy.through) if strategy and is_regression else None


def _withhold_figures(adviser: Adviser) -> None:
    """Keep the status and the rivals, but no marginal figure, nor the assumptions that go with one."""
    if assessment := adviser.assessment:
        impact = assessment.impact
        rivals = tuple(replace(rival, estimate=None) for rival in impact.rivals)
        bare = Impact(impact.status, impact.threats, None, None, None, impact.reason, rivals=rivals)
        adviser.assessment = assessment._replace(impact=replace(bare, warnings=impact.warnings))


# The covariates


def _judge(model: UserModel, query: EffectQuery, roles: dict[Node, str], valid: Nodes | None) -> Iterator[Message]:
    """Say what sets the covariates apart from the nearest ``valid`` set. That is None if there is none."""
    own = _in_graph(model)
    if strangers := [node for node, role in roles.items() if role == NOT_IN_THE_GRAPH]:
        yield messages.covariates_not_in_graph(strangers)
    if valid is None:
        mediators = [node for node in own if roles[node] == MEDIATOR and query.estimand_type == ATE]
        yield from messages.bad_controls(dict.fromkeys(mediators, MEDIATOR))
        if not query.withheld:
            yield from _why_none_is_valid(query)
        return
    if set(valid) == set(own) and (query.withheld or not query.unidentified):
        yield messages.covariates_are_valid(query.estimand_type == ATE)
    yield from messages.bad_controls({node: roles[node] for node in own if node not in valid})

    needed = tuple(node for node in valid if node not in own)
    of_needed = find_roles(query.diagram, model.treatment, model.outcome, needed)
    if confounders := [node for node in needed if of_needed[node] == CONFOUNDER]:
        yield messages.confounders_left_out(confounders, isinstance(model, FormulaModel) and model.is_weighted)
    if others := [node for node in needed if node not in confounders]:
        yield messages.covariates_needed(others)


def _why_none_is_valid(query: EffectQuery) -> Iterator[Message]:
    hidden = hidden_nodes_needed(query.diagram, query.treatment, query.outcome) if query.estimand_type == ATE else ()
    yield messages.no_covariates_would_do(hidden)
    if hidden:
        yield messages.SET_HIDDEN_CAUSE_ASIDE


def _despite_selection(
    model: UserModel, query: EffectQuery, valid: Nodes | None
) -> tuple[Nodes | None, Message | None]:
    """Find a valid set with which any selection of the rows leaves the coefficient as it is in the population.

    Any regression survives selection that is independent of the outcome, given the regressors. An odds ratio also
    survives selection that is independent of the treatment, given the outcome and the covariates, as in a case-control
    study (Didelez, Kreiner and Keiding 2010). Matching adds the causes of selection to the covariates.
    """
    graph, selected = _unselected(query.diagram).projected, query.diagram.selected
    if valid is None or not selected:
        return valid, None
    treatment, outcome = query.treatment, query.outcome
    matched = [cause for cause, effect in graph.directed_edges if effect in selected]
    for candidate in (valid, nearest_valid_set(graph, treatment, outcome, (*valid, *matched)) or valid):
        nodes = tuple(node for node in candidate if node not in selected)
        if graph.is_separated(list(selected), list(outcome), [*treatment, *nodes]):
            return nodes, messages.selection_is_harmless(selected, needs_odds_ratio=False)
        if model.scale == ODDS_RATIO and graph.is_separated(list(selected), list(treatment), [*outcome, *nodes]):
            return nodes, messages.selection_is_harmless(selected, needs_odds_ratio=True)
    return None, messages.selection_biases(selected, model.options.get("weights") is not None)


def _lift_selection(adviser: Adviser, why: Message) -> None:
    """The check claims no effect from selected rows. A coefficient that survives them rests on the graph alone."""
    findings, assessment = adviser.findings, adviser.assessment
    if assessment and not findings.violations:
        status = UNAFFECTED if findings.verdict == NOT_REFUTED and findings.complete else UNCHECKED
        adviser.assessment = assessment._replace(impact=replace(assessment.impact, status=status, reason=why))


# The refits


def _why_not_refitted(model: FormulaModel) -> Message | None:
    """Refit the model unchanged. If that gives another figure or interval, so would every other refit."""
    own = model.estimate
    if own is None:
        return None
    if model.changed:
        return messages.refits_withheld(f"the data's {mention(model.changed)} changed after it was fitted")
    attempt, link = Attempt(model.refit, model.covariates), axis_of(own).to_link
    again, tolerance = attempt.result, _SAME * (own.standard_error or 0) + _ROUNDING * abs(link(own.value))
    if again is None:
        return messages.refits_withheld(f"an unchanged refit failed: {attempt.error}")
    if not is_reproduced(link(own.value), lambda: link(again.value), tolerance):
        return messages.figure_not_reproduced(again.value, own.value)
    if abs(link(again.high) - link(again.value) - link(own.high) + link(own.value)) > tolerance:
        return messages.INTERVAL_NOT_REPRODUCED
    return None


def _refit_all(
    model: UserModel, wanted: Sequence[tuple[str, Nodes | None]], options: Options, said: list[Message]
) -> Iterator[Refit]:
    """Refit each set once. Covariates that are no nodes stay, since no graph gives a reason to drop them."""
    graph = model.diagram.graph
    labels: dict[Nodes, str] = {}
    for label, nodes in wanted:
        if nodes is not None:
            kept = (node for node in model.covariates if node in nodes or node not in graph.nodes)
            labels.setdefault(tuple(dict.fromkeys([*kept, *graph.pick(list(nodes), "adjustment")])), label)
    labels.pop(model.covariates, None)

    deadline, stop = Deadline.after(options.time_limit), ""
    with progress_bar("Refitting", len(labels), options.progress) as bar:
        for covariates, label in labels.items():
            estimate, stop = None, stop or (reasons.TIME_LIMIT_REACHED if deadline.has_passed else "")
            try:
                if not stop:
                    attempt = Attempt(model.refit, covariates)
                    estimate = attempt.result
                    said += [messages.refit_failed(label, attempt.error)] if attempt.error else []
            except KeyboardInterrupt:
                stop = reasons.RUN_INTERRUPTED
            said += [messages.refits_stopped(stop)] if stop else []
            yield Refit(label, covariates, estimate)
            bar.update()


def _clusters_confound(model: UserModel) -> bool:
    """The check compares rows within their groups, and so overlooks what a group shares. The user's model may not."""
    if not isinstance(model, FormulaModel) or model.clusters is None:
        return False
    between = Attempt(model.refit, model.covariates, True).result
    if between is None or not between.standard_error:
        return False
    # Each group gives one mean, so the groups are the degrees of freedom, whatever the model itself takes.
    margin = stdtrit(len(set(model.clusters)) - 2, 1 - _LEVEL / 2) * between.standard_error
    return bool(abs(axis_of(between).to_link(between.value)) > margin)


def _where_figures_part(model: UserModel, refits: Sequence[Refit], impact: Impact) -> Iterator[Message]:
    """A conditional ratio is not the marginal one (Greenland, Robins and Pearl 1999), so the two may well differ."""
    own = model.estimate
    if own and any(one.estimate and one.estimate.rows != own.rows for one in refits):
        yield messages.REFITS_HAVE_FEWER_ROWS
    if own is None or impact.present is None:
        return
    ours, link = impact.present, axis_of(own).to_link
    is_collapsible = own.scale in (DIFFERENCE, RATIO)
    is_apart = abs(link(own.value) - link(ours.value)) > (ours.standard_error or 0)
    if model.is_comparable and _is_far(own, ours, is_collapsible, impact):
        yield messages.figures_differ(model.measure, own.value, ours.value)
    elif own.scale != ours.scale or is_apart or (refits and not is_collapsible):
        yield messages.figures_part(model.measure, is_collapsible)


def _is_far(own: Estimate, ours: Estimate, is_collapsible: bool, impact: Impact) -> bool:
    """Whether the user's figure lies several standard errors from any value that the marginal one allows it.

    A collapsible figure should equal the marginal one. Any other ratio lies on the same side of 1, and further from it
    by about the factor by which its standard error is larger. The user's interval must miss those values too. More
    is not asked of it, since the clusters that confound a figure also widen its interval.
    """
    scale = axis_of(own)
    if own.scale != ours.scale and not (scale.is_ratio and axis_of(ours).is_ratio):
        return False
    link = scale.to_link
    own_error, our_error = ((link(one.high) - link(one.low)) / STANDARD_ERRORS_WIDE for one in (own, ours))
    if not own_error > 0 < our_error:
        return False
    stretch = 1.0 if is_collapsible and own.scale == ours.scale else _MOST_STRETCH * max(1, own_error / our_error)
    low, high = sorted((link(ours.value), stretch * link(ours.value)))
    is_saturated = not impact.arms or any(arm.mean and arm.mean.value > _HIGH_RISK for arm in impact.arms)
    if stretch > 1 and ours.scale == RATIO and is_saturated:  # Then only an opposite sign tells.
        return bool(link(own.value) * link(ours.value) < 0 and max(own.pvalue or 0, ours.pvalue or 0) < _LEVEL)
    gap = max(low - link(own.value), link(own.value) - high)
    return bool(gap > max(_FAR * our_error, own_error * STANDARD_ERRORS_WIDE / 2))
