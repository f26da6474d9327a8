"""What the summary says, apart from how it is laid out. The printed text, the notebook and the page all show this.

A reader should have the answer in ten seconds. So the summary gives the verdict, then what was found, then what that
does to the estimate, what that assumes, and then the warnings that call for action. Everything else is only counted.
"""

import re
import textwrap
from dataclasses import dataclass, replace

from ..refutation.records import NOT_REFUTED, REFUTED, UNTESTABLE
from . import words
from .consequences import assumptions_section, effect_section, regression_section
from .estimates import has_figures
from .findings import findings_section, headline, linear_model_section
from .records import Report
from .sections import DETAILS, Detail, Section

BEARINGS = {True: "could bias the estimate", False: "harmless", None: ""}
_ONE_LINE = 90  # The characters that fit beside the word "Warning".
# The notes without which a verdict would be misread. They are shown with the findings, and the others are counted.
_LEADING_NOTES = {
    UNTESTABLE: ("nothing_implied", "implies_constraints", "implies_linear_constraints"),
    NOT_REFUTED: ("partial_run", "given_statements", "weak_inequality", "rare_event_forgiven", "cleared_by_slopes"),
    REFUTED: ("linear_model_rejected", "correlated_roots"),
}


@dataclass(frozen=True)
class Summary:
    """The parts of the summary, in the order in which they are shown."""

    headline: str
    findings: Section
    regression: Section | None
    effect: Section | None
    assumptions: Section | None
    warnings: tuple[str, ...]
    context: tuple[str, ...]
    """Sentences on the rows, the hidden variables and the like."""
    notes: tuple[str, ...]
    """The notes on the run that are not said above."""
    caveats: tuple[str, ...]
    """Those on the impact that are not said above."""


def summarise(report: Report, detail: Detail = DETAILS[0]) -> Summary:
    """Word a report's summary."""
    findings, impact = report.findings, report.impact
    warnings = report.warnings
    leading = [note for note in findings.notes if note.kind in _LEADING_NOTES[findings.verdict]]
    leading = [note for note in leading if detail.has_asides or note.kind != "correlated_roots"]
    notes = [note for note in findings.notes if note not in (*warnings, *leading)]
    found = linear_model_section(report) if findings.fit else findings_section(report, detail)

    effect = effect_section(report, report.effect, detail) if report.effect else None
    assumed = assumptions_section(report.effect, detail) if report.effect else None
    regression = regression_section(report, report.effect, detail) if report.effect else None
    said = {*warnings, *(remark for section in (effect, assumed) if section for remark in section.remarks)}
    said |= set(map(words.printable, report.effect.host.remarks if report.effect and report.effect.host else ()))
    caveats = [caveat for caveat in impact.caveats if words.printable(caveat) not in said] if impact else []
    return Summary(
        headline=headline(findings),
        findings=replace(found, remarks=(*map(words.printable, leading), *found.remarks)),
        regression=regression,
        effect=None if regression and not has_figures(impact) else effect,
        assumptions=assumed,
        warnings=tuple(map(words.printable if detail.has_whole_warnings else _one_line, warnings)),
        context=_context(report),
        notes=tuple(map(words.printable, notes)),
        caveats=tuple(map(words.printable, caveats)),
    )


def _one_line(warning: str) -> str:
    """Keep a warning's first sentence, which says what is wrong. The rest says what to do."""
    first_sentence = re.split(r"(?<=\.) (?=[A-Z])", words.printable(warning))[0]
    return textwrap.shorten(first_sentence, _ONE_LINE, placeholder=" …")


def _context(report: Report) -> tuple[str, ...]:
    diagram = report.findings.diagram
    sentences = [f"{describe_rows(report)}."]
    if diagram.hidden:
        sentences.append(f"Hidden variables: {words.names(diagram.hidden, 12)}.")
    if diagram.blocks:
        sentences.append(f"No claim among: {'; '.join(words.names(block, 4) for block in diagram.blocks)}.")
    return tuple(sentences)


def describe_rows(report: Report) -> str:
    """Count the rows, and say how they were sampled."""
    rows = words.count(report.data_rows, "row")
    if report.total_rows:
        rows += f" of {report.total_rows:,}"
    used = report.impact.present.rows if report.impact and report.impact.present else None
    if used and used < report.data_rows:
        rows += f" ({used:,} in the estimate)"
    if report.groups:
        rows += f" in {words.count(report.groups, 'group')}"
    if report.settings["time"] is not None:
        rows += f", in the order of {words.printable(report.settings['time'])}"
    if report.effective_rows:
        rows += f", worth {report.effective_rows:,} by their weights"
    return rows
