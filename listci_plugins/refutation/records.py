"""The plain records that a run produces, and that the reports read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..core.diagram import Diagram, Link
from ..core.statement import Independence, Node

VIOLATED, NOT_VIOLATED, UNTESTABLE = "violated", "not violated", "untestable"
REFUTED, NOT_REFUTED = "refuted", "not refuted"
Nodes = tuple[Node, ...]


@dataclass(frozen=True)
class Row:
    """One statement and what the data say of it. The figures are None if it is untestable."""

    statement: Independence
    n: int
    status: str
    reason: str = ""
    pvalue: float | None = None
    adjusted_pvalue: float | None = None
    effect_size: float | None = None
    effect_low: float | None = None
    effect_high: float | None = None
    strongest: Node | None = None
    subject: Node | None = None
    """The member of ``x`` on which ``strongest`` depends."""


@dataclass(frozen=True)
class Findings:
    diagram: Diagram
    rows: tuple[Row, ...]
    complete: bool
    notes: tuple[str, ...]

    @property
    def pvalue(self) -> float | None:
        return min((row.adjusted_pvalue for row in self.rows if row.adjusted_pvalue is not None), default=None)

    @property
    def verdict(self) -> str:
        return REFUTED if self.violations else UNTESTABLE if self.pvalue is None else NOT_REFUTED

    @property
    def worst_first(self) -> list[Row]:
        """Violations by falling effect size, then the other tested statements, then the untestable ones."""
        return sorted(self.rows, key=lambda row: (row.status != VIOLATED, row.pvalue is None, -(row.effect_size or 0)))

    @property
    def violations(self) -> list[Row]:
        return [row for row in self.worst_first if row.status == VIOLATED]


@dataclass(frozen=True)
class InstrumentCheck:
    """``status`` is ``"valid"`` with the present covariates, ``"changed"`` with others, or ``"invalid"``."""

    name: Node
    status: str
    covariates: Nodes | None


@dataclass(frozen=True)
class Consequence:
    """What a graph means for estimating the effect of the treatment on the outcome.

    ``adjustment`` is ``"valid"`` if the present set still is, ``"changed"`` if ``adjustment_set`` must replace it,
    and ``"none"`` if no adjustment set exists.
    """

    adjustment: str
    adjustment_set: Nodes | None
    instruments: tuple[InstrumentCheck, ...] = ()

    def __str__(self) -> str:
        parts = [
            {
                "valid": f"the adjustment set {_braces(self.adjustment_set)} is valid",
                "changed": f"another adjustment set is needed: {_braces(self.adjustment_set)}",
                "none": "no adjustment set exists",
            }[self.adjustment]
        ]
        for check in self.instruments:
            given = f" given {_braces(check.covariates)}" if check.covariates else ""
            state = {"valid": f"is valid{given}", "changed": f"is valid only{given or ' without covariates'}"}
            parts.append(f"the instrument {check.name} {state.get(check.status, 'is not valid')}")
        return "; ".join(parts)


def _braces(nodes: Nodes | None) -> str:
    return "{" + ", ".join(map(str, nodes or ())) + "}"


def spell_edge(link: Link) -> str:
    return " ".join(map(str, link))


@dataclass(frozen=True)
class Baseline:
    """The share of graphs with permuted node labels that fit at least as well, and of those that imply the same."""

    share: float
    equivalent: float
    permutations: int


@dataclass(frozen=True)
class Proposal:
    """The facts of a repair; see `listci_plugins.Repair`."""

    edge: Link
    alternatives: tuple[Link, ...]
    removes: tuple[Independence, ...]
    independencies_lost: int
    verdict: str
    effect: Consequence | None
    alternative_effects: tuple[Consequence, ...]

    @property
    def effect_text(self) -> str:
        """The consequence of the edge, and of those alternatives for which it is different."""
        others = [
            f" With {spell_edge(edge)} instead, {effect}."
            for edge, effect in zip(self.alternatives, self.alternative_effects, strict=False)
            if effect != self.effect
        ]
        return f"With {spell_edge(self.edge)}, {self.effect}.{''.join(others)}" if self.effect else ""


@dataclass(frozen=True)
class Report:
    """Everything that a report can show."""

    findings: Findings
    settings: Mapping[str, Any]
    data_rows: int
    effect_line: str = ""
    baseline: Baseline | None = None
    repairs: tuple[Proposal, ...] = ()
    columns: Mapping[Node, str] = field(default_factory=dict)
    """Each observed node's type: ``"numeric"`` or ``"label"``."""
