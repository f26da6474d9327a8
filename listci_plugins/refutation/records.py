"""The plain records that a run produces, and that the reports read."""

from dataclasses import dataclass

from ..core.diagram import Diagram
from ..core.statement import Claim, Node

VIOLATED, NOT_VIOLATED, UNTESTABLE = "violated", "not violated", "untestable"
REFUTED, NOT_REFUTED = "refuted", "not refuted"


@dataclass(frozen=True)
class Row:
    """One statement and what the data say of it. The figures are None if it is untestable."""

    statement: Claim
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
    effective_n: int | None = None
    """The groups, or the independent rows that the rows are worth."""


@dataclass(frozen=True)
class Fit:
    """The fit of the whole graph as a chi-squared: Fisher's C, or a linear model's likelihood ratio."""

    statistic: float
    df: int
    pvalue: float


@dataclass(frozen=True)
class Findings:
    diagram: Diagram
    rows: tuple[Row, ...]
    complete: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    """Those of the notes that cast doubt on the verdict, and so stand next to it."""
    fit: Fit | None = None
    """Of a linear model."""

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
class Baseline:
    """The share of graphs with permuted node labels that fit at least as well, and of those that imply the same."""

    share: float
    equivalent: float
    permutations: int
