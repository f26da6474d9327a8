"""What `refute_graph` returns: the findings, joined to the repairs and the reports."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .adapters import networkx, pgmpy
from .core.bits import BitGraph
from .core.diagram import Diagram, Link
from .core.statement import Independence, Node
from .errors import GraphError
from .refutation.effect import Question
from .refutation.records import REFUTED, Baseline, Consequence, Findings, Proposal, Report, spell_edge
from .report import text

if TYPE_CHECKING:
    from .refutation.repairs import Repairer
    from .refutation.study import Study

_QUICK_CELLS = 200_000  # Rows times statements, up to which printing a result may look for the best repair.


@dataclass(frozen=True)
class Repair(Proposal):
    """One edge to add to a refuted graph. Repairs are exploratory: the data that suggest them can't confirm them.

    Attributes
    ----------
    edge : tuple
        ``(u, "->", v)`` or ``(u, "<->", v)``.
    alternatives : tuple of edges
        The other edges between the pair that the data can't tell from ``edge``.
    removes : tuple of Independence
        The violated statements in which the amended graph allows a dependence that was found.
    independencies_lost : int
        How many pairs of variables are no longer separable.
    verdict : str
        The verdict on the amended graph.
    effect, alternative_effects
        What ``edge``, and each alternative, means for the effect of interest. None and empty if there is none.
    """

    _diagram: Diagram = field(repr=False, compare=False)

    def apply(self, edge: Link | None = None) -> Any:
        """Return a new graph with this edge, or with one of its alternatives. The user's hidden nodes are kept.

        A pgmpy ADMG gives an ADMG, another pgmpy graph a DAG, and anything else a networkx DiGraph for DoWhy.
        """
        u, kind, v = self.edge if edge is None else edge
        if not {(u, kind, v), (v, kind, u) if kind == "<->" else None} & {self.edge, *self.alternatives}:
            raise ValueError(f"{edge!r} is neither this repair's edge nor one of its alternatives.")
        writers = {"pgmpy admg": pgmpy.write_admg, "pgmpy dag": pgmpy.write_dag}
        return writers.get(self._diagram.origin, networkx.write_digraph)(self._diagram.with_edge((u, kind, v)))

    def __str__(self) -> str:
        return text.describe_repair(self)


class Refutation:
    """The result of checking a graph against data. Print it for a summary.

    Attributes
    ----------
    verdict : str
        ``"refuted"``, ``"not refuted"`` or ``"untestable"``. Not refuted is not the same as true.
    refuted : bool
    pvalue : float or None
        The whole graph's: the smallest adjusted p-value. None if untestable.
    complete : bool
        Whether every statement of the method was tested.
    hidden : tuple
        The nodes that were treated as hidden.
    notes : tuple of str
    baseline : object or None
        With ``permutations``: ``.share``, ``.equivalent`` and ``.permutations``.
    """

    def __init__(
        self,
        study: "Study",
        findings: Findings,
        graph: BitGraph,
        question: Question | None,
        baseline: Baseline | None,
        statements: list[Independence] | None,
    ) -> None:
        self._study, self._findings, self._graph = study, findings, graph
        self._question, self._statements = question, statements
        self.verdict: str = findings.verdict
        self.refuted: bool = self.verdict == REFUTED
        self.pvalue: float | None = findings.pvalue
        self.complete: bool = findings.complete
        self.hidden: tuple[Node, ...] = findings.diagram.hidden
        self.notes: tuple[str, ...] = findings.notes
        self.baseline: Baseline | None = baseline

    @property
    def effect(self) -> Consequence | None:
        """How the graph, as it stands, identifies the effect of interest. None without a treatment and an outcome."""
        return self._question.consequence(self._findings.diagram.projected) if self._question else None

    def suggest(self, limit: int = 5, *, forbid: Iterable[Any] = ()) -> list[Repair]:
        """Rank edges that would repair a refuted graph: best first, one for each pair of variables.

        ``forbid`` lists edges never to propose: ``(u, "->", v)``, ``"u <-> v"``, or ``(u, v)`` for every kind.
        Repairs are exploratory, since they reuse the data. A graph that is not refuted has none.
        """
        from .refutation.repairs import read_forbidden

        if isinstance(limit, bool) or not hasattr(limit, "__index__") or limit < 0:
            raise ValueError(f"limit must be a whole number of at least 0, not {limit!r}.")
        diagram = self._findings.diagram
        proposals = self._repairer.suggest(limit, read_forbidden(diagram.projected, forbid))
        return [Repair(**vars(proposal), _diagram=diagram) for proposal in proposals]

    def to_frame(self) -> Any:
        """A pandas DataFrame with one row for each statement, in the order of the listing."""
        from .report.table import to_frame

        return to_frame(self._report)

    def to_json(self, path: "str | os.PathLike[str] | None" = None) -> str:
        """The result as JSON, with the graph and the settings needed to repeat the run. Also written to ``path``."""
        from .report.json import to_json

        return _save(to_json(self._report, self._study.table.digest(), _as_text(self._findings.diagram)), path)

    def to_html(self, path: "str | os.PathLike[str] | None" = None) -> str:
        """One self-contained page with the verdict, pictures, statements, repairs and settings. See `to_json`."""
        from .report.html import page

        repairs = self.suggest()
        return _save(page(replace(self._summary(repairs), repairs=tuple(repairs))), path)

    def plot(self, kind: str | None = None, *, ax: Any = None) -> Any:
        """Draw the ``"graph"`` with its violations, the chart of ``"effects"``, or by default both.

        ``ax`` is one matplotlib Axes, which gets the graph unless ``kind`` says otherwise, or a pair of them.
        Returns the Axes given, or else the new Figure.
        """
        from .report.plot import plot

        return plot(self._findings, kind, ax, self._study.options.tolerance)

    def __str__(self) -> str:
        return text.summary(self._summary())

    def __repr__(self) -> str:
        return f"<Refutation: {text.headline(self._report)}>"

    def _repr_html_(self) -> str:
        from .report.html import compact

        return compact(self._summary())

    @cached_property
    def _repairer(self) -> "Repairer":
        from .refutation.repairs import Repairer

        return Repairer(self._study, self._findings, self._graph, self._question)

    @cached_property
    def _report(self) -> Report:
        options, question, table = self._study.options, self._question, self._study.table
        settings = {
            "method": options.method,
            "test": self._study.runner.test.name,
            "alpha": float(options.alpha),
            "correction": options.correction,
            "order": self._graph.names,
            "max_tests": options.max_tests and int(max(options.max_tests, len(self._findings.rows))),
            "time_limit": float(limit) if (limit := options.time_limit) and limit < float("inf") else None,
            "random_state": int(options.random_state),
            "tolerance": float(options.tolerance),
            "types": self._study.declared,
            "regressor": None if options.regressor is None else repr(options.regressor),
            "statements": self._statements,
            "treatment": question and question.treatment,
            "outcome": question and question.outcome,
            "adjustment": question and question.adjustment,
            "instrument": (question and question.instruments) or None,
            "permutations": int(options.permutations),
        }
        columns = {column.name: "label" if column.is_label else "numeric" for column in table.columns}
        return Report(self._findings, settings, table.rows, baseline=self.baseline, columns=columns)

    def _summary(self, repairs: list[Repair] | None = None) -> Report:
        """The report with its line on the effect."""
        question, findings = self._question, self._findings
        if question is None:
            return self._report
        if not self.refuted:
            return replace(self._report, effect_line=f"{question}: {self.effect}.")
        options = self._study.options
        is_quick = options.test in ("auto", "linear", "discrete") and options.regressor is None
        if repairs is None and is_quick and len(findings.rows) * max(self._study.table.rows, 4000) <= _QUICK_CELLS:
            repairs = self.suggest(1)
        if repairs:
            line = f"{question}, after the best repair (exploratory): {repairs[0].effect_text}"
        else:  # Without new tests: the edges that could join the worst pair.
            worst = findings.violations[0]
            links = self._repairer.links(worst.subject, worst.strongest)
            effects = (question.consequence(findings.diagram.with_edge(link).projected) for link in links)
            cases = " ".join(f"With {spell_edge(link)}, {effect}." for link, effect in zip(links, effects, strict=True))
            line = f"{question}, if the worst pair is joined (exploratory): {cases}"
        return replace(self._report, effect_line=line)


def _as_text(diagram: Diagram) -> str | None:
    from .adapters.text import dagitty

    try:
        return dagitty.write(diagram)
    except GraphError:  # Two names read the same as text.
        return None


def _save(content: str, path: "str | os.PathLike[str] | None") -> str:
    if path is not None:
        Path(path).write_text(content, encoding="utf-8", errors="xmlcharrefreplace")
    return content
