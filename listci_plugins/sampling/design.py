"""The sampling design: groups, time and weights, and the level at which it lets variables be compared."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.design_columns import MIN_GROUPS
from ..stats.arrays import Array, Floats
from .lags import Lag, find_lags
from .variables import Variable

POOLED, WITHIN_GROUPS, BETWEEN_GROUPS = "pooled", "within groups", "between groups"
_MOST_PERIOD_TERMS = 60  # Each costs a term in every regression, so the effects of more periods are absorbed instead.
# A typical period must have so many rows, or this share of the groups. Otherwise the groups have dates of their own,
# whose effects would take most of the rows, and a smooth trend stands in for them.
_FEWEST_ROWS_IN_A_PERIOD, _LEAST_SHARE_OF_GROUPS = 3, 0.75
_MOST_CROSSED = 2000  # It does too with more groups and more periods than this, as the cost grows with the cube.
# If the groups' fixed effects would leave less than this share of the rows, most groups have a single row. Those would
# be lost, so the rows are pooled instead, with cluster-robust variances.
_LEAST_SHARE_WITHIN = 1 / 3
# With lags, fixed effects bias a test by about sqrt(units / periods) standard errors (Alvarez and Arellano 2003). So a
# panel is long only if it has this many periods for each unit.
_LONG_PANEL = 5


class Comparison(NamedTuple):
    """How some variables are to be compared. See `Design.comparison`."""

    level: str
    has_period_effects: bool = False
    needs_instruments: bool = False
    """Whether plain fixed effects would be biased, as they are in a short panel with lags."""


class Design:
    """How the rows were sampled.

    Parameters
    ----------
    variables : sequence of Variable
        The graph's. Those that are constant within groups are marked with their ``first_row_of_group``.
    groups, time, weights : Variable or None

    Attributes
    ----------
    weights : array or None
        Each row's. None if all are equal.
    period : Variable or None
        In a panel, the time as a covariate, which stands for whatever all groups share in one period.
    varying_within : set of Variable
        Those that vary within enough groups to be compared there.
    lags : dict
        In a short panel, the variables that repeat another's earlier values.
    """

    def __init__(
        self,
        variables: Sequence[Variable] = (),
        groups: Variable | None = None,
        time: Variable | None = None,
        weights: Variable | None = None,
    ) -> None:
        self.groups = groups
        self.time = time
        self.weights: Floats | None = None
        if weights is not None and weights.levels > 1:
            self.weights = (weights.values / weights.values.max())[weights.codes]
        self.period: Variable | None = None
        if time is not None and groups is not None and min(groups.levels, time.levels) > 1:
            self.period = replace(time, is_label=time.levels <= _MOST_PERIOD_TERMS, is_smooth=False, cache=None)
            self.period.number = -1
        self.varying_within: set[Variable] = set()
        if groups is not None:
            for variable in variables:
                self._classify(variable, groups)
        self.lags: dict[Variable, Lag] = {}
        if time is not None and groups is not None and not self.is_serial:
            self.lags = self.lags_in_order_of(time.codes, variables)

    def lags_in_order_of(self, times: Array, variables: Sequence[Variable]) -> dict[Variable, Lag]:
        """Return the lags among some variables, if the groups are too short for them, taking the rows in this order."""
        groups = self.groups
        if groups is None or len(groups.codes) / groups.levels >= _LONG_PANEL * groups.levels:
            return {}
        varying = [one for one in variables if one in self.varying_within and one is not self.time]
        return find_lags(varying, groups.codes, times)

    @property
    def is_simple(self) -> bool:
        """Whether the rows are a simple random sample."""
        return self.groups is None and self.time is None and self.weights is None

    @property
    def is_serial(self) -> bool:
        """Whether variances come from stretches of time. With enough series, each series is a cluster instead."""
        return self.time is not None and (self.groups is None or self.groups.levels < MIN_GROUPS)

    @property
    def absorbs_periods(self) -> bool:
        """Whether the periods are too many to be covariates, and yet are shared by enough groups to get an effect."""
        if self.period is None or self.period.is_label:
            return False
        assert self.groups is not None
        is_affordable = min(self.groups.levels, self.period.levels) <= _MOST_CROSSED
        rows_in_a_period = len(self.period.codes) / self.period.levels
        rows_needed = min(_FEWEST_ROWS_IN_A_PERIOD, _LEAST_SHARE_OF_GROUPS * self.groups.levels)
        return is_affordable and rows_in_a_period >= rows_needed

    def comparison(self, compared: Sequence[Variable], given: Sequence[Variable]) -> Comparison:
        """Decide the level at which to compare some variables, given others.

        - If all of them are constant within groups, the groups are the observations.
        - If the compared ones all vary within groups, each group gets a fixed effect, so that nothing which a group's
          rows share can look like a dependence. In a panel each period gets one too, unless time is among the
          variables. If the panel is short and has lags, the comparison needs instruments.
        - Otherwise the rows are pooled, since fixed effects would leave nothing of a variable.
        """
        if self.groups is None or not compared:
            return Comparison(POOLED)
        everything = [*compared, *given]
        if all(variable.first_row_of_group is not None for variable in everything):
            return Comparison(BETWEEN_GROUPS)
        if self.varying_within.issuperset(compared):
            return Comparison(WITHIN_GROUPS, self.period is not None and self.time not in everything, bool(self.lags))
        return Comparison(POOLED)

    def _classify(self, variable: Variable, groups: Variable) -> None:
        rows = np.flatnonzero(variable.codes >= 0)
        group, codes = groups.codes[rows], variable.codes[rows]
        first_of_own_group = _first_positions(group, groups.levels)[group]
        differs = codes != codes[first_of_own_group]
        n_varying_groups = np.count_nonzero(np.bincount(group[differs]))
        if not n_varying_groups:
            variable.first_row_of_group = np.zeros(len(variable.codes), dtype=bool)
            variable.first_row_of_group[rows[first_of_own_group]] = True
            return
        leaves_enough_rows = groups.levels <= (1 - _LEAST_SHARE_WITHIN) * len(groups.codes)
        if leaves_enough_rows and n_varying_groups >= min(MIN_GROUPS, groups.levels):
            self.varying_within.add(variable)


def _first_positions(codes: Array, count: int) -> Array:
    """Where each code first occurs. The positions are written backwards, so that the earliest stays."""
    first = np.zeros(count, dtype=np.intp)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return first
