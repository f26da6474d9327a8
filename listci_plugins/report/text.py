"""The summary as plain text, and the sentences that describe a repair."""

import re
import textwrap
from collections.abc import Sequence
from itertools import zip_longest

from ..repair.records import RepairRecord, spell_edge
from .consequences import describe_reversals, describe_revision, verdict_after_edits
from .findings import headline
from .records import Report
from .sections import DETAILS, Section
from .summary import Summary, summarise
from .words import count, printable

__all__ = ["describe_repair", "describe_revision", "headline", "messages", "printable", "summary"]

_WIDTH = 100
_MOST_WORDS = 185  # What a reader takes in at a glance. A longer summary gives less detail.
_WORDS_ON_A_REGRESSION = 70  # It has a section of its own.
_INDENT, _COLUMN_GAP = "  ", "  "
_NARROWEST_COLUMN = 24
_GLUE = "\x00"  # Stands for a space at which no line may break. Printable text never holds it.
_SPACE_TO_KEEP = re.compile(r" <?-> |\bp [=<] |\(\+\d+ more|\band \d+ more")


def summary(report: Report, with_notes: bool = False) -> str:
    """Return the printed summary, in lines of up to 100 columns.

    Parameters
    ----------
    report : Report
    with_notes : bool
        Whether to print the notes in full, for a reader who can't ask for them later. Otherwise they are counted.

    Returns
    -------
    str
    """
    details = list(DETAILS)
    if not report.findings.violations:  # A pass has little to cut but its warnings, and they are its main news.
        details = [one for one in DETAILS if one.has_whole_warnings]
    elif report.effect and report.effect.host:  # The warnings on the user's own estimator hold the way out.
        details = [one._replace(has_whole_warnings=True) for one in DETAILS]
    for detail in details:
        text = _summary(report, summarise(report, detail), with_notes)
        if with_notes or len(text.split()) <= _MOST_WORDS + (
            _WORDS_ON_A_REGRESSION if report.effect and report.effect.regression else 0
        ):
            break
    return text


def _summary(report: Report, content: Summary, with_notes: bool) -> str:
    paragraphs = [[content.headline], _section_lines(content.findings)]
    paragraphs += [
        _section_lines(section) for section in (content.regression, content.effect, content.assumptions) if section
    ]
    paragraphs.append(_labelled_lines("Warning", content.warnings))
    if with_notes:
        paragraphs += [_sentence_lines(content.context), _labelled_lines("Note", [*content.notes, *content.caveats])]
    else:
        paragraphs.append(_sentence_lines([*content.context, _where_notes_are(report, content)]))
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def messages(report: Report) -> list[str]:
    """Return every warning and note, each on one line that says which it is."""
    content = summarise(report)
    warnings = [f"Warning: {warning}" for warning in content.warnings]
    return warnings + [f"Note: {note}" for note in (*content.notes, *content.caveats)]


def describe_repair(repair: RepairRecord) -> str:
    """Say what a repair adds, what that mends, and what it means for the effect of interest."""
    addition = repair.name
    if repair.alternatives:
        addition += f" (or {', or '.join(map(spell_edge, repair.alternatives))})"
    removed = count(len(repair.removes), "violation")
    verdict = verdict_after_edits(repair.verdict)
    sentences = [f"Add {addition}: removes {removed}, and the graph is {verdict} (exploratory)."]
    if repair.effect_text:
        sentences.append(repair.effect_text)
    if repair.better_reversals:
        sentences.append(describe_reversals(repair.better_reversals))
    return printable(" ".join(sentences))


def _where_notes_are(report: Report, content: Summary) -> str:
    """Point to the lists that hold something which the summary has not said."""
    places = []
    if content.notes or content.warnings != tuple(map(printable, report.warnings)):
        places.append(f"{count(len(report.notes), 'note')} in result.notes")
    if report.impact and content.caveats:
        places.append(f"{count(len(report.impact.caveats), 'caveat')} in result.impact.caveats")
    return f"{', '.join(places)}." if places else ""


def _section_lines(section: Section) -> list[str]:
    lines = _sentence_lines([f"{section.title}.", section.lead] if section.title else [section.lead])
    lines += _table_lines(section.table)
    if section.omitted:
        lines.append(_INDENT + section.omitted)
    for remark in section.remarks:
        lines += _wrap(remark)
    return lines


def _sentence_lines(sentences: Sequence[str]) -> list[str]:
    """Run sentences together, but give a new line to one that would not fit on the last."""
    lines: list[str] = []
    for sentence in filter(None, sentences):
        if lines and len(lines[-1]) + 1 + len(sentence) <= _WIDTH:
            lines[-1] += f" {sentence}"
        else:
            lines += _wrap(sentence)
    return lines


def _labelled_lines(label: str, messages: Sequence[str]) -> list[str]:
    return [line for message in messages for line in _wrap(f"{label}: {message}", hanging=_INDENT)]


def _table_lines(table: Sequence[Sequence[str]]) -> list[str]:
    """Align a table of four columns, of which the second holds numbers. The first and the last wrap if they must."""
    if not table:
        return []
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    gaps = len(_COLUMN_GAP) * (sum(width > 0 for width in widths) - 1)
    room = _WIDTH - len(_INDENT) - gaps - sum(widths[1:-1])

    # Try each way to share the room between those two columns. Of those that fit, keep the one with the fewest lines.
    last_least = min(widths[-1], _NARROWEST_COLUMN)
    first_widths = range(_NARROWEST_COLUMN, max(room - last_least, _NARROWEST_COLUMN) + 1)
    layouts = [_aligned(_wrapped_rows(table, first, max(room - first, last_least))) for first in first_widths]
    return min(layouts, key=lambda lines: (max(_WIDTH, *map(len, lines)), len(lines)))


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Pad the cells so that each column lines up, and leave out a column that is empty."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        aligned = [f"{cell:{side}{width}}" for cell, side, width in zip(row, "<><<", widths, strict=True) if width]
        lines.append((_INDENT + _COLUMN_GAP.join(aligned)).rstrip())
    return lines


def _wrapped_rows(table: Sequence[Sequence[str]], first_width: int, last_width: int) -> list[tuple[str, ...]]:
    """Return the cells of each printed line. A row whose first or last cell is too wide takes several lines."""
    rows: list[tuple[str, ...]] = []
    for first, *middle, last in table:
        cells = _wrap(first, first_width, _INDENT), *([cell] for cell in middle), _wrap(last, last_width, _INDENT)
        rows += zip_longest(*cells, fillvalue="")
    return rows


def _wrap(text: str, width: int = _WIDTH, hanging: str = "") -> list[str]:
    """Break text into lines, but never within a name's word, an edge or a p-value."""
    glued = _SPACE_TO_KEEP.sub(lambda match: match[0].replace(" ", _GLUE), text)
    lines = textwrap.wrap(
        glued, max(width, 1), subsequent_indent=hanging, break_long_words=False, break_on_hyphens=False
    )
    return [line.replace(_GLUE, " ") for line in lines]
