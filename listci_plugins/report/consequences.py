"""What the summary says of the estimate: the user's regression, the marginal figures, and their assumptions."""

from collections.abc import Sequence

from ..core.statement import Link, Node
from ..effects.records import AT_RISK, UNAFFECTED, Impact, Regression
from ..effects.scales import DIFFERENCE, SCALES
from ..effects.table import ASSUMPTION, RIVAL
from ..refutation.records import REFUTED, UNTESTABLE
from ..repair.records import RevisionRecord, spell_edge
from . import words
from .assumptions import representative, short_table
from .estimates import figure_cells, figure_format, format_for, has_figures, method_cell, row_format, shown_rows
from .records import Effect, Report
from .sections import Detail, Section, spoken

_MOST_STEPS = 5
_EFFECT_NAMES = {
    "ate": "Effect",
    "nde": "Natural direct effect",
    "nie": "Natural indirect effect",
    "cde": "Controlled direct effect",
}
# The caveats without which a figure would be misread, and those that stand below the assumptions.
ON_THE_FIGURES = ("contrast", "figures_have_fixed_effects", "flexible_terms", "only_flexible_terms")
ON_HIDDEN_CAUSES = ("robustness", "e_value")
# The remarks that lead the section on a user's regression, and the reasons which those make needless.
ON_THE_COVARIATES = (
    *("covariates_are_valid", "bad_control", "confounders_left_out", "covariates_needed", "no_covariates_would_do"),
    *("selection_biases", "selection_needs_weights"),
)
_SAID_OF_A_REGRESSION = ("selection_is_harmless", "no_effect_claimed", "covariates_are_valid")


def effect_name(effect: Effect) -> str:
    """Name the effect of interest, with its measure."""
    name = f"{_EFFECT_NAMES[effect.estimand_type]} of {words.names(effect.treatment)} on {words.names(effect.outcome)}"
    if effect.mediator:
        name += f" (mediator {words.names(effect.mediator)})"
    return f"{name}, as {words.with_article(effect.measure)}" if effect.measure else name


def effect_title(report: Report, effect: Effect) -> str:
    """Name the effect of interest and its status."""
    return f"{effect_name(effect)}: {_status(report, effect)}"


def _status(report: Report, effect: Effect) -> str:
    if effect.impact is None:
        status = "not yet assessed"
    elif effect.impact.status != AT_RISK and effect.host and effect.host.is_disputed:
        status = "in doubt, as the figures differ"
    elif effect.impact.status == UNAFFECTED and not report.findings.violations:
        status = "no fault found"
    elif effect.movement and effect.movement.is_slight:
        status = f"{AT_RISK}, but it barely moves"
    else:
        status = effect.impact.status
    return status


def regression_section(report: Report, effect: Effect, detail: Detail) -> Section | None:
    """The user's own regression: what is wrong with its covariates, and its figure with each set of them."""
    host, regression, impact = effect.host, effect.regression, effect.impact
    if host is None or regression is None or impact is None:
        return None
    title = f"Your regression of {words.names(effect.outcome)} on {words.names(effect.treatment)}"
    rows = [row for row in effect.rows if row.is_own]
    shown = rows[: 1 + max(detail.rivals, 2)]
    labels = [f"your {host.measure}", *(refit.label for refit in regression.refits)]
    table = tuple(
        (words.printable(label), *figure_cells(row.estimate, row_format(impact, rows[0])), method_cell(row, rows[0]))
        for label, row in zip(labels, shown, strict=False)
    )
    omitted = f"and {len(rows) - len(shown)} more in result.regression.refits" if rows != shown else ""
    on_covariates = [one for one in host.remarks if one.kind in ON_THE_COVARIATES]
    lead: list[str] = [*on_covariates]
    if not goes_without_saying(report, effect, impact) and impact.reason.kind not in _SAID_OF_A_REGRESSION:
        lead.append(impact.reason)
    elif report.findings.violations and on_covariates and on_covariates[-1].kind != "no_covariates_would_do":
        is_valid = on_covariates[0].kind == "covariates_are_valid"
        lead.append("But that graph is refuted." if is_valid else "That goes by the graph as drawn.")
    others = " ".join(one for one in host.remarks if one not in on_covariates)
    next_step = "" if has_figures(impact) else _next_step(effect, impact)  # Else the marginal figures end with it.
    remarks = spoken([describe_roles(regression), words.printable(others), next_step])
    return Section(f"{title}: {_status(report, effect)}", words.printable(" ".join(lead)), table, omitted, remarks)


def describe_roles(regression: Regression, most: int = 4) -> str:
    """Group a regression's covariates by their roles."""
    by_role: dict[str, list[Node]] = {}
    for node, role in regression.roles.items():
        by_role.setdefault(role, []).append(node)
    listed = "; ".join(f"{words.names(nodes, most)} ({role})" for role, nodes in by_role.items())
    return f"Roles: {listed}." if listed else ""


def effect_section(report: Report, effect: Effect, detail: Detail) -> Section:
    """Give the estimate as drawn and under each explanation, and say how far it moves."""
    title, impact = effect_title(report, effect), effect.impact
    if impact is None:
        return Section(title, f"It may be {AT_RISK}. To know takes the data, which a stored result lacks.")

    write, movement = figure_format(impact), effect.movement
    ours = [row for row in effect.rows if not (row.is_own and effect.regression)]
    rows = shown_rows(ours, movement, detail.rivals)
    left_out = sum(row.role != ASSUMPTION for row in ours) - len(rows)
    omitted = f"and {words.count(left_out, 'more explanation')}" if left_out else ""
    table = tuple(
        (words.printable(row.label), *figure_cells(row.estimate, write), method_cell(row, rows[0])) for row in rows
    )
    if len(rows) == 1 and not has_figures(impact):  # The reason says why.
        table = ()

    if effect.regression:  # Its own section has the status.
        title = f"Marginal {effect_name(effect)[0].lower()}{effect_name(effect)[1:]}"
    reason = "" if effect.regression or goes_without_saying(report, effect, impact) else words.printable(impact.reason)
    lead = " ".join(movement.sentences(write, is_in_title=True)) if movement else reason
    arms = describe_arms(effect, impact)
    if arms and movement:  # Other figures stand above it.
        arms = f"{'With your covariates' if effect.regression else 'As drawn'}, t{arms[1:]}"
    remarks = [reason if movement else "", arms]
    remarks += [words.printable(caveat) for caveat in impact.caveats if caveat.kind in ON_THE_FIGURES]
    if effect.revision and effect.revision.steps and not impact.rivals:
        remarks.append(describe_revision(effect.revision, _MOST_STEPS))
    if movement and len(impact.arms) > 2:
        remarks.append("The other arms may move too: follow one with contrast=.")
    if movement and detail.has_asides and impact.rivals and impact.rivals[0] in rows[0].rivals:
        remarks.append("The graph that fits best keeps it as drawn.")
    return Section(title, lead, table, omitted, spoken([*remarks, _next_step(effect, impact)]))


def describe_arms(effect: Effect, impact: Impact, with_intervals: bool = False) -> str:
    """Give each arm's risk or mean. A plain difference of two means needs none."""
    means = {arm.label: arm.mean for arm in impact.arms if arm.mean}
    if len(means) < 2 or not (effect.measure or len(impact.arms) > 2):
        return ""
    write = format_for(list(means.values()), SCALES[DIFFERENCE])
    figures = [" ".join(figure_cells(mean, write)) if with_intervals else write(mean.value) for mean in means.values()]
    reference, *others = means
    labels = [f"{words.names(effect.treatment)} = {reference}", *others]
    *earlier, last = (f"{figure} with {label}" for figure, label in zip(figures, labels, strict=True))
    return words.printable(f"The {effect.mean_name} would be {', '.join(earlier)}, and {last}.")


def goes_without_saying(report: Report, effect: Effect, impact: Impact) -> bool:
    """Say whether the tables say all that the impact's reason does."""
    if effect.regression and impact.reason.kind == "invalid_as_drawn" and has_figures(impact):
        return True
    if impact.status != AT_RISK:  # On a pass it says only that the strategy is valid if the graph is right.
        return bool(not report.findings.violations and impact.present and impact.assumptions)
    is_any_withheld = any(row.strategy and not row.estimate for row in effect.rows if row.role != ASSUMPTION)
    return impact.reason.kind == "threats_found" and any(row.edges for row in effect.rows) and not is_any_withheld


def _next_step(effect: Effect, impact: Impact) -> str:
    """Say what to do with the rivals' figures."""
    if not any(row.role == RIVAL and row.edges for row in effect.rows):
        return ""
    if not (effect.movement and effect.movement.is_reassuring):
        return "The explanations are exploratory. Rule out what you can with forbid= or tiers=."
    is_partial = any(caveat.kind == "range_may_be_narrow" for caveat in impact.caveats)
    return f"Report the explanations beside it, as exploratory{': others may fit too' if is_partial else ''}."


def describe_revision(revision: RevisionRecord, most: int) -> str:
    """Say what a revision adds, naming at most ``most`` steps, and what the verdict then is."""
    steps = [step.name for step in revision.steps]
    if not steps:
        sentences = f"nothing to add. The graph is {revision.verdict}."
    else:
        more = f", and {len(steps) - most} more" if len(steps) > most else ""
        sentences = f"add {'; '.join(steps[:most])}{more}. The graph is {verdict_after_edits(revision.verdict)}."
    if not revision.complete:
        sentences += f" It fell short: {revision.reason}."
    if revision.better_reversals:
        sentences += f" {describe_reversals(revision.better_reversals)}"
    return words.printable(f"Revision (exploratory): {sentences}")


def describe_reversals(arrows: Sequence[Link]) -> str:
    """Say that turning some arrows round fits the data better than adding edges does."""
    return f"Reversing {' and '.join(map(spell_edge, arrows))} fits better."


def verdict_after_edits(verdict: str) -> str:
    """Complete the sentence "The graph is ..." for a graph that was refuted and has been edited."""
    if verdict == UNTESTABLE:
        return "then left with nothing to test"
    return f"still {REFUTED}" if verdict == REFUTED else f"then {verdict}"


def assumptions_section(effect: Effect, detail: Detail) -> Section | None:
    """List the most worrying assumptions of the estimate, if it has any."""
    impact = effect.impact
    if impact is None or not impact.assumptions:
        return None
    if impact.present and name_revised(impact) and not impact.revised:
        return None  # They belong to an estimate that has no figure, and would be taken for those of the one shown.
    read_out = [caveat for caveat in impact.caveats if caveat.kind in ON_HIDDEN_CAUSES and detail.reads_out_strength]
    chosen = representative(effect, impact, impact.assumptions, effect.movement, detail.assumptions)
    rows, left_out = short_table(effect, impact, chosen, with_strength=not read_out)
    lead = f"{name_revised(impact) or 'It'} assumes {'these' if len(impact.assumptions) > 1 else 'this'}."
    if any(figure for _, figure, *_ in rows):
        lead += " Each figure is the estimate without that assumption."
    omitted = f"and {left_out:,} more in result.impact.assumptions" if left_out else ""
    return Section(lead=lead, table=tuple(rows), omitted=omitted, remarks=tuple(map(words.printable, read_out)))


def name_revised(impact: Impact) -> str:
    """Name the estimate whose assumptions are listed, unless it is the one as drawn."""
    if impact.revised_method in ("", impact.present_method):
        return ""
    figure = f", {figure_format(impact)(impact.revised.value)}," if impact.revised else ""
    return f"The revised estimate{figure}"
