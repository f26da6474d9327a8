"""What the summary says of the graph: the verdict, and the dependences that were found."""

from collections import Counter

from ..core.identification import find_descendants
from ..core.statement import INEQUALITY, VERMA, Node, fixed_by, kind_of
from ..refutation.records import NOT_REFUTED, REFUTED, UNTESTABLE, Findings, Fit, Row
from . import words
from .records import Effect, Report
from .sections import Detail, Section, spoken


def headline(findings: Findings) -> str:
    """Return the first line of every report: the verdict, with its p-value."""
    if findings.pvalue is None:
        return "Graph untestable: no statement could be tested"
    pvalue = words.pvalue(findings.pvalue)
    if not findings.complete:
        pvalue += ", incomplete"
    if findings.fit:
        test = _chi_squared(findings.fit) if findings.fit.pvalue == findings.pvalue else "robust test of fit"
        return f"Graph {findings.verdict} as a linear model: {test} ({pvalue})"
    tested = words.count(sum(row.pvalue is not None for row in findings.rows), "statement")
    return f"Graph {findings.verdict}: {len(findings.violations)} of {tested} violated ({pvalue})"


def findings_section(report: Report, detail: Detail) -> Section:
    """Say which variables are related against the graph's claims, or what a pass does and does not show."""
    findings = report.findings
    remarks = [describe_untested(findings, detail.has_asides), _baseline(report)]
    if findings.verdict == UNTESTABLE:
        lead = "This is not a pass: the graph rests on assumptions that were not tested."
        return Section(lead=lead, remarks=spoken(remarks))
    if findings.verdict == NOT_REFUTED:
        lead = "Not refuted is not proved: a weak fault, or an arrow that points the wrong way, can go unseen."
        if report.impact and report.impact.assumptions:  # They say what could have gone unseen.
            lead = ""
        remarks.insert(0, describe_overall_misfit(report))
        return Section(lead=lead, remarks=spoken(remarks))

    # The harmless violations are counted. If there is no other, the strongest of them is the example.
    pairs, threats = worst_pairs(report), [row for row in report.violations if report.is_threat(row)]
    harmless = describe_harmless(report)
    if threats:
        shown = [row for row in pairs if report.is_threat(row)][: detail.pairs]
        if harmless:
            lead = f"{harmless} {len(threats):,} could, as these are related{_beyond(report)}:"
        else:
            lead = f"{_claim(report, shown)}, which could bias the estimate:"
    else:
        shown = pairs[: 1 if harmless else detail.pairs]
        lead = f"{harmless} {_claim(report, shown)}:".strip()
        if harmless and report.impact and report.impact.reason.kind == "threats_found":
            remarks.append("Even so, some graphs that fit the data would bias the estimate.")
    effect = report.effect if threats else None
    table = tuple(
        (describe_pair(row, effect), f"strength {row.effect_size:.2f}", words.pvalue(row.adjusted_pvalue), "")
        for row in shown
    )
    left_out = len(threats or report.violations) - len(shown)
    rest = f"{left_out:,} more" if harmless else words.count(left_out, "more violated statement")
    omitted = f"and {rest}" if left_out else ""
    if report.effect is None and findings.diagram.origin != "class":  # A class of graphs has no one effect.
        remarks.append("Name a treatment and an outcome to see what this does to your estimate.")
    return Section(lead=lead, table=table, omitted=omitted, remarks=spoken(remarks))


def worst_pairs(report: Report) -> list[Row]:
    """Return one violation for each pair of variables. Those that could bias the estimate come first.

    Among those, a pair leads if it is one whose edge changes the estimate, or if it is close to one.
    """
    effect = report.effect
    named = _pairs_in_rows(effect)
    roles = {*effect.treatment, *effect.outcome} if effect else set()

    def remoteness(row: Row) -> tuple[bool, ...]:
        pair = {row.subject, row.strongest}
        if not report.is_threat(row):
            return (True,)
        return False, pair not in named, not pair & roles, not any(pair & ends for ends in named)

    worst_by_pair: dict[object, Row] = {}
    for row in sorted(report.violations, key=remoteness):
        worst_by_pair.setdefault(frozenset((row.subject, row.strongest)), row)
    return list(worst_by_pair.values())


def _pairs_in_rows(effect: Effect | None) -> list[set[Node]]:
    """The ends of each edge after which a rival's row is named."""
    return [{edge[0], edge[2]} for row in effect.rows for edge in row.edges] if effect else []


def describe_harmless(report: Report) -> str:
    """Count the violations that don't bear on the estimate, or say nothing if there are none."""
    harmless = [row for row in report.violations if report.is_threat(row) is False]
    if not harmless or report.effect is None:
        return ""
    later = find_descendants(report.findings.diagram.graph, (*report.effect.treatment, *report.effect.outcome))
    is_among_covariates = not any(node in later for row in harmless for node in (row.subject, row.strongest))
    # Beside a regression, "the covariates" would be taken for those that it adjusts for.
    others = "other variables" if report.effect.regression else "covariates"
    place = f" among the {others}" if is_among_covariates else ""
    verb = "does not" if len(harmless) == 1 else "do not"
    return f"{words.count(len(harmless), 'violation')}{place} {verb} touch the estimate."


def _claim(report: Report, violations: list[Row]) -> str:
    if report.settings["statements"] is not None:
        claim = "The statements say these are independent, but they are related"
    elif any(fixed_by(row.statement) for row in violations):
        claim = "These are more closely related than the graph allows"
    else:
        claim = "The graph says these are independent, but they are related"
    return claim + _beyond(report)


def _beyond(report: Report) -> str:
    tolerance = report.settings["tolerance"]
    return f" (beyond the tolerance of {tolerance:g})" if tolerance else ""


def describe_pair(row: Row, effect: Effect | None = None, most_given: int = 3) -> str:
    """Name the two variables that are most strongly related, and the conditions under which they should not be.

    If the edge that changes the ``effect`` is to another variable of the statement, that is named too.
    """
    given = [node for node in row.statement.given if node not in fixed_by(row.statement)]
    pair = f"{words.printable(row.strongest)} and {words.printable(row.subject)}"
    named = _pairs_in_rows(effect)
    others = [node for node in row.statement.y if {row.subject, node} in named]
    if others and row.strongest not in others:
        pair = words.printable(f"{row.subject} with {row.strongest} and {others[0]}")
    if given:
        pair += f", given {words.names(given, most_given)}"
    fixed = words.names(fixed_by(row.statement), 3)
    if kind_of(row.statement) == VERMA:
        pair += f", with {fixed} set at random (Verma constraint)"
    elif kind_of(row.statement) == INEQUALITY:
        pair += f", beyond any path through {fixed} (inequality)"
    return pair


def describe_untested(findings: Findings, with_reason: bool = True) -> str:
    """Count the statements that could not be tested, and give the commonest reason."""
    reasons = Counter(row.reason for row in findings.rows if row.status == UNTESTABLE)
    if not reasons:
        return ""
    commonest, _ = reasons.most_common(1)[0]
    why = "Reason" if len(reasons) == 1 else "One reason"
    counted = f"{words.count(reasons.total(), 'statement')} could not be tested."
    return words.printable(f"{counted} {why}: {commonest}.") if with_reason else counted


def _baseline(report: Report) -> str:
    baseline = report.baseline
    if baseline is None:
        return ""
    return (
        f"Baseline: {baseline.share:.0%} of {baseline.permutations} graphs with permuted labels fit at least as well "
        f"({baseline.equivalent:.0%} imply the same independencies)."
    )


def fishers_c(report: Report) -> str:
    """Give the overall fit of the independencies, or an empty string if there is only one test to combine."""
    fit = report.fit
    if fit is None or report.findings.fit or fit.df <= 2:
        return ""
    return f"Fisher's C, which combines the tests, is {fit.statistic:.1f} on {fit.df} df ({words.pvalue(fit.pvalue)})."


def describe_overall_misfit(report: Report) -> str:
    """Say so if the tests together speak against a graph that none of them refutes."""
    fit = report.fit
    if fit and fit.pvalue is not None and fit.pvalue <= report.settings["alpha"] and fishers_c(report):
        return f"There may be faults that no single test showed. {fishers_c(report)}"
    return ""


def linear_model_section(report: Report) -> Section:
    """The headline has the test that gives the verdict. Any other statistic stands here, with its own p-value."""
    findings = report.findings
    if findings.verdict == REFUTED:
        lead = _largest_residual(findings.violations[0])
    else:
        lead = "Not refuted is not proved: other graphs may fit these correlations as well."

    fit = findings.fit
    if fit is None or fit.pvalue == findings.pvalue:
        return Section(lead=lead)
    if fit.pvalue is None:
        remark = f"Likelihood ratio: {_chi_squared(fit)}. It has no p-value, as it assumes a simple random sample."
    else:
        remark = f"Likelihood ratio, which assumes normal errors: {_chi_squared(fit)} ({words.pvalue(fit.pvalue)})."
    return Section(lead=lead, remarks=(remark,))


def _largest_residual(row: Row) -> str:
    if row.subject == row.strongest:  # Only a model with fixed values or equalities can miss a variance.
        return f"The model's largest error is in the variance of {words.printable(row.subject)}."
    return f"The model's largest error, of {row.effect_size:.2f}, is in the correlation of {describe_pair(row)}."


def _chi_squared(fit: Fit) -> str:
    return f"chi-squared {fit.statistic:.3f} on {fit.df} df"
