"""The printed summary, and the sentences that the other reports share."""

import re
from collections.abc import Sequence

from ..core.statement import Independence, Node
from ..refutation.options import CORRECTIONS
from ..refutation.records import NOT_REFUTED, REFUTED, Proposal, Report, spell_edge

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


def short(statement: Independence, strongest: Node | None = None, limit: int = 6) -> str:
    """A statement with long sets cut short, but never without its strongest member."""
    x, y, given = statement
    if len(y) > limit + 1 and strongest in y:
        y = (strongest, *(node for node in y if node != strongest))
    return f"{names(x, limit)} ⟂ {names(y, limit)}" + (f" | {names(given, limit)}" if given else "")


def probability(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:.3f}" if value >= 0.001 else f"{value:.0e}" if value > 1e-290 else "<1e-290"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def headline(report: Report) -> str:
    findings = report.findings
    if findings.pvalue is None:
        return "Graph untestable: no statement could be tested"
    tested = sum(row.pvalue is not None for row in findings.rows)
    pvalue = f"p = {probability(findings.pvalue)}".replace("= <", "< ")
    partial = "" if findings.complete else ", incomplete"
    share = f"{len(findings.violations)} of {count(tested, 'statement')}"
    return f"Graph {findings.verdict}: {share} violated ({pvalue}{partial})"


def context(report: Report) -> list[str]:
    """The lines between the headline and the statements."""
    settings, hidden = report.settings, report.findings.diagram.hidden
    edges = len(report.findings.diagram.graph.bidirected_edges)
    drawn = f"those behind {count(edges, 'bidirected edge')}" if edges else ""
    tolerance = f", tolerance {settings['tolerance']:g}" if settings["tolerance"] else ""
    return [
        f"{count(report.data_rows, 'row')}; method {settings['method']}, test {settings['test']}, "
        f"{CORRECTIONS[settings['correction']]} correction at alpha {settings['alpha']:g}{tolerance}",
        f"Hidden variables: {'; '.join(filter(None, [names(hidden, 20), drawn])) or 'none'}",
    ]


def conclusions(report: Report) -> list[str]:
    """The lines that follow the statements."""
    lines = [report.effect_line] if report.effect_line else []
    if report.findings.verdict == NOT_REFUTED:
        lines.append("Not refuted is not proved: untestable assumptions remain, such as many edges' directions.")
    elif report.findings.verdict != REFUTED:
        lines.append("The graph rests on untestable assumptions alone.")
    if baseline := report.baseline:
        lines.append(
            f"Baseline: {baseline.share:.0%} of {baseline.permutations} graphs with permuted labels fit at least as "
            f"well ({baseline.equivalent:.0%} imply the same independencies)."
        )
    return [printable(line) for line in (*lines, *(f"Note: {note}" for note in report.findings.notes))]


def summary(report: Report) -> str:
    lines = [headline(report), *context(report)]
    if violations := report.findings.violations:
        table = [("effect", "adjusted p", "strongest", "violated statement")] + [
            (
                f"{row.effect_size:.2f}",
                probability(row.adjusted_pvalue),
                printable(row.strongest),
                short(row.statement, row.strongest),
            )
            for row in violations[:_SHOWN]
        ]
        width = max(len(cells[2]) for cells in table)
        lines += ["", *(f"  {a:>6}  {b:>10}  {c:<{width}}  {d}" for a, b, c, d in table)]
        lines += [f"  and {len(violations) - _SHOWN} more", ""] if len(violations) > _SHOWN else [""]
    return "\n".join(lines + conclusions(report)).rstrip()


def describe_repair(repair: Proposal) -> str:
    others = f" (or {', or '.join(map(spell_edge, repair.alternatives))})" if repair.alternatives else ""
    state = f"still {REFUTED}" if repair.verdict == REFUTED else f"then {repair.verdict}"
    removed = count(len(repair.removes), "violation")
    sentence = f"Add {spell_edge(repair.edge)}{others}: removes {removed}, and the graph is {state} (exploratory)."
    return printable(f"{sentence} {repair.effect_text}".rstrip())
