"""What a graph, or a repair of it, means for the effect that the user wants to estimate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..core.admg import ADMG
from ..core.diagram import Diagram
from ..core.identification import Adjustment, Instruments
from ..core.statement import Node
from ..errors import GraphError, mention
from .records import Consequence, InstrumentCheck, Nodes


@dataclass(frozen=True)
class Question:
    """The effect of ``treatment`` on ``outcome``. Nothing is worked out until it is asked for."""

    diagram: Diagram
    treatment: Nodes
    outcome: Nodes
    adjustment: Nodes | None
    instruments: Nodes

    def __str__(self) -> str:
        return f"Effect of {', '.join(map(str, self.treatment))} on {', '.join(map(str, self.outcome))}"

    @cached_property
    def _present(self) -> tuple[Nodes | None, dict[Node, Nodes | None]]:
        """The adjustment set in use, and the instruments with their covariates: the user's, the host's, or ours."""
        graph, ask_host = self.diagram.projected, self.diagram.host_strategy
        adjustment, instruments = ask_host() if ask_host else (None, ())
        if self.adjustment is not None:
            adjustment = self.adjustment
        elif adjustment is None:
            adjustment = Adjustment(graph, self.treatment, self.outcome).find()
        criterion = Instruments(graph, self.treatment, self.outcome)
        names = self.instruments or instruments or criterion.find()
        adjustment = None if adjustment is None else tuple(node for node in graph.nodes if node in adjustment)
        return adjustment, {name: criterion.find_covariates(name) for name in graph.nodes if name in names}

    def consequence(self, graph: ADMG) -> Consequence:
        present, instruments = self._present
        criterion = Adjustment(graph, self.treatment, self.outcome)
        if present is not None and criterion.is_valid(present):
            status, nodes = "valid", present
        else:
            found = criterion.find()
            if found is None:
                return Consequence("none", None, self._check_instruments(graph, instruments))
            status, nodes = "changed", found
        return Consequence(status, nodes, self._check_instruments(graph, instruments if self.instruments else {}))

    def _check_instruments(self, graph: ADMG, instruments: dict[Node, Nodes | None]) -> tuple[InstrumentCheck, ...]:
        criterion = Instruments(graph, self.treatment, self.outcome)
        checks = []
        for name, covariates in instruments.items():
            if covariates is not None and criterion.is_valid(name, covariates):
                checks.append(InstrumentCheck(name, "valid", covariates))
            else:
                found = criterion.find_covariates(name)
                checks.append(InstrumentCheck(name, "invalid" if found is None else "changed", found))
        return tuple(checks)


def pose_question(diagram: Diagram, **named: Any) -> Question | None:
    """Read ``treatment``, ``outcome``, ``adjustment`` and ``instrument``; the graph's own marks fill in for None."""
    graph = diagram.projected
    roles: dict[str, Nodes] = {}
    for role, names in named.items():
        if names is not None:
            try:
                roles[role] = tuple(graph.nodes[node] for node in sorted(set(graph._numbers(names))))
            except GraphError as error:
                raise GraphError(f"{role}: {error}") from None
    treatment, outcome = roles.get("treatment", diagram.treatment), roles.get("outcome", diagram.outcome)
    overlap, unseen = set(treatment) & set(outcome), {*treatment, *outcome} & set(diagram.hidden)
    if not treatment or not outcome or overlap or unseen:
        if not roles:
            return None
        if overlap:
            raise GraphError(f"{mention(overlap)} can't be both treatment and outcome.")
        raise GraphError(f"{next(iter(roles))}= needs an observed treatment and outcome. Pass treatment= and outcome=.")
    if diagram.origin == "class":  # The members of a class agree on independencies, but not on effects.
        return None
    adjustment = roles.get("adjustment")
    if (treatment, outcome) != (diagram.treatment, diagram.outcome):
        diagram = Diagram(graph)  # The host's answers, and the marks, concern another effect.
    elif adjustment is None and not set(diagram.adjustment or ()) & set(diagram.hidden):
        adjustment = diagram.adjustment
    return Question(diagram, treatment, outcome, adjustment, roles.get("instrument", ()))
