"""What the picture of a graph points out: the nodes' roles, and the pairs that the data join."""

from typing import NamedTuple

from ..core.identification import ADJUSTMENT, INSTRUMENT
from ..core.statement import Node
from .records import Report

THREAT, HARMLESS, VIOLATION = "threat to the estimate", "harmless violation", "violated independence"
_MOST_PAIRS = 12  # Of each kind. More would hide the graph.


class Mark(NamedTuple):
    u: Node
    v: Node
    kind: str
    effect_size: float


def marked_pairs(report: Report) -> list[Mark]:
    """The pairs that a threat would join, then the strongest pair of each violation that those don't account for."""
    sizes = {frozenset((row.subject, row.strongest)): row.effect_size or 0.0 for row in report.violations[::-1]}
    threats = report.impact.threats if report.impact else ()
    marks = {frozenset((u, v)): Mark(u, v, THREAT, sizes.get(frozenset((u, v)), 0.0)) for u, _, v in threats}
    for row in report.violations:
        if not (threats and report.is_threat(row)):
            kind = {True: THREAT, False: HARMLESS, None: VIOLATION}[report.is_threat(row)]
            pair = row.subject, row.strongest
            marks.setdefault(frozenset(pair), Mark(*pair, kind, row.effect_size or 0.0))
    kinds = (HARMLESS, VIOLATION, THREAT)
    return [mark for kind in kinds for mark in [mark for mark in marks.values() if mark.kind == kind][:_MOST_PAIRS]]


def roles(report: Report) -> dict[Node, str]:
    found: dict[Node, str] = dict.fromkeys(report.findings.diagram.hidden, "hidden")
    found |= dict.fromkeys(report.findings.diagram.selected, "selected")
    if effect := report.effect:
        if strategy := effect.strategy:
            found |= dict.fromkeys(strategy.covariates, "adjusted for")
            if strategy.kind != ADJUSTMENT:
                found |= dict.fromkeys(strategy.through, "instrument" if strategy.kind == INSTRUMENT else "front door")
        found |= dict.fromkeys(effect.treatment, "treatment") | dict.fromkeys(effect.outcome, "outcome")
    return found
