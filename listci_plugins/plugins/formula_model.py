"""A statsmodels fit in the graph's terms: its covariates, what the check needs to follow it, and its refits."""

import math
import re
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core.diagram import Diagram
from ..core.identification import find_descendants
from ..core.statement import Node, Nodes
from ..effects.records import Estimate
from ..effects.scales import DIFFERENCE, HAZARD_RATIO, ODDS_RATIO, RATIO
from ..errors import DataError, GraphError, mention
from ..messages import regressions as messages
from ..sampling.reading import group_names
from ..stats.arrays import Array
from .formulas import changed_columns, column_holding, columns_in, moves_with, on_every_row, read_regressors, read_rows
from .regression_models import UserModel, load_table
from .statsmodels_refits import is_spanned, read_figure, refit, scale_of

_MOST_REPEATED_ROWS = 2_000_000  # Frequency weights that stand for more rows stay weights.
# Of the events. Where follow-up ends at the event, the earliest few decide the mean of the rows' rates.
_LEAST_EFFECTIVE_SHARE = 0.25
_FEW_DROPPED = 0.01  # Of the fit's rows. So few need no warning if they can't be checked.


class FormulaModel(UserModel):
    """A statsmodels fit from a formula. A refit keeps the regressors that stay, just as they were computed."""

    def __init__(self, diagram: Diagram, fit: Any, data: Any, options: dict[str, Any]) -> None:
        self._fit, self._model = fit, fit.model
        table, self._used = read_rows(fit.model, None if data is None else load_table(data, diagram))
        try:
            super().__init__(diagram, table, options)
        except DataError as error:
            raise DataError(f"{error} If the fit's own table lacks a column, pass the whole one as data=.") from None
        self.name, self.scale = f"statsmodels' {type(fit.model).__name__}", scale_of(fit.model)
        self.changed = changed_columns(fit.model, table.loc[self._used])
        self._frame, self._table = self._frame.loc[self._used], table.copy(deep=False)  # As it was, for `_extend`.
        self._exog, self._names = np.asarray(fit.model.exog), list(fit.model.data.orig_exog.columns)
        regressors, labels = read_regressors(fit.model, self.data.columns)
        self._regressors, self._labels = list(map(self._as_nodes, regressors)), self._as_nodes(labels)
        self._own = [at for at, nodes in enumerate(self._regressors) if self.treatment in nodes]
        if not self._own:
            raise GraphError(
                f"The treatment {self.treatment!r} is not in the formula, which has {mention(self._names)}."
            )

        self._read_outcome()
        self._read_covariates()
        self._contrast = self._read_contrast()
        self._read_design()
        is_direct = options.get("estimand_type") not in (None, "ate")  # Those have no figure on a ratio scale.
        if options.get("scale") is None and not is_direct and self.scale in (ODDS_RATIO, RATIO, HAZARD_RATIO):
            self.options["scale"] = _marginal_scale(self.scale, self.data[self._column[self.outcome]])
        self.estimate = None
        if self._contrast is not None:
            contrast = np.zeros(len(self._names))
            contrast[self._own] = self._contrast
            self.estimate = read_figure(fit, contrast, str(fit.model.formula))

    # What it adjusts for

    def _read_covariates(self) -> None:
        """Strata, an exposure and a time of entry adjust too, and so may weights, of which only the user knows."""
        written = {node: None for nodes in self._regressors for node in nodes if node != self.treatment}
        alone = {node for nodes in self._regressors if self.treatment not in nodes for node in nodes}
        in_products = [node for node in written if node not in alone and node in self._column]
        self.modifiers = tuple(one for one in in_products if not is_spanned(self._coded(one).sum(axis=1), self._exog))

        affected = find_descendants(self.diagram.graph, [self.treatment])
        others = {node: self._frame[name] for node, name in self._column.items() if node != self.outcome}
        exposed = [node for node in others if node not in affected and _is_exposure(others[node], self._log_exposure)]
        stratifying = self._read_strata(others)
        self.covariates = tuple(dict.fromkeys([*written, *stratifying, *exposed, *self._read_entry(others)]))
        if self.options.get("adjustment") is not None:
            given = self._as_nodes(self.options["adjustment"])
            if absent := [node for node in self.covariates if node in self._column and node not in given]:
                raise GraphError(f"adjustment= lacks {mention(absent)}, for which the fit adjusts. Leave it out.")
            self.covariates = tuple(dict.fromkeys([*self.covariates, *given]))
        self._held = set(self.covariates) - set(written) - set(self._in_strata)

    def _read_strata(self, columns: dict[Node, Any]) -> list[Hashable]:
        """Return the nodes that a Cox model's strata hold fixed, and a name for the strata if those don't make them."""
        strata = getattr(self._model, "strata", None)
        self._in_strata = [node for node in columns if strata is not None and _is_fixed_by(columns[node], strata)]
        self._has_other_strata = strata is not None and len(set(strata)) > len(set(self._strata_by(self._in_strata)))
        if strata is None:
            return []
        names = [*self._in_strata, *([self._name_of(strata, "strata")] if self._has_other_strata else [])]
        if names:
            self.messages.append(messages.stratified_by(names))
        # A node with a stratum for each value is a category, even if numbers stand for its values.
        self._labels += tuple(node for node in self._in_strata if columns[node].nunique() == len(set(strata)))
        return names

    def _strata_by(self, nodes: list[Node]) -> Any:
        if not nodes:
            return np.zeros(len(self._frame))
        return self._frame.groupby([self._column[node] for node in nodes], observed=True).ngroup().to_numpy()

    def _read_entry(self, columns: dict[Node, Any]) -> list[Node]:
        """A Cox model compares those at risk at one time, such as an age. The check counts time from entry instead."""
        entry = getattr(self._model, "entry", None)
        if entry is None or not np.ptp(entry):
            return []
        varying = (node for node, column in columns.items() if node != self.treatment and column.nunique() > 1)
        nodes = [node for node in varying if _is_in_step(columns[node], entry)]
        if not nodes:
            nodes = [self._name_of(entry, "entry")]
            self.messages.append(messages.entry_not_in_graph(nodes[0]))
            self.has_marginal = False
        return nodes

    def _name_of(self, values: Any, argument: str) -> Hashable:
        """What to call an argument of the model that is no node."""
        name = column_holding(values, self._table.loc[self._used])
        return f"the fit's {argument}" if name is None or name in self._node else name

    def _is_label(self, node: Node) -> bool:
        types = self.options.get("types") or {}
        is_declared = "label" in (types.get(node), types.get(self._column[node]))
        is_groups = node != self.treatment and self._column[node] in group_names(self.options.get("groups"))
        is_text = self._frame[self._column[node]].dtype.kind not in "iuf"
        return is_declared or is_groups or is_text or node in self._labels

    def _coded(self, node: Node) -> Array:
        """The regressors that a node's bare name would give in a formula. Missing cells are NaN."""
        column = self._frame[self._column[node]]
        if not self._is_label(node):
            return np.asarray(column.to_numpy(float, na_value=np.nan)[:, None])
        indicators = pd.get_dummies(column, dtype=float).to_numpy()[:, 1:]
        return np.where(column.isna().to_numpy()[:, None], np.nan, indicators)

    # Which figure it gives

    def _read_contrast(self) -> Array | None:
        """The multiples of the treatment's coefficients that sum to the figure. None if there is no one figure."""
        terms, column = self._exog[:, self._own], self._frame[self._column[self.treatment]]
        names, named = [self._names[at] for at in self._own], tuple(self.options.get("contrast") or ())
        arms = {column.iloc[at]: terms[at] for at in np.flatnonzero(~column.duplicated())}
        if partners := [node for at in self._own for node in self._regressors[at] if node != self.treatment]:
            self.messages.append(messages.treatment_interacts(self.treatment, tuple(dict.fromkeys(partners))))
            return None
        if len(named) == 2:
            spelt = {str(arm): arm for arm in arms}
            reference, other = (arm if arm in arms else spelt.get(str(arm)) for arm in named)
            if reference is None or other is None or np.array_equal(arms[reference], arms[other]):
                raise DataError(f"contrast={named!r} must name two arms that the fit tells apart: {mention(arms)}.")
        elif self._is_label(self.treatment) and len(np.unique(terms, axis=0)) == len(arms) > 1:
            # The reference has no regressor of its own, unless the coding gives every arm one.
            in_order = [arm for arm in pd.Categorical(column).categories if arm in arms]
            reference = next((arm for arm in in_order if not arms[arm].any()), in_order[0])
            other = [arm for arm in in_order if arm != reference][-1]
            self.options["contrast"] = tuple(np.asarray(arm).item() for arm in (reference, other))
        elif len(names) == 1:
            if names[0] != self._column[self.treatment]:
                self._follow_treatment(names[0], terms[:, 0])
            elif len(arms) == 2 and np.ptp(terms) != 1 and self.scale != DIFFERENCE:  # A marginal ratio is of the arms.
                self.is_comparable = False
            return np.ones(1)
        else:
            self.messages.append(messages.treatment_has_several_terms(self.treatment))
            return None
        self.messages.append(messages.figure_compares(self.treatment, reference, other))
        return np.asarray(arms[other] - arms[reference])

    # What the check needs to follow it

    @cached_property
    def _log_exposure(self) -> Array | None:
        """statsmodels keeps the logarithm of an exposure. Under a log link, an offset is one too."""
        parts = [np.asarray(getattr(self._model, name, None)) for name in ("offset", "exposure")]
        given = [part for part in parts if np.ndim(part)]
        return np.sum(given, axis=0) if given and self.scale == RATIO else None

    def _read_outcome(self) -> None:
        model = self._model
        names = list(model.data.orig_endog.columns)
        codes = [re.sub(r"\[[^\[]*\]$", "", name) for name in names] if len(names) > 1 else names
        written = self._as_nodes([column for code in codes for column in columns_in(code, self.data.columns)])
        nodes = tuple(node for node in written if node in self._column)
        status = getattr(model, "status", ())  # A Cox model's outcome is often drawn as its event.
        if not np.isin(status, (0, 1)).all():
            raise DataError(messages.status_miscoded(np.unique(status).tolist()))
        of_event = tuple(node for node, name in self._column.items() if np.array_equal(self._frame[name], status))
        if not (nodes or of_event) and self.options.get("outcome") is None:
            raise GraphError(f"The fit's outcome {names[0]!r} is no observed node. Name its node with outcome=.")
        self.outcome = self._one_node("outcome", self.diagram.outcome if nodes[1:] else nodes or of_event)
        if nodes and self.outcome not in nodes:
            raise GraphError(f"The fit's outcome is {names[0]!r}, and not {self.outcome!r}.")

        if self.outcome in of_event and any(cause == self.outcome for cause, _ in self.diagram.graph.directed_edges):
            raise GraphError(
                f"{self.outcome!r} is the fit's event, and has effects. Draw its time, {names[0]!r}, instead."
            )
        if self.options.get("event") == self._column[self.outcome]:  # That column is about to hold the time.
            del self.options["event"]
        self._follow_outcome(names, is_of_one_node=len(nodes) <= 1)
        if not nodes:  # The model's own outcome is no spare covariate.
            self.data = self.data.drop(columns=list(written), errors="ignore")

    def _follow_outcome(self, names: list[str], is_of_one_node: bool) -> None:
        """The check takes the outcome as the model has it, such as a logarithm or a rate, where the graph allows.

        A function of a node has the node's independencies if it is one to one, or if the node affects nothing.
        """
        model, column = self._model, self._column[self.outcome]
        values, shown, own = np.asarray(model.endog, dtype=float), names[0], self._frame[column]
        is_risk, has_trials = bool(np.isin(values, (0, 1)).all()), np.max(getattr(model, "n_trials", 1)) > 1
        of_ratio = "rate ratio" if self._log_exposure is not None else "risk ratio" if is_risk else "ratio of means"
        self.measure = {RATIO: of_ratio, DIFFERENCE: "coefficient"}.get(self.scale, self.scale)
        entry = getattr(model, "entry", None)
        exposure = None if has_trials or self._log_exposure is None else np.exp(self._log_exposure)
        is_transformed = names[0] != column or has_trials or exposure is not None or entry is not None
        if has_trials:
            shown = f"{shown} against {names[1]}, with a row for each trial"
        elif exposure is not None:
            shown = f"{shown} for each unit of exposure, counting all rows alike"
            if (name := column_holding(exposure.round(9), self._spare_numbers().round(9))) is not None:
                self.data = self.data.drop(columns=name)  # The exposure is no spare covariate.
        elif entry is not None:
            shown = f"the time from entry to {shown}"

        self._trials = None
        if not is_transformed:
            return
        is_last = not any(cause == self.outcome for cause, _ in self.diagram.graph.directed_edges)
        modelled = (values - (0 if entry is None else entry)) / (1 if exposure is None else exposure)
        is_one_to_one = _is_fixed_by(own, modelled) and _is_fixed_by(pd.Series(modelled), own)
        if is_one_to_one and is_risk and exposure is None:  # The labels stay, with the model's event last.
            self.data[column] = pd.Categorical(self.data[column], [own[values == event].iloc[0] for event in (0, 1)])
            self.messages += [messages.outcome_as_modelled(shown)] if names[1:] else []
        elif is_of_one_node and (is_last or is_one_to_one):
            end, start, per = self._extend(values), self._extend(entry, 0), self._extend(exposure, 1)
            self.data[column] = ((end - start) / per).replace([np.inf, -np.inf], np.nan)
            self._trials = model.n_trials if has_trials else None
            self.messages.append(messages.outcome_as_modelled(shown))
            if is_risk and exposure is not None and _effective_share(modelled[values == 1]) < _LEAST_EFFECTIVE_SHARE:
                self.messages.append(messages.RATES_ARE_UNSTABLE)
                self.has_marginal = False
        else:
            self.messages.append(messages.outcome_as_it_is(self.outcome))
            self.is_comparable = False

    def _follow_treatment(self, term: str, values: Array) -> None:
        """The check takes a dose in the model's units, such as doublings, if that keeps its values apart.

        The node then has the same independencies, and the marginal figures are for the same change as the user's.
        """
        column = self._column[self.treatment]
        own = self._frame[column]
        if 2 < own.nunique() == len(np.unique(values)) and moves_with(own, values):
            in_model_units = self._extend(values)
            self.data[column] = in_model_units
            self.messages.append(messages.treatment_as_modelled(self.treatment, term))
        else:
            self.messages.append(messages.figure_is_for_term(term))
            self.is_comparable = False

    def _design_names(self) -> list[Hashable]:
        """What the options name as the groups, the time and the weights."""
        return [*group_names(self.options.get("groups")), *map(self.options.get, ("time", "weights"))]

    def _spare_numbers(self) -> Any:
        """The fit's rows of the numeric columns that are no nodes, and that no option names."""
        named = [*self._node, *self._design_names()]
        return self.data.loc[self._used].select_dtypes("number").drop(columns=named, errors="ignore")

    def _read_design(self) -> None:
        """Give the check the model's categories, weights, clusters and event, unless the user has named others."""
        model, kind = self._model, type(self._model).__name__
        self._declare_categories(self._labels)

        # A GLM's own attribute of the name "weights" holds the working weights of its last step.
        names = {"WLS": ["weights"], "GEE": ["weights"], "GLM": ["var_weights", "freq_weights"]}.get(kind, [])
        weights = {name: value for name in names if np.ndim(value := getattr(model, name)) and np.ptp(value) > 0}
        clusters = getattr(model, "groups", None)
        clusters = getattr(self._fit, "cov_kwds", {}).get("groups") if clusters is None else clusters
        if clusters is not None:  # Of two-way clusters, the check takes the first.
            clusters = np.asarray(clusters[0] if isinstance(clusters, tuple) else clusters)
            clusters = clusters.reshape(len(clusters), -1)[:, 0]
        self.clusters = clusters if clusters is not None and len(clusters) == len(self._used) else None
        self.is_weighted, self.is_clustered = bool(weights), clusters is not None

        counts = weights.get("freq_weights", 1) * (1 if self._trials is None else self._trials)
        are_rows = np.ndim(counts) and not (counts % 1).any() and counts.sum() <= _MOST_REPEATED_ROWS
        are_rows = are_rows and (self.options.get("weights") is None or self._trials is not None)
        factors = [weights.get("var_weights", 1), weights.get("weights", 1), 1 if are_rows else counts]
        self._name_column("weights", math.prod(factors) if any(map(np.ndim, factors)) else None)
        self._name_column("groups", self.clusters)
        self.ignores_censoring = self.options.get("event") is not None and (kind != "PHReg" or bool(model.status.all()))
        self.is_comparable &= not self.ignores_censoring
        self._name_column("event", model.status if kind == "PHReg" else None)
        repeats = self._extend(counts) if are_rows else None

        # The check refuses a row without its weight, group or time. One that the fit used is left for it to refuse.
        design = self._design_names()
        is_placed = self.data[[name for name in self.data if name in design]].notna().all(axis=1)
        self.data = self.data[is_placed | self.data.index.isin(self._used)]
        if dropped := len(self._table) - len(self._used):
            is_checked = len(self.data) > len(self._used) or dropped < _FEW_DROPPED * len(self._used)
            self.messages.append(messages.rows_dropped_by_fit(dropped, is_checked))
        if repeats is not None:
            self._repeat_rows(repeats[self.data.index].fillna(0).to_numpy(int), design)
            if "freq_weights" in weights:  # Whole sampling weights are often passed as such, and look the same.
                self.messages.append(messages.frequencies_count_as_rows(len(self.data)))

    def _repeat_rows(self, counts: Array, design: list[Hashable]) -> None:
        """A row of a table of frequencies stands for so many people. Of binomial trials, its share had the event."""
        needed = [name for name in self.data if name in self._node or name in design]  # Others look like clusters.
        self.data = self.data.loc[self.data.index.repeat(counts), needed]
        if self._trials is not None:
            column, place = self._column[self.outcome], self.data.groupby(level=0).cumcount()
            self.data[column] = (place < np.round(self.data[column] * np.repeat(counts, counts))).astype(int)
        # In their order, like rows would be neighbours, and would look like a series.
        self.data = self.data.sample(frac=1, random_state=0, ignore_index=True)

    def _name_column(self, option: str, values: Any) -> None:
        """Set an option to the column that holds these values, which is added to the check's data if there is none."""
        if values is None or self.options.get(option) is not None:
            return
        name = column_holding(values, self.data.loc[self._used])
        if name is None:
            name, extended = f"the fit's {option}", self._extend(values)
            self.data[name] = extended
        self.options[option] = name

    def _extend(self, values: Any, default: Any = None) -> Any:
        """Return the fit's values for each row of the check's data. Those lose the dropped rows if there is no way."""
        if values is None:
            return default
        if self.changed:  # The rows may have been sorted anew, and then these values would join the wrong ones.
            raise DataError(f"The data's {mention(self.changed)} changed after the model was fitted. Fit it again.")
        extended = on_every_row(np.asarray(values), self._table, self._used)
        if extended is None:
            self.data = self.data.loc[np.sort(self._used)]
            return pd.Series(np.asarray(values), self._used)
        return extended

    # Fitting it again

    def refit(self, covariates: Nodes, with_group_means: bool = False) -> Estimate:
        """``with_group_means`` adds each cluster's mean treatment, and gives that coefficient (Mundlak 1978)."""
        assert self._contrast is not None, "Only a fit with a figure is refitted."
        if stuck := self._held - set(covariates):
            raise ValueError(f"{mention(stuck)} is no term of the formula, so it can't be dropped")
        stay = [at for at, nodes in enumerate(self._regressors) if set(nodes) <= set(covariates)]
        strata = [node for node in self._in_strata if node in covariates]
        present = {*self._held, *strata, *(node for at in stay for node in self._regressors[at])}
        added = [node for node in covariates if node not in present]
        if lost := [node for node in added if node not in self._column]:
            raise ValueError(f"{mention(lost)} shares its term with a covariate that must go")
        first, others = self._exog[:, self._own], np.column_stack([self._exog[:, stay], *map(self._coded, added)])
        changed = {}
        if strata != self._in_strata:
            if self._has_other_strata:
                raise ValueError("a covariate that must go shares the strata with something that is no node")
            changed["strata"] = self._strata_by(strata)
            dropped = (node for node in self._in_strata if node not in strata)
            if fixed := [node for node in dropped if _is_fixed_by(self._frame[self._column[node]], changed["strata"])]:
                raise ValueError(f"the strata of {mention(strata)} must stay, and they hold {mention(fixed)} fixed")
        if with_group_means:
            means = pd.DataFrame(first).groupby(self.clusters).transform("mean").to_numpy()
            first, others = means, np.column_stack([first, others])
        new = refit(self._fit, first, others, self._contrast, **changed)
        if not getattr(new, "converged", True) and not with_group_means:
            self.messages.append(messages.NOT_CONVERGED)
        return read_figure(new, self._contrast, "")


def _marginal_scale(scale: str, outcome: Any) -> str:
    """The nearest to a model's ratio that the check's outcome allows. That may be a proportion, or left as it was."""
    if outcome.nunique() == 2:
        return ODDS_RATIO if scale == ODDS_RATIO else RATIO
    return RATIO if outcome.dtype.kind in "iuf" and outcome.min() >= 0 else DIFFERENCE


def _is_fixed_by(column: Any, keys: Any) -> bool:
    """Whether a column has one value for each value of the keys, and is not the same throughout."""
    return bool(column.nunique() > 1 and column.groupby(np.asarray(keys)).nunique(dropna=False).max() == 1)


def _effective_share(rates: Array) -> float:
    """Kish's effective sample size of a sum, as a share of its terms."""
    return float(rates.mean() ** 2 / (rates**2).mean())


def _is_in_step(column: Any, values: Array) -> bool:
    """Whether the two are one quantity, in any units, and with either of them rounded."""
    is_complete_number = column.dtype.kind in "iuf" and column.notna().all()
    return bool(is_complete_number and (moves_with(column, values) or moves_with(pd.Series(values), column)))


def _is_exposure(column: Any, logarithm: Array | None) -> bool:
    if logarithm is None or column.dtype.kind not in "iuf":
        return False
    values = column.to_numpy(float, na_value=np.nan)
    multiples = values / np.exp(logarithm)  # The exposure may be in other units, such as thousands.
    return bool(np.allclose(values, logarithm) or np.allclose(multiples / multiples[0], 1))
