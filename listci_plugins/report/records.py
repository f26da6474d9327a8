"""Everything that a report can show."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ..core.identification import ADJUSTMENT, Strategy
from ..core.statement import Claim, Node, Nodes
from ..effects.records import AT_RISK, Consequence, Estimate, Impact, OwnFigure, Regression, Subject
from ..effects.table import AS_DRAWN, GRAPHS_COVARIATES, REVISED, RIVAL, EstimateRow, estimate_rows
from ..messages import Message, reason
from ..refutation.records import VIOLATED, Baseline, Findings, Fit, Row
from ..repair.records import RepairRecord, RevisionRecord
from ..version import __version__
from .estimates import axis_of, scale_of
from .movement import Movement, find_movement, stays_near


@dataclass(frozen=True)
class HostFigure:
    """The user's own estimate, on the scale of the check's figures.

    Attributes
    ----------
    estimator : str
        Whose figure it is, such as ``"DoWhy's LinearRegressionEstimator"``.
    present, revised : float or None
        Its value as drawn, and when rerun on the best rival. None if there is none, or it can't be put on that scale.
    risk : str
        Sentences that say why it is at risk even if the graph is right. Empty if nothing says so.
    warnings : tuple of str
        What casts doubt on it.
    regression : Regression or None
        The user's regression, which keeps its own scale, and so has no ``present``.
    measure : str
        What its figures are called, such as "hazard ratio".
    mended : Strategy or None
        What the graph as drawn asks of it, if that is not what it does.
    remarks : tuple of str
        What is said of its covariates and its figures.
    """

    estimator: str
    present: float | None
    revised: float | None = None
    risk: str = ""
    warnings: tuple[Message, ...] = ()
    regression: Regression | None = None
    measure: str = ""
    mended: Strategy | None = None
    remarks: tuple[Message, ...] = ()

    @property
    def is_disputed(self) -> bool:
        """Whether a regression's figure is far from the check's own, so that those can't vouch for it."""
        return any(warning.kind == "figures_differ" for warning in self.warnings)

    @property
    def figures(self) -> tuple[OwnFigure, ...]:
        """Its rows in the table of estimates."""
        if self.regression:
            return self._figures_of(self.regression)
        rows = (AS_DRAWN, "your estimate", self.present), (RIVAL, "yours, on the best rival", self.revised)
        return tuple(
            OwnFigure(role, label, Estimate(value, math.nan, math.nan), f"by {self.estimator}")
            for role, label, value in rows
            if value is not None
        )

    def _figures_of(self, regression: Regression) -> tuple[OwnFigure, ...]:
        name = f"your {self.measure}"
        if regression.estimate is None:
            return ()
        rows: list[Any] = [(AS_DRAWN, name, regression.estimate, tuple(regression.roles), "")]
        for refit in regression.refits:
            status = REVISED if refit.label == GRAPHS_COVARIATES else ""
            rows.append((RIVAL, f"{name} {refit.label}", refit.estimate, refit.covariates, status))
        return tuple(
            OwnFigure(role, label, estimate, str(Strategy(ADJUSTMENT, nodes)), status, Strategy(ADJUSTMENT, nodes))
            for role, label, estimate, nodes, status in rows
        )

    def added_to(self, impact: Impact) -> Impact:
        """Return the impact of the graph's faults, with those of the estimator too."""
        impact = replace(impact, warnings=(*self.warnings, *impact.warnings), caveats=(*self.remarks, *impact.caveats))
        if not self.risk:
            return impact
        return replace(impact, status=AT_RISK, reason=reason("estimator_at_risk", f"{self.risk} {impact.reason}"))


@dataclass(frozen=True)
class Effect:
    """The effect of interest. ``impact`` is None in a stored result that did not assess it."""

    treatment: Nodes
    outcome: Nodes
    strategy: Strategy | None
    impact: Impact | None = None
    revision: RevisionRecord | None = None
    threatening: frozenset[Claim] | None = field(default=None, compare=False)
    """The violations that bear on it, if that is known. They are stored with the statements, as ``threat``."""
    estimand_type: str = "ate"
    mediator: Nodes = ()
    consequence: Consequence | None = None
    """What the graph, taken as true, means for estimating it."""
    host: HostFigure | None = None
    """The user's own estimate, if one was judged."""
    measure: str = ""
    """What the figures are called, such as "risk ratio". Empty for a plain difference in the outcome's units."""
    mean_name: str = "mean"
    """What an arm's own figure is called, such as "risk"."""

    @property
    def regression(self) -> Regression | None:
        return self.host.regression if self.host else None

    @property
    def subject(self) -> Subject:
        figures, mended = (self.host.figures, self.host.mended) if self.host else ((), None)
        return Subject(self.treatment, self.outcome, self.strategy, figures, self.regression is not None, mended)

    @property
    def impact_for_user(self) -> Impact | None:
        """The impact, with what it needs to make its own table."""
        return replace(self.impact, _subject=self.subject) if self.impact else None

    @cached_property
    def rows(self) -> tuple[EstimateRow, ...]:
        """The table of estimates."""
        return estimate_rows(self.impact, self.subject) if self.impact else ()

    @cached_property
    def movement(self) -> Movement | None:
        """What the faults that were found do to the estimate. None if none is known to change it."""
        movement = find_movement(self.impact, self.rows, scale_of(self.impact)) if self.impact else None
        if not (movement and self.host and self.regression and (own := self.regression.estimate)):
            return movement
        if self.host.is_disputed:
            return replace(movement, is_whole=False, own_stays=False)
        refitted = [refit.estimate for refit in self.regression.refits if refit.estimate]
        is_known = len(refitted) == len(self.regression.refits)
        return replace(movement, own_stays=is_known and stays_near(own, refitted, axis_of(own)))


@dataclass(frozen=True)
class Report:
    """A run's findings with all that is shown beside them. It holds no data, and can be stored and read back."""

    findings: Findings
    settings: Mapping[str, Any]
    data_rows: int
    effect: Effect | None = None
    baseline: Baseline | None = None
    repairs: tuple[RepairRecord, ...] = ()
    columns: Mapping[Node, str] = field(default_factory=dict)
    """Each observed node's type: ``"numeric"`` or ``"label"``."""
    groups: int | None = None
    effective_rows: int | None = None
    fit: Fit | None = None
    total_rows: int | None = None
    """Of the table, if a sample of it was tested."""
    has_data: bool = True
    """False for a stored result, which can run no more tests."""
    version: str = __version__
    """That of this package when the run was made. It is empty if a stored result lacks it."""

    @property
    def impact(self) -> Impact | None:
        return self.effect.impact if self.effect else None

    @property
    def has_own_figure(self) -> bool:
        """Whether the user's regression has a figure. It may where the check has none, as in a case-control study."""
        return bool(self.effect and self.effect.regression and self.effect.regression.estimate)

    @property
    def notes(self) -> tuple[Message, ...]:
        """The notes on the run, warnings included, and then the warnings on the estimate."""
        return tuple(dict.fromkeys([*self.findings.notes, *self.warnings]))

    @property
    def warnings(self) -> tuple[Message, ...]:
        """What casts doubt on the verdict, and then what casts doubt on the estimate."""
        on_the_estimate = self.impact.warnings if self.impact else ()
        return tuple(dict.fromkeys([*self.findings.warnings, *on_the_estimate]))

    def is_threat(self, row: Row) -> bool | None:
        """Whether a violation bears on the effect. None for other rows, or if that is not known."""
        if self.effect is None or self.effect.threatening is None or row.status != VIOLATED:
            return None
        return row.statement in self.effect.threatening

    @property
    def ranked(self) -> list[Row]:
        """Threats, harmless violations, the other tested statements, the untestable ones; each by effect size."""
        return sorted(self.findings.worst_first, key=lambda row: not self.is_threat(row))

    @property
    def violations(self) -> list[Row]:
        return [row for row in self.ranked if row.status == VIOLATED]
