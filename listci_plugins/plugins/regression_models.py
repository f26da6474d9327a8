"""The user's regression in the graph's terms: what any kind says of itself, and the kind that is a function."""

import copy
import math
import os
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..core.diagram import Diagram
from ..core.statement import Node, Nodes
from ..data.loading import Request, load
from ..data.matching import match_columns
from ..effects.records import Estimate
from ..effects.scales import DIFFERENCE, HAZARD_RATIO, ODDS_RATIO, RATIO
from ..errors import DataError, GraphError
from ..helpers.names import dummy_names, loosely
from ..messages import Message
from .formulas import columns_in, is_category

_RATIOS = (RATIO, ODDS_RATIO, HAZARD_RATIO)


class UserModel:
    """What a regression of any kind says of itself.

    Attributes
    ----------
    data, options
        On which to check the graph. The options include those that the user gave. The data have the outcome as it is
        modelled, and the rows that a fit dropped for missing cells. Refits use ``_frame`` instead, which has only the
        fit's own rows, and one unchanged column for each node.
    covariates : tuple
        The nodes that it adjusts for, and the names of its columns that are no nodes.
    modifiers : tuple of nodes
        Those that it has only in a product with the treatment.
    estimate : Estimate or None
    measure : str
        What its figure is called.
    is_comparable : bool
        Whether that figure is for the same outcome and the same change in the treatment as the marginal ones.
    has_marginal : bool
        False if those would mislead. A message then says why.
    """

    name = "your function"
    modifiers: Nodes = ()
    measure = "estimate"
    scale: str
    outcome: Node
    is_weighted = is_clustered = True  # Nothing shows what a function does, so it is taken to follow the options.
    ignores_censoring = False
    is_comparable = has_marginal = True
    covariates: Nodes
    estimate: Estimate | None

    def __init__(self, diagram: Diagram, frame: Any, options: dict[str, Any]) -> None:
        self.data, self.options = frame, dict(options)
        self.messages: list[Message] = []
        self.diagram, self._frame, sources = match_columns(diagram, frame, [])
        self._column = {node: self._frame.columns[at] for node, at in sources.items()}
        spare = [name for name in frame if name not in self._column.values()]
        dummies = dummy_names([node for node in sources if self._column[node] not in frame], spare)
        self._dummies = {node: dummies[loosely(node)] for node in sources if loosely(node) in dummies}
        self._node = {name: node for node in sources for name in (self._column[node], *self._dummies.get(node, ()))}
        self.treatment = self._one_node("treatment", diagram.treatment)

    def _one_node(self, role: str, default: Nodes) -> Node:
        given = self.options.get(role)
        nodes = default if given is None else self.diagram.projected.pick(self._as_nodes(given), role)
        if len(nodes) != 1:
            raise GraphError(f"A regression is checked for one {role}. Name its node with {role}=.")
        return nodes[0]

    def _as_nodes(self, names: Any) -> Nodes:
        is_one = isinstance(names, str) or not np.iterable(names) or (isinstance(names, tuple) and names in self._node)
        return tuple(dict.fromkeys(self._node.get(name, name) for name in ([names] if is_one else names)))

    def _declare_categories(self, nodes: Nodes) -> None:
        """The check takes these as the model does, unless the user has given their types."""
        given = self.options.get("types") or {}
        drawn = [node for node in nodes if node in self._column and self._column[node] not in given]
        self.options["types"] = {node: "label" for node in drawn if self._frame[self._column[node]].nunique() > 2}
        self.options["types"] |= given

    def refit(self, covariates: Nodes) -> Estimate:
        """Return the figure with other covariates."""
        raise NotImplementedError


class FunctionModel(UserModel):
    """A function ``(data, covariates) -> (value, low, high)``. Its first call gives the user's own figure."""

    estimate: Estimate

    def __init__(self, diagram: Diagram, function: Any, data: Any, options: dict[str, Any]) -> None:
        adjustment = diagram.adjustment if options.get("adjustment") is None else options["adjustment"]
        if data is None or adjustment is None:
            raise DataError("A function needs data=, outcome=, and your covariates as adjustment=, which may be [].")
        super().__init__(diagram, load_table(data, diagram, options.get("max_rows")), options)
        self._function = function
        self._table = self.data if isinstance(data, str | os.PathLike) else data
        self._terms = {name: self._nodes_in(name) for name in self._as_nodes(adjustment)}
        self.data = data
        self.covariates = tuple(dict.fromkeys(node for nodes in self._terms.values() for node in nodes))
        self._declare_categories(tuple(nodes[0] for name, nodes in self._terms.items() if is_category(str(name))))
        self.outcome = self._one_node("outcome", diagram.outcome)
        self.scale = str(options.get("scale") or DIFFERENCE).lower().replace("_", " ")
        if self.scale in (ODDS_RATIO, HAZARD_RATIO):
            self.measure = self.scale
        if self.scale == HAZARD_RATIO:
            if options.get("event") is None:
                raise DataError("A hazard ratio is for a censored time. Name the column of its events with event=.")
            self.options["scale"] = RATIO
        # Of a censored time, a function that does not say so may give any of several measures.
        self.is_comparable = options.get("event") is None or self.scale == HAZARD_RATIO
        self.estimate = self.refit(self.covariates)

    def _nodes_in(self, name: Hashable) -> Nodes:
        """A covariate may be a term of a formula, such as ``np.log(income)`` or ``age:sex``."""
        if not isinstance(name, str) or name in self._column or name in self.data:
            return (name,)
        factors = (columns_in(factor, self.data.columns) for factor in name.split(":"))
        return self._as_nodes([column for columns in factors for column in columns])

    def refit(self, covariates: Nodes) -> Estimate:
        """A term stays as the user wrote it if all its nodes stay. Any other node enters as its own column."""
        kept = [name for name, nodes in self._terms.items() if set(nodes) <= set(covariates)]
        present = {node for name in kept for node in self._terms[name]}
        wanted = [*kept, *(node for node in covariates if node not in present)]
        columns = [name for one in wanted for name in self._dummies.get(one, [self._column.get(one, one)])]
        answer = self._function(copy.deepcopy(self._table), columns)
        try:
            value, low, high = (float(np.asarray(number).item()) for number in answer)
        except (TypeError, ValueError):
            value = low = high = math.nan
        scale = self.scale
        if not low <= value <= high or not math.isfinite(value) or (scale in _RATIOS and low < 0):
            raise DataError(f"The function must return (value, low, high) on scale={scale!r}, and gave {answer!r:.80}.")
        return Estimate(value, low, high, scale=scale)


def load_table(data: Any, diagram: Diagram, max_rows: int | None = None) -> Any:
    """Return the table or file that the user gave as a pandas frame."""
    return load(data, Request(diagram.observed, {}, max_rows=max_rows), []).frame
