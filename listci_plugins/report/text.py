"""The printed summary, and the sentences that the other reports share."""

import math
import re
from collections.abc import Sequence

from ..advice.records import AT_RISK, Amendment, Estimate, Impact, Proposal, spell_edge
from ..core.listing import SEM
from ..core.statement import Claim, Node, fixed_by, kind_of, qualify
from ..refutation.options import CORRECTIONS
from ..refutation.records import NOT_REFUTED, REFUTED, UNTESTABLE, Findings
from .records import Report

EXPLORATORY = "Repairs are exploratory: they reuse the data that refuted the graph. Confirm them on new data."
_SHOWN = 5
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: object) -> str:
    """Spell out control characters, so that a name can neither break a line nor drive a terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text))


def clip(name: Node, limit: int) -> str:
    """A name cut in the middle, since long names tend to differ at their ends."""
    text = printable(name)
    return text if len(text) <= limit else f"{text[: limit // 2]}…{text[1 - limit // 2 :]}"


def names(nodes: Sequence[Node], limit: int = 6) -> str:
    shown = ", ".join(map(printable, nodes[: limit if len(nodes) > limit + 1 else None]))
    return shown if len(nodes) <= limit + 1 else f"{shown} (+{len(nodes) - limit} more)"


def short(statement: Claim, strongest: Node | None = None, limit: int = 6) -> str:
    """A statement with long sets cut short, but never without its strongest member."""
    x, y, given = statement
    if len(y) > limit + 1 and strongest in y:
        y = (strongest, *(node for node in y if node != strongest))
    independence = f"{names(x, limit)} ⟂ {names(y, limit)}" + (f" | {names(given, limit)}" if given else "")
    return qualify(independence, kind_of(statement), names(fixed_by(statement), limit))


def probability(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:.3f}" if value >= 0.001 else f"{value:.0e}" if value > 1e-290 else "<1e-290"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def headline(findings: Findings) -> str:
    if findings.pvalue is None:
        return "Graph untestable: no statement could be tested"
    if fit := findings.fit:
        pvalue = f"p = {probability(findings.pvalue)}".replace("= <", "< ")
        return f"Graph {findings.verdict} as a linear model: chi-squared {fit.statistic:.3f} on {fit.df} df ({pvalue})"
    tested = sum(row.pvalue is not None for row in findings.rows)
    pvalue = f"p = {probability(findings.pvalue)}".replace("= <", "< ")
    partial = "" if findings.complete else ", incomplete"
    share = f"{len(findings.violations)} of {count(tested, 'statement')}"
    return f"Graph {findings.verdict}: {share} violated ({pvalue}{partial})"


def context(report: Report) -> list[str]:
    """The lines between the headline and the statements."""
    settings, hidden, blocks = report.settings, report.findings.diagram.hidden, report.findings.diagram.blocks
    edges = len(report.findings.diagram.graph.bidirected_edges)
    drawn = f"those behind {count(edges, 'bidirected edge')}" if edges else ""
    tolerance = f", tolerance {settings['tolerance']:g}" if settings["tolerance"] else ""
    how = (
        ""
        if settings["method"] == SEM
        else f", test {settings['test']}, {CORRECTIONS[settings['correction']]} correction"
    )
    return [
        f"{_rows(report)}; method {settings['method']}{how} at alpha {settings['alpha']:g}{tolerance}",
        f"Hidden variables: {'; '.join(filter(None, [names(hidden, 20), drawn])) or 'none'}",
        *[f"No claim among: {'; '.join(names(block, 12) for block in blocks)}"] * bool(blocks),
    ]


def _rows(report: Report) -> str:
    time, sampled = report.settings.get("time"), f" of {report.total_rows:,}" if report.total_rows else ""
    parts = [
        count(report.data_rows, "row") + sampled + (f" in {count(report.groups, 'group')}" if report.groups else ""),
        f"in the order of {printable(time)}" * (time is not None),
        f"worth {report.effective_rows:,} by their weights" if report.effective_rows else "",
    ]
    return ", ".join(filter(None, parts))


def warnings(findings: Findings) -> list[str]:
    return [printable(f"Warning: {warning}") for warning in findings.warnings]


def notes(findings: Findings) -> list[str]:
    return [printable(f"Note: {note}") for note in findings.notes if note not in findings.warnings]


def conclusions(report: Report) -> list[str]:
    """The lines that follow the statements."""
    lines = list(report.impact.caveats) if report.impact else []
    if report.findings.verdict == NOT_REFUTED:
        lines.append("Not refuted is not proved: untestable assumptions remain, such as many edges' directions.")
    elif report.findings.verdict != REFUTED:
        lines.append("The graph rests on untestable assumptions alone.")
    if (fit := report.fit) and not report.findings.fit and fit.df > 2 and not report.findings.violations:
        lines.append(f"Overall, Fisher's C is {fit.statistic:.1f} on {fit.df} df (p = {probability(fit.pvalue)}).")
    if baseline := report.baseline:
        lines.append(
            f"Baseline: {baseline.share:.0%} of {baseline.permutations} graphs with permuted labels fit at least as "
            f"well ({baseline.equivalent:.0%} imply the same independencies)."
        )
    return [*map(printable, lines), *notes(report.findings)]


def impact_title(report: Report) -> str:
    """The effect of interest and its status, or an empty string."""
    if (effect := report.effect) is None:
        return ""
    if effect.impact is None:
        state = "not yet assessed"
    elif effect.impact.status == AT_RISK or report.findings.violations:
        state = effect.impact.status
    elif report.findings.verdict == UNTESTABLE:
        state = "unchecked"
    else:
        state = "no fault found"
    return f"Effect of {names(effect.treatment)} on {names(effect.outcome)}: {state}"


def impact_reason(report: Report) -> str:
    if (effect := report.effect) is None:
        return ""
    if effect.impact is None:
        how = "Ask for result.impact, which runs more tests" if report.has_data else "To know takes the data"
        return f"It may be {AT_RISK}. {how}."
    return printable(effect.impact.reason)


def estimates(impact: Impact) -> list[tuple[str, Estimate, str]]:
    """The figures worth showing, each with its name and its method."""
    rows = [("as drawn", impact.present, impact.present_method)]
    if impact.revised_method != impact.present_method:
        rows += [("revised", impact.revised, impact.revised_method), ("shift", impact.shift, "")]
    return [(name, estimate, printable(method)) for name, estimate, method in rows if estimate]


def estimate_cells(impact: Impact) -> list[tuple[str, str, str, str]]:
    """Name, value, interval and method, rounded to two digits of the narrowest interval."""
    rows = estimates(impact)
    width = min((e.high - e.low for _, e, _ in rows if e.high > e.low), default=1.0)
    spec = f",.{min(max(1 - math.floor(math.log10(width)), 0), 12)}f"
    return [(name, f"{e.value:{spec}}", f"({e.low:{spec}} to {e.high:{spec}})", method) for name, e, method in rows]


def revision_line(report: Report) -> str:
    revision = report.effect and report.effect.revision
    return describe_revision(revision, _SHOWN) if revision and revision.steps else ""


def impact_lines(report: Report, figures: bool = True) -> list[str]:
    cells = estimate_cells(report.impact) if figures and report.impact else []
    lead = f"{impact_title(report)}. {impact_reason(report)}" if report.effect else ""
    return list(filter(None, [lead, *_aligned(cells, "<><<"), revision_line(report)]))


def bearing(is_threat: bool | None) -> str:
    return {True: "threat", False: "harmless", None: ""}[is_threat]


def summary(report: Report) -> str:
    lead = warnings(report.findings) + impact_lines(report)
    lines = [headline(report.findings), *lead, *[""] * bool(lead), *context(report)]
    if violations := report.violations:
        bears = "bearing" if report.is_threat(violations[0]) is not None else ""
        table = [(bears, "effect", "adjusted p", "strongest", "violated statement")] + [
            (
                bearing(report.is_threat(row)),
                f"{row.effect_size:.2f}",
                probability(row.adjusted_pvalue),
                printable(row.strongest),
                short(row.statement, row.strongest),
            )
            for row in violations[:_SHOWN]
        ]
        lines += ["", *_aligned(table, "<>><<")]
        lines += [f"  and {len(violations) - _SHOWN} more", ""] if len(violations) > _SHOWN else [""]
    return "\n".join(lines + conclusions(report)).rstrip()


def _aligned(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """Indented lines of columns. An empty column is left out."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(
            f"  {cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True) if width
        ).rstrip()
        for row in rows
    ]


def _state(verdict: str) -> str:
    if verdict == UNTESTABLE:
        return "then left with nothing to test"
    return f"still {REFUTED}" if verdict == REFUTED else f"then {verdict}"


def describe_repair(repair: Proposal) -> str:
    others = f" (or {', or '.join(map(spell_edge, repair.alternatives))})" if repair.alternatives else ""
    removed = count(len(repair.removes), "violation")
    sentence = f"Add {repair.name}{others}: removes {removed}, and the graph is {_state(repair.verdict)} (exploratory)."
    return printable(f"{sentence} {repair.effect_text}".rstrip())


def describe_revision(revision: Amendment, most: int) -> str:
    steps = [step.name for step in revision.steps]
    more = f", and {len(steps) - most} more" if len(steps) > most else ""
    added = f"add {'; '.join(steps[:most])}{more}" if steps else "nothing to add"
    short_by = "" if revision.complete else f" It fell short: {revision.reason}."
    state = _state(revision.verdict) if steps else revision.verdict
    return printable(f"Revision (exploratory): {added}. The graph is {state}.{short_by}")
