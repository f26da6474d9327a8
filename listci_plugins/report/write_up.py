"""The result as Markdown for a paper: the methods, the results, the table of estimates, and the sources.

Each sentence is made only if the report holds what it says. Sentences are written as plain text and escaped last, so
no name of the user's can become markup.
"""

import re
from collections.abc import Iterable, Iterator, Mapping

from ..core.identification import INSTRUMENT
from ..core.statement import LINEAR, kind_of
from ..effects.records import AT_RISK, UNAFFECTED, Impact
from ..effects.scales import HAZARD_RATIO
from ..effects.table import ASSUMPTION, EXPLORATORY, RIVAL, EstimateRow
from ..messages.assumptions import PARALLEL_TRENDS
from ..refutation.options import FUNCTION_PREFIX
from ..refutation.records import NOT_VIOLATED, REFUTED, UNTESTABLE, VIOLATED
from . import words
from .assumptions import hidden_cause, strength
from .consequences import (
    ON_HIDDEN_CAUSES,
    ON_THE_FIGURES,
    describe_arms,
    describe_roles,
    effect_name,
    goes_without_saying,
    name_revised,
)
from .estimates import figure_cells, figure_format, has_figures, method_cell, row_format
from .findings import (
    describe_harmless,
    describe_overall_misfit,
    describe_pair,
    describe_untested,
    linear_model_section,
    worst_pairs,
)
from .records import Effect, Report
from .summary import describe_rows

_JEONG, _HAUSMAN = "Jeong et al. 2025", "Hausman 1978"
_CINELLI, _VANDERWEELE = "Cinelli and Hazlett 2020", "VanderWeele and Ding 2017"
_ANDERSEN, _SHAH = "Andersen and Perme 2010", "Shah and Peters 2020"
_SOURCES = {
    _ANDERSEN: "Andersen, P. K. and Perme, M. P. (2010). Pseudo-observations in survival analysis. Statistical Methods "
    "in Medical Research 19, 71-99.",
    _CINELLI: "Cinelli, C. and Hazlett, C. (2020). Making sense of sensitivity: extending omitted variable bias. "
    "Journal of the Royal Statistical Society B 82, 39-67.",
    _HAUSMAN: "Hausman, J. A. (1978). Specification tests in econometrics. Econometrica 46, 1251-1271.",
    _JEONG: "Jeong, H., Ejaz, A., Tian, J. and Bareinboim, E. (2025). Testing causal models with hidden variables in "
    "polynomial delay via conditional independencies. Proceedings of the AAAI Conference on Artificial Intelligence.",
    _SHAH: "Shah, R. D. and Peters, J. (2020). The hardness of conditional independence testing and the generalised "
    "covariance measure. Annals of Statistics 48, 1514-1538.",
    _VANDERWEELE: "VanderWeele, T. J. and Ding, P. (2017). Sensitivity analysis in observational research: "
    "introducing the E-value. Annals of Internal Medicine 167, 268-274.",
}
_C_LMP = f"the c-component local Markov property ({_JEONG})"
_LISTINGS = {
    "clmp": f"by {_C_LMP}",
    "lmp": f"by {_C_LMP}",
    "cover": f"by a subset of {_C_LMP} that separates every separable pair of variables",
    "pairwise": f"as one for each separable pair of variables (compare {_JEONG})",
    "gmp": f"by the global Markov property ({_JEONG})",
    "extended": f"by {_C_LMP}, and added its Verma constraints and inequalities",
}
_TESTS = {
    "auto": f"correlating the residuals of flexible regressions on its conditioning variables (compare {_SHAH})",
    "linear": "a linear test (Wilks' lambda)",
    "discrete": "a stratified G-test",
    "kci": "the kernel conditional independence test",
}
_CORRECTIONS = {
    "holm": "with Holm's correction",
    "bonferroni": "with Bonferroni's correction",
    "bh": "with Benjamini and Hochberg's correction",
    "by": "with Benjamini and Yekutieli's correction",
}
_PRIOR_KNOWLEDGE = {"tiers": "that ran against the variables' order in time", "forbid": "that we knew to be absent"}
# The caveats that quote the figure of another model, and so belong with the results.
_WITH_A_FIGURE = ("flexible_terms",)
# The remarks on a regression that belong with the methods.
_ON_THE_MODEL = ("stratified_by", "treatment_as_modelled", "outcome_as_modelled")
# The remarks on a regression that advise the analyst, and so have no place in the paper.
_ADVICE = ("set_hidden_cause_aside",)
# The notes that a reader of the paper needs, in order to know what the verdict covers.
_ON_THE_VERDICT = (
    *("partial_run", "given_statements", "given_selection", "partly_tested_statements", "missing_values"),
    *("linear_model_rejected", "weak_inequality", "rare_event_forgiven", "compared_within_groups", "cleared_by_slopes"),
)
_FIRST_PERSON = {
    r"\bYour\b": "Our",
    r"\byour(s?)\b": r"our\1",
    r"^It\b": "Our regression",
    r"(?<=as drawn, )it\b": "our regression",
}
_MOST_PAIRS = _MOST_ASSUMPTIONS = 3  # That a sentence names.
_MOST_VARIABLES = 12  # In one list.
# What Markdown or one of its common dialects would read as markup, a link or mathematics within a line.
_MARKUP = re.compile(
    r"[\\`*\[\]|$^&@]|<(?! )|~(?! )|(?<! )~|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.", re.IGNORECASE
)


def write_up(report: Report) -> str:
    """Return the Markdown."""
    effect, impact = report.effect, report.impact
    methods, results, table = list(_how_tested(report)), list(_what_was_found(report)), []
    if effect and impact:
        methods += _how_estimated(effect, impact)
        results += [
            *_own_regression(effect, impact),
            *_estimate(report, effect, impact),
            *_what_it_rests_on(effect, impact),
        ]
        table = _table(effect, impact) if has_figures(impact) or len(effect.rows) > 1 else []
    elif effect:
        results.append("What this means for the estimate of the effect was not assessed.")
    results += [f"The check warned: “{_in_first_person(warning)}”" for warning in report.warnings]

    blocks = ["## Methods", _paragraph(methods), "## Results", _paragraph(results), *table]
    cited = [f"- {source}" for citation, source in _SOURCES.items() if citation in blocks[1]]
    return "\n\n".join([*blocks, "## References", "\n".join(cited)]) + "\n"


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", words.printable(text))


def _paragraph(sentences: Iterable[str]) -> str:
    return _escaped(" ".join(filter(None, sentences)))


# The methods


def _how_tested(report: Report) -> Iterator[str]:
    diagram, settings = report.findings.diagram, report.settings
    observed = words.count(len(report.columns), "observed variable")
    hidden_names = words.names(diagram.hidden, _MOST_VARIABLES)
    hidden = f" and {len(diagram.hidden)} hidden ({hidden_names})" if diagram.hidden else ""
    data = "a covariance or correlation matrix of " if settings["sample_size"] else ""
    program = f"listci-plugins {report.version}".strip()
    rows = describe_rows(report)
    yield f"We checked a causal graph of {observed}{hidden} against {data}{rows}, with {program}."
    for block in diagram.blocks:
        yield f"The graph made no claim about the relations among {words.names(block, _MOST_VARIABLES)}."

    level = f"at a level of {settings['alpha']:g}"
    if settings["method"] == "sem":
        yield f"We took the graph as a linear structural equation model, to test its fit {level}."
        yield f"That assumes more than its conditional independencies do (compare {_JEONG})."
        return
    if settings["statements"] is None:
        yield f"We listed the conditional independencies that it implies {_LISTINGS[settings['method']]}."
    else:
        yield f"We chose the conditional independencies to test, in place of the graph's full list ({_JEONG})."
    if report.findings.pvalue is not None:
        test = _TESTS.get(settings["test"], f"the test {settings['test'].removeprefix(FUNCTION_PREFIX)}")
        if settings["regressor"]:
            test = f"a test on the cross-fitted residuals of {settings['regressor']}"
        correction = _CORRECTIONS.get(settings["correction"], "with no correction")
        yield f"We tested each independence by {test}, {level} {correction} for multiple testing."
    if any(note.kind == "missing_values" for note in report.findings.notes):
        yield "Each test used the rows that were complete in its own variables."
    if (event := settings["event"]) is not None:
        columns = words.names(list(event.values()) if isinstance(event, Mapping) else [event])
        yield (
            f"We replaced each censored time, with events marked by {columns}, by doubly robust pseudo-values "
            f"({_ANDERSEN}). They came from pooled logistic regressions of the event and of censoring on the other "
            "variables, leaving out any that the event affects."
        )
        if report.findings.pvalue is not None:
            yield "In the tests of independence, such a time entered through its log-rank scores."
    if settings["tolerance"]:
        yield f"Only a dependence with a strength significantly above {settings['tolerance']:g} counted as a violation."
    if settings["weights"] is not None:
        yield f"The rows were weighted by {settings['weights']}."
    if ruled_out := [which for option, which in _PRIOR_KNOWLEDGE.items() if settings[option]]:
        yield f"We ruled out beforehand any edges {', or '.join(ruled_out)}."


def _how_estimated(effect: Effect, impact: Impact) -> Iterator[str]:
    title = effect_name(effect)
    name = title[0].lower() + title[1:]
    yield from _how_regressed(effect) if effect.regression else [f"We sought the {name}."]
    if impact.present:
        secondary = f"As a secondary analysis, we estimated the marginal {name},"
        lead = secondary if effect.regression else "We estimated it"
        yield f"{lead} {impact.present_method}, with a 95% confidence interval."
        if impact.present.model:
            yield f"{'Its' if effect.regression else 'The'} model was {impact.present.model}."
        if effect.strategy and effect.strategy.kind == INSTRUMENT:
            yield "Where the effect varies, this is the effect among those whose treatment the instrument changes."
    yield from (one for one in impact.caveats if one.kind in ON_THE_FIGURES and one.kind not in _WITH_A_FIGURE)
    if impact.rivals:
        yield (
            "We then searched for the graphs that fit the data with the fewest edges added or reversed, and asked "
            "what identifies the effect in each."
        )
    tested = {one.text for one in impact.assumptions if one.status != UNTESTABLE}
    if PARALLEL_TRENDS in tested:
        yield "We tested parallel trends by the treatment's leads, and by a drift before adoption."
    if tested - {PARALLEL_TRENDS}:
        yield (
            "The table lists the assumptions of the estimate. Where another estimate does without one, we tested it by "
            f"comparing the two ({_HAUSMAN})."
        )
    sensitivity = "the marginal figure's sensitivity" if effect.regression else "the sensitivity"
    if any(one.e_value is not None for one in impact.assumptions):
        yield f"We measured {sensitivity} to a hidden confounder by the E-value ({_VANDERWEELE})."
    if any(one.e_value is None and strength(one) for one in impact.assumptions):
        yield f"We measured {sensitivity} to a hidden confounder by the robustness value ({_CINELLI})."


def _how_regressed(effect: Effect) -> Iterator[str]:
    if effect.host is None or effect.regression is None:
        return
    own = effect.regression.estimate
    kind = "Cox regression" if own and own.scale == HAZARD_RATIO else "regression"
    regressors = words.names([*effect.treatment, *effect.regression.roles], len(effect.regression.roles) + 1)
    model = f"a {kind} of {words.names(effect.outcome)} on {regressors}"
    if own and own.model:
        model = f"the {kind} {own.model}"
    measure = f", as {words.with_article(effect.host.measure)}" if effect.host.measure.endswith("ratio") else ""
    yield f"Our primary analysis was {model}, for the effect of {words.names(effect.treatment)}{measure}."
    yield from (_in_first_person(remark) for remark in effect.host.remarks if remark.kind in _ON_THE_MODEL)
    yield "We used the graph to judge whether its covariates form a valid adjustment set."
    if any(refit.estimate for refit in effect.regression.refits):
        yield "As a sensitivity analysis, we refitted it with the other adjustment sets that the check proposed."


# The results


def _what_was_found(report: Report) -> Iterator[str]:
    findings = report.findings
    pvalue = words.pvalue(findings.pvalue)
    tested = words.count(sum(row.pvalue is not None for row in findings.rows), "tested statement")
    subject = "The graph was" if report.settings["statements"] is None else "The chosen statements were"
    if findings.verdict == UNTESTABLE:
        why = "Nothing could be tested" if findings.rows else "The graph implies no independence"
        yield f"{why}, so the check gives the graph no support."
    elif findings.fit:
        yield f"As a linear model, the graph was {findings.verdict} ({pvalue})."
        yield linear_model_section(report).lead if findings.verdict == REFUTED else ""
    else:
        beyond = " beyond the tolerance" if report.settings["tolerance"] else ""
        violated = f"{len(findings.violations):,} of {tested} {'was' if len(findings.violations) == 1 else 'were'}"
        yield f"{subject} {findings.verdict}: {violated} violated{beyond} (smallest adjusted {pvalue})."
        yield from _violations(report)
    if findings.verdict not in (REFUTED, UNTESTABLE):
        yield "That does not prove the graph: other graphs may fit as well, and a weak fault can go unseen."
        yield describe_overall_misfit(report)
    yield "The check was incomplete." if not findings.complete and findings.pvalue is not None else ""
    yield describe_untested(findings)
    yield from (note for note in findings.notes if note.kind in _ON_THE_VERDICT and note not in report.warnings)


def _violations(report: Report) -> Iterator[str]:
    pairs = [row for row in worst_pairs(report) if kind_of(row.statement) != LINEAR]
    threats = [row for row in pairs if report.is_threat(row)]
    named = "; ".join(
        f"{describe_pair(row, most_given=_MOST_VARIABLES)} "
        f"(strength {row.effect_size:.2f}, {words.pvalue(row.adjusted_pvalue)})"
        for row in (threats or pairs)[:_MOST_PAIRS]
    )
    harmless = describe_harmless(report)
    yield f"Of those, {harmless}" if harmless else ""
    if named:
        which = "that could bias the estimate" if threats else "that were found"
        yield f"The dependences {which} include that of {named}. A strength is on the scale of a partial correlation."


def _own_regression(effect: Effect, impact: Impact) -> Iterator[str]:
    if effect.host is None or effect.regression is None:
        return
    found = (remark for remark in effect.host.remarks if remark.kind not in (*_ON_THE_MODEL, *_ADVICE))
    yield from map(_in_first_person, found)
    yield describe_roles(effect.regression, most=len(effect.regression.roles))
    for row in effect.rows:
        if row.is_own and row.estimate and row.status != EXPLORATORY:
            figure = " ".join(figure_cells(row.estimate, row_format(impact, row)))
            yield f"{words.capitalised(_in_first_person(row.label))} was {figure}, {row.method}."
    yield "The marginal figures follow." if impact.present else ""


def _in_first_person(text: str) -> str:
    """The summary speaks to the analyst, and the paper for them."""
    for to_them, for_them in _FIRST_PERSON.items():
        text = re.sub(to_them, for_them, text)
    return text


def _estimate(report: Report, effect: Effect, impact: Impact) -> Iterator[str]:
    write, present = figure_format(impact), impact.present
    if present:
        pvalue = "" if present.pvalue is None else f"; {words.pvalue(present.pvalue)}"
        interval = f"95% CI {write(present.low)} to {write(present.high)}{pvalue}"
        label = words.capitalised(_in_first_person(effect.rows[0].label))
        yield f"{label}, the {effect.measure or 'estimate'} was {write(present.value)} ({interval})."
    yield describe_arms(effect, impact, with_intervals=True)
    yield from (caveat for caveat in impact.caveats if caveat.kind in _WITH_A_FIGURE)
    for row in effect.rows:
        if row.estimate and row.role != RIVAL and not row.is_comparable and not row.strategy:
            yield f"Our own estimate, {row.method}, was {write(row.estimate.value)}."

    if impact.status == AT_RISK:
        yield "The estimate is at risk of bias." if present else ""
    elif impact.status != UNAFFECTED:
        yield "The estimate is unchecked, as the graph is."
    elif not report.findings.violations:
        yield "No fault was found that would bias it." if present else ""
    if not goes_without_saying(report, effect, impact):
        yield _in_first_person(impact.reason) if effect.regression else impact.reason
    if effect.movement:
        yield from effect.movement.sentences(write)
        yield "The effects of the other arms may move too." if len(impact.arms) > 2 else ""
        yield _wider_range(impact, effect.movement.span)
    best = next((row for row in effect.rows if impact.rivals and impact.rivals[0] in row.rivals), None)
    if best and best.role == RIVAL and best.estimate:
        figure, method = " ".join(figure_cells(best.estimate, write)), method_cell(best, effect.rows[0], False)
        label = f", that is {best.label}" if best.edges else ""
        yield f"In the graph that fit best{label}, it was {figure}, {method}."
    elif best and best.role != RIVAL and effect.movement:
        yield "The graph that fit best left it as drawn."
    yield from (caveat for caveat in impact.caveats if caveat.kind == "range_may_be_narrow")
    if report.findings.violations and (impact.rivals or impact.revised):
        yield "All that rests on other graphs is exploratory, since they were chosen on the same data."


def _wider_range(impact: Impact, span: tuple[float, float] | None) -> str:
    """Give the impact's range, if the assumptions that passed their tests make it wider than the explanations' span."""
    ends = {end for one in impact.assumptions if one.estimate for end in (one.estimate.low, one.estimate.high)}
    if impact.range is None or span is None or not ends & (set(impact.range) - set(span)):
        return ""
    low, high = map(figure_format(impact), (min(impact.range[0], span[0]), max(impact.range[1], span[1])))
    return f"Allowing also for the assumptions that passed their tests, it is {low} to {high}."


def _what_it_rests_on(effect: Effect, impact: Impact) -> Iterator[str]:
    if not impact.assumptions:
        yield "Any estimate also rests on assumptions that no data can test." if has_figures(impact) else ""
        return
    statuses = [one.status for one in impact.assumptions]
    counts = [f"{statuses.count(one):,} {one}" for one in (VIOLATED, NOT_VIOLATED, UNTESTABLE) if one in statuses]
    counts = counts if len(counts) > 1 else [f"{'all' if len(statuses) > 1 else 'it is'} {statuses[0]}"]
    subject = name_revised(impact) or "The estimate"
    yield f"{subject} rests on {words.count(len(statuses), 'assumption')} in the table: {', '.join(counts)}."
    violated = [f"“{one.text}”" for one in impact.assumptions if one.status == VIOLATED]
    if violated:
        yield f"The data speak against {words.names(violated, _MOST_ASSUMPTIONS)}."
    hidden = hidden_cause(effect, impact)
    if hidden and hidden.status == UNTESTABLE:
        yield f"The data could not test “{hidden.text}”."
    for strength_needed in (caveat for caveat in impact.caveats if caveat.kind in ON_HIDDEN_CAUSES):
        yield f"For the marginal figure: {strength_needed}" if effect.regression else strength_needed
    yield from (caveat for caveat in impact.caveats if caveat.kind == "test_clears_nothing")


def _table(effect: Effect, impact: Impact) -> list[str]:
    def cells(row: EstimateRow) -> tuple[str, ...]:
        figure = " ".join(figure_cells(row.estimate, row_format(impact, row))).strip()
        rows = f"{row.estimate.rows:,}" if row.estimate and row.estimate.rows else ""
        status = "; ".join(filter(None, (row.status, strength(row.assumption) if row.assumption else "")))
        label = _in_first_person(row.label) if effect.regression else row.label
        return row.role, label, method_cell(row, effect.rows[0], False), figure, rows, status

    header = (
        "Role",
        "Label",
        "Strategy",
        f"{words.capitalised((not effect.regression and effect.measure) or 'estimate')} (95% CI)",
        "Rows",
        "Status",
    )
    lines = [header, ("---",) * len(header), *map(cells, effect.rows)]
    table = "\n".join(f"| {' | '.join(map(_escaped, line))} |" for line in lines)
    keys = {
        RIVAL: "A rival is a graph that fits the data. Its label names only the edges that change the strategy.",
        ASSUMPTION: "An assumption's row gives the estimate without it.",
    }
    key = " ".join(text for role, text in keys.items() if any(row.role == role for row in effect.rows))
    return [table, key] if key else [table]
