"""What is said about a regression that the user has fitted: its covariates, its figure, and its refits."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

from ..helpers.names import in_a_sentence
from .records import Message, note, warning

_Names = Sequence[Hashable]
_MOST_NAMES = 8


def _listed(names: _Names) -> str:
    shown = list(map(str, names[:_MOST_NAMES])) + ([f"{len(names) - _MOST_NAMES} more"] if names[_MOST_NAMES:] else [])
    return in_a_sentence(shown)


def unreadable_fit(kind: str) -> str:
    return (
        f"This {kind} can't be read. Pass the result of .fit() on a model from statsmodels.formula.api, with its data: "
        "ols, wls, logit, probit, poisson, negativebinomial, glm, gee, mixedlm or phreg. For any other model, or one "
        "from arrays, pass a function:\n"
        "    def fit(data, covariates):\n"
        "        ...  # Fit your model with the treatment and those columns.\n"
        "        return value, low, high\n"
        "    refute_regression(graph, fit, data=data, treatment=..., outcome=..., adjustment=[...])"
    )


def status_miscoded(values: _Names) -> str:
    return (
        f"The fit's status holds {_listed(values)}. statsmodels takes only 1 as an event and 0 as censored, so its "
        "hazard ratio can't be trusted. Fit it again with a status of 0 and 1, such as status=(data['status'] == 2)."
    )


# The covariates

_HARMS = {
    "mediator": ("a mediator", "mediators", "removes part of the effect"),
    "collider": ("a collider", "colliders", "opens a path that is not causal"),
    "descendant": (
        "a descendant of a mediator or of the outcome",
        "descendants of a mediator or of the outcome",
        "biases the estimate",
    ),
}


def bad_controls(roles: Mapping[Hashable, str]) -> Iterator[Message]:
    for role in dict.fromkeys(roles.values()):
        names = [name for name in roles if roles[name] == role]
        one, several, harm = _HARMS.get(role, ("a bad control", "bad controls", "biases the estimate"))
        what = f"are {several}: adjusting for them" if len(names) > 1 else f"is {one}: adjusting for it"
        yield note("bad_control", f"{_listed(names)} {what} {harm}.")


def covariates_are_valid(is_total: bool) -> Message:
    effect = "" if is_total else " for the direct effect"
    return note("covariates_are_valid", f"In the graph as drawn, it adjusts for the right things{effect}.")


def confounders_left_out(names: _Names, is_weighted: bool) -> Message:
    unless = " If your weights balance a covariate, name it with the others in adjustment=." if is_weighted else ""
    noun = "confounders" if len(names) > 1 else "confounder"
    return note("confounders_left_out", f"It leaves out the {noun} {_listed(names)}.{unless}")


def covariates_needed(names: _Names) -> Message:
    return note("covariates_needed", f"It also needs {_listed(names)}, to close a path that is not causal.")


def covariates_not_in_graph(names: _Names) -> Message:
    return warning(
        "covariates_not_in_graph",
        f"The graph lacks {_listed(names)}, so the status does not cover adjusting for "
        f"{'them' if len(names) > 1 else 'it'}. The refits keep such terms, and the marginal figures don't. Draw each "
        "as a node, or write it as a term of one, such as I(age**2).",
    )


def stratified_by(names: _Names) -> Message:
    return note("stratified_by", f"Your model has strata, which adjust for {_listed(names)}.")


def entry_not_in_graph(name: Hashable) -> Message:
    return warning(
        "entry_not_in_graph",
        f"No marginal figure is given, as it would not adjust for the time of entry ({name}), and your model does. "
        "Draw that time as a node.",
    )


def no_covariates_would_do(hidden: _Names) -> Message:
    why = f": that needs {_listed(hidden)}, which {'are' if len(hidden) > 1 else 'is'} hidden" if hidden else ""
    return note("no_covariates_would_do", f"In the graph as drawn, no choice of covariates would remove the bias{why}.")


SET_HIDDEN_CAUSE_ASIDE = note(
    "set_hidden_cause_aside",
    "Check the graph without the hidden confounding too. That judges your covariates, and says how strong the "
    "confounding would have to be.",
)


def selection_is_harmless(selected: _Names, needs_odds_ratio: bool) -> Message:
    what = "an odds ratio" if needs_odds_ratio else "a regression"
    return note(
        "selection_is_harmless",
        f"With the graph's covariates, the selection of the rows ({_listed(selected)}) does not bias {what}. It would "
        "bias a marginal figure, so none is given.",
    )


def selection_biases(selected: _Names, is_weighted: bool) -> Message:
    if is_weighted:
        return note(
            "selection_needs_weights",
            f"The selection of the rows ({_listed(selected)}) can bias this model, unless its weights undo it. They "
            "do if each is the inverse of its row's chance of selection. If so, leave the selection out of the graph.",
        )
    return note(
        "selection_biases",
        f"The selection of the rows ({_listed(selected)}) can bias this model. Only an odds ratio survives selection "
        "on the outcome, and only if the treatment has no other path to it. Sampling weights can undo the selection.",
    )


# The figure


def treatment_interacts(treatment: Hashable, partners: _Names) -> Message:
    return note(
        "treatment_interacts",
        f"No figure of yours is shown: {treatment} interacts with {_listed(partners)}, so no one coefficient is its "
        "effect.",
    )


def treatment_has_several_terms(treatment: Hashable) -> Message:
    return note(
        "treatment_has_several_terms",
        f"No figure of yours is shown: {treatment} has several terms, so no one coefficient is its effect.",
    )


def figure_is_for_term(term: str) -> Message:
    return note("figure_is_for_term", f"Your figure is for the term {term}, and any marginal one for the node.")


def treatment_as_modelled(treatment: Hashable, term: str) -> Message:
    return note("treatment_as_modelled", f"The check takes {treatment} as {term}, so a figure is for 1 unit of that.")


def figure_compares(treatment: Hashable, reference: object, other: object) -> Message:
    return note("figure_compares", f"Your figure compares {treatment} = {other} with {reference}.")


def outcome_as_modelled(outcome: str) -> Message:
    return note("outcome_as_modelled", f"The check takes the outcome as {outcome}.")


def outcome_as_it_is(outcome: Hashable) -> Message:
    return note("outcome_as_it_is", f"The marginal figures are for {outcome} itself, and not as your model takes it.")


RATES_ARE_UNSTABLE = note(
    "rates_are_unstable",
    "No marginal figure is given, as a few events with very little exposure would decide it. If follow-up ends at the "
    "event, a Cox model of that time gets one.",
)


def frequencies_count_as_rows(people: int) -> Message:
    return note(
        "frequencies_count_as_rows",
        f"The frequency weights count as {people:,} rows. If they are sampling weights, that overstates the evidence, "
        "here and in your interval: name their column with weights=.",
    )


def rows_dropped_by_fit(rows: int, is_checked: bool) -> Message:
    counted = "1 incomplete row" if rows == 1 else f"{rows:,} incomplete rows"
    if is_checked:
        return note("rows_dropped_by_fit", f"Your fit dropped {counted}, as any refit does.")
    return warning(
        "dropped_rows_unchecked",
        f"Your fit dropped {counted}, which can bias it, and which the check can't see. Give its outcome, and any "
        "weights, groups or status, as columns of the table that those rows have too.",
    )


def figures_part(measure: str, is_collapsible: bool) -> Message:
    text = f"Your {measure} moves with any predictor of the outcome, so bias is judged on the marginal figures."
    if is_collapsible:
        text = f"Your {measure} and the marginal figure differ, as their models do. Bias is judged on the latter."
    return note("figures_part", text)


def figures_differ(measure: str, own: float, marginal: float) -> Message:
    return warning(
        "figures_differ",
        f"Your {measure}, {own:.3g}, is too far from the marginal figure, {marginal:.3g}, for both to be right. The "
        "status covers only the choice of covariates. One model may have a confounder in the wrong form, such as in "
        "bands or only in a product. Yours may lack an intercept, have an offset that the treatment affects, or be "
        "confounded by its groups. Or the effect varies, and the two average it differently.",
    )


def design_ignored(options: Sequence[str]) -> Message:
    return warning(
        "regression_ignores_design",
        f"The check allows for the {_listed(options)}, and your model does not, so it may be biased even if the graph "
        "is right.",
    )


INTERVAL_IGNORES_GROUPS = warning(
    "interval_ignores_groups", "Your interval takes the rows as independent, so it may be too narrow. Cluster it."
)
CLUSTERS_CONFOUND = (
    "Your model's slope within its groups differs from that between them, so something that a group shares may "
    "confound it. Add the groups as a categorical term, or each group's mean treatment."
)


# The refits


def refits_withheld(why: str) -> Message:
    return warning(
        "refits_withheld", f"Your model has no refits, as {why.rstrip('.')}. Fit it again, or pass it as a function."
    )


def figure_not_reproduced(again: float, own: float) -> Message:
    return warning(
        "figure_not_reproduced",
        f"Your model has no refits, as an unchanged one gave {again:.4g}, and not {own:.4g}. It may have a penalty or "
        "a constraint, or may not have converged. Pass it as a function.",
    )


INTERVAL_NOT_REPRODUCED = warning(
    "interval_not_reproduced",
    "Your model has no refits, as an unchanged one gave another interval. Pass it as a function.",
)


def refit_failed(label: str, error: str) -> Message:
    return warning("refit_failed", f"The refit “{label}” failed: {error.rstrip('.')}.")


def refits_stopped(why: str) -> Message:
    return warning("refits_stopped", f"Some refits were not made, as {why}.")


NOT_CONVERGED = warning(
    "refit_not_converged", "Your model did not converge in every fit, so its figures may be off. Raise its maxiter."
)
REFITS_HAVE_FEWER_ROWS = note(
    "refits_have_fewer_rows", "A refit has fewer rows than your fit, as a new covariate has missing cells."
)
