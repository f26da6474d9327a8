"""The initial basis of a conditioning set: strata where the rows can afford them, and smooth terms for the rest."""

from collections.abc import Hashable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ....data.columns import cross_classify
from ....messages import reasons
from ....messages.untestable import UntestableError
from ....sampling import Sample, Variable
from ....sampling.variables import MANY_LEVELS
from ....stats.arrays import Array, Rows, renumber
from ....stats.bases import smooth_terms_for
from ....stats.regression import Regression
from ...protocol import MIN_RESIDUAL_DF

# Terms are chosen, and lack of fit is looked for, on the first rows of the table, which is shuffled. A term that is
# too weak to show on m of n rows biases the test by up to 11 sqrt(n) / m standard errors. So m grows with sqrt(n).
_SEARCH_ROWS_PER_ROOT, _MOST_SEARCH_ROWS = 64, 50_000
# With more columns, many weak terms add up, and neighbouring rows are too far apart to show them. So all of those rows
# are searched. To retune it, run `examples/benchmarks/calibration.py --family given_10_mixed --rows 60000`.
_FEW_COLUMNS = 4
MAX_STRATA = 20_000  # Of runs and cells. This bounds the cost of what is computed for each stratum.

# Limits on the size of a basis.
_TERMS_ALWAYS_ALLOWED, _MAX_TERMS, _MAX_INDICATORS = 40, 400, 2000
_MAX_INITIAL_TERMS = 80
_LARGEST_SHARE_OF_ROWS = 0.6  # If the initial basis takes more degrees of freedom, the statement is untestable.

# A number is treated as discrete if it has so few values, or so many rows for each value.
_VALUES_OF_DISCRETE, _ROWS_PER_VALUE = 6, 50
_ROWS_PER_CELL = 10  # A cross-classification with fewer would cost the test too much power.
_MOST_DISTINCT = 0.4  # The share of distinct values up to which a rough column gets a stratum for each.
_ROWS_PER_RUN = 5  # With more distinct values, so many consecutive rows share a stratum.


class Effort(NamedTuple):
    """How much a basis may cost. A test makes many fits, and an estimate only one."""

    fewest_terms: int
    """The smooth terms that each column gets even in a small sample, if they fit the budget. With too few, a plain
    curve leaves misfit that dilutes a dependence. Retune it with `examples/benchmarks/scenarios.py --rows 200`."""
    fewest_search_rows: int
    most_numbers: int
    """Terms times rows, at 8 bytes each."""


FOR_A_TEST, FOR_AN_ESTIMATE = Effort(6, 16_000, 64_000_000), Effort(0, _MOST_SEARCH_ROWS, 100_000_000)


class ConditioningBasis:
    """The functions of a conditioning set on which variables are regressed, for one sample.

    Parameters
    ----------
    columns : sequence of Variable
        The conditioning set.
    sample : Sample
        If it has fixed effects, its groups are the strata.
    rough : Variable, optional
        A column whose effect is not smooth. It gets the strata, in place of the discrete columns.
    copies : array, optional
        What `find_copies` returns for the dataset.
    effort : Effort, optional

    Attributes
    ----------
    is_exact : bool
        Whether the strata hold every function of the conditioning set, so that there can be no misfit.
    strata : array
        Each row's stratum in the initial basis.
    additive : list of Variable
        The columns that the strata do not account for.
    smoothed : list of Variable
        The numeric columns that get smooth terms.
    max_terms, terms_in_memory : int
        How many terms the basis may grow to, and how many the memory allows for.
    search_rows : int
        On how many of its first rows to choose terms and to test the fit.
    n_unselected : int
        How many of the regression's first terms were not chosen for their fit.
    partition_df : int
        The degrees of freedom that fine partitions take.
    cut_into_values : list of Variable
        The columns that those partitions cut into single values, or nearly.

    Raises
    ------
    UntestableError
        If the conditioning set is too large for the rows, or for memory.
    """

    def __init__(
        self,
        columns: Sequence[Variable],
        sample: Sample,
        rough: Variable | None = None,
        copies: Array | None = None,
        effort: Effort = FOR_A_TEST,
    ) -> None:
        self.columns = columns
        self.sample = sample
        self.rows = sample.rows
        self.size = sample.size
        self.rough = rough
        self._effort = effort
        self.copies = None if sample.has_dependent_rows else copies
        self.n_unselected = 0
        self.partition_df = 0
        self.cut_into_values: list[Variable] = []
        search_rows = max(round(_SEARCH_ROWS_PER_ROOT * self.size**0.5), effort.fewest_search_rows)
        if len(columns) > _FEW_COLUMNS:
            search_rows = _MOST_SEARCH_ROWS
        self.search_rows = min(search_rows, _MOST_SEARCH_ROWS, self.size)

        groups = sample.fixed_effects
        self.stratifier = groups or rough
        if self.stratifier is None:
            self.strata, self._stratified = _strata_of_discrete(columns, self.rows, self.size)
        else:
            self.strata, self._stratified = _strata_of_one(self.stratifier, self.rows, self.size)
        self.additive = [column for column in columns if column not in self._stratified]
        if groups is not None:  # Fixed effects absorb whatever is constant within groups.
            self.additive = [column for column in self.additive if column.first_row_of_group is None]
        self.is_exact = not self.additive
        self.smoothed = [column for column in self.additive if not column.is_label]

        n_strata = int(self.strata.max()) + 1
        self.rows_within_groups = self.size if groups is None else self.size - n_strata + 1
        self.effective_rows = self.rows_within_groups
        if not sample.has_dependent_rows:  # Uneven weights make the rows worth less.
            self.effective_rows = min(self.effective_rows, sample.n_units)
        self._divide_budget(n_strata if groups is None else 1)

    @cached_property
    def regression(self) -> Regression:
        """The regression on the strata, the additive terms and, if all of them fit, the pairwise interactions."""
        regression = self.sample.regression(self.strata)
        if self.is_exact:
            return regression
        n_additive = sum(map(self.n_terms, self.additive))
        n_interactions = sum(a * b for a, b in combinations(map(_n_main_terms, self.columns), 2))
        if n_interactions > self._room_for_interactions:
            n_interactions = 0
        terms = np.empty((n_additive + n_interactions, self.size))  # Filled in place, as it may be very large.
        start = 0
        for column in self.additive:
            count = self.n_terms(column)
            column.build_basis(self.rows, out=terms[start : start + count])
            start += count
        if n_interactions:
            main_terms = [column.basis(_n_main_terms(column), self.rows) for column in self.columns]
            factors = (pair for first, second in combinations(main_terms, 2) for pair in product(first, second))
            for term, (first, second) in zip(terms[start:], factors, strict=True):
                np.multiply(first, second, out=term)
        regression = regression.extended(terms)
        self.n_unselected = regression.n_terms
        return regression

    @property
    def numbers_taken_as_labels(self) -> list[Hashable]:
        """The names of the numeric columns with many values that have a mean for each value."""
        columns = [*self._stratified, *self.cut_into_values]
        if self.rough is not None:
            columns.append(self.rough)
        return [column.name for column in columns if column.may_be_measured]

    @property
    def rows_for_full_growth(self) -> int | None:
        """If the basis has filled its memory, on how many rows it could have every term. Otherwise None."""
        rows = self._effort.most_numbers // _MAX_TERMS
        is_full = self.size > rows and self.regression.n_terms >= self.terms_in_memory
        return rows if is_full and not self.sample.has_dependent_rows else None

    @cached_property
    def units(self) -> Array | None:
        """Equal for rows that share their noise: those of one cluster, or copies of one row. None if no rows do."""
        return self.sample.clusters if self.copies is None else self.copies[self.rows]

    @cached_property
    def copies_per_row(self) -> float:
        """How often the average row occurs. Copies multiply every chance chi-squared by this."""
        if self.copies is None:
            return 1.0
        counts = np.bincount(self.copies[self.rows])
        return float(counts @ counts / self.size)

    @cached_property
    def df_within_clusters(self) -> int:
        """What fixed effects take. A cluster-robust design effect counts this loss, so it must not count twice."""
        sample = self.sample
        if sample.fixed_effects is None or sample.clusters is None:
            return 0
        if sample.group_slopes is None:
            return self.size - self.rows_within_groups
        return self.size - 1 - sample.regression().residual_df

    def n_terms(self, column: Variable) -> int:
        """Say how many additive terms a column gets in the initial basis."""
        if column.is_label:
            return column.levels - 1
        rows = _independent_rows(column, self.size)
        fewest = self._effort.fewest_terms * (2 if len(self.smoothed) == 1 else 1)  # A lone column can afford more.
        wanted = max(smooth_terms_for(rows), fewest)
        return min(self._terms_per_column, wanted, max(rows // 10, 1), column.levels - 1)

    def first_rows(self, count: int) -> Rows:
        """Return the positions in the dataset of the sample's first ``count`` rows."""
        if count >= self.size:
            return self.rows
        return slice(count) if isinstance(self.rows, slice) else self.rows[:count]

    def restricted_to(self, sample: Sample) -> "ConditioningBasis":
        """Return this basis if the sample has all of its rows, and else the initial basis for that sample."""
        return self if sample.size == self.size else ConditioningBasis(self.columns, sample, copies=self.copies)

    def with_regression(self, regression: Regression) -> "ConditioningBasis":
        """Return a copy that has a larger regression."""
        larger = copy(self)
        larger.regression = regression
        return larger

    def stratified_by(self, column: Variable) -> "ConditioningBasis | None":
        """Return the initial basis with a mean for each value of ``column``, or None if the rows can't afford it."""
        if column.first_row_of_group is not None:
            return None
        columns, rough = self.columns, column
        if self.stratifier is not None:  # Only one column can have the strata, so the other gets indicators.
            if self.sample.fixed_effects is not None or column.levels < self.stratifier.levels:
                as_label, rough = column, self.stratifier
            else:
                as_label = self.stratifier
            if as_label.levels > _LARGEST_SHARE_OF_ROWS * self.max_terms:
                return None
            columns = [replace(one, is_label=True, cache=None) if one is as_label else one for one in columns]
        try:
            return ConditioningBasis(columns, self.sample, rough, self.copies)
        except UntestableError:
            return None

    def _divide_budget(self, strata_df: int) -> None:
        """Check that the smallest basis fits, and share the affordable terms among the columns."""
        rows = self.effective_rows
        n_indicators = sum(column.levels - 1 for column in self.additive if column.is_label)
        smallest_basis = strata_df + n_indicators + len(self.smoothed)
        if smallest_basis > min(rows - MIN_RESIDUAL_DF, _LARGEST_SHARE_OF_ROWS * rows):
            raise UntestableError(reasons.conditioning_set_too_large(rows, smallest_basis))
        fits_in_memory = max(self._effort.most_numbers // self.size, _TERMS_ALWAYS_ALLOWED)
        if n_indicators > min(fits_in_memory, _MAX_INDICATORS):
            raise UntestableError(reasons.too_many_labels(n_indicators))
        self.terms_in_memory = fits_in_memory
        self.max_terms = min(rows // 3, _MAX_TERMS, fits_in_memory)
        # The initial basis takes a tenth of the rows at most, and leaves half of the terms for growth.
        budget = min(rows // 10, _MAX_INITIAL_TERMS, self.max_terms // 2) - n_indicators
        self._terms_per_column = max(1, budget // max(len(self.smoothed), 1))
        self._room_for_interactions = min(budget - sum(map(self.n_terms, self.smoothed)), rows // 100)


def _n_main_terms(column: Variable) -> int:
    """A label's indicators, or a number's linear term."""
    return column.levels - 1 if column.is_label else 1


def _independent_rows(column: Variable, size: int) -> int:
    """A column that is constant within groups has only one independent value for each group."""
    if column.first_row_of_group is None:
        return size
    return min(size, int(column.first_row_of_group.sum()))


def _is_discrete(column: Variable, size: int) -> bool:
    rows = _independent_rows(column, size)
    if column.is_label or column.levels <= min(_VALUES_OF_DISCRETE, rows // 3):
        return True
    return column.levels <= rows // _ROWS_PER_VALUE and not column.is_smooth


def _strata_of_discrete(columns: Sequence[Variable], rows: Rows, size: int) -> tuple[Array, list[Variable]]:
    """Cross-classify the discrete columns. Returns each row's stratum, and the columns that were used."""
    discrete = [column for column in columns if _is_discrete(column, size)]
    strata = cross_classify(discrete, rows, size)
    if len(discrete) > 1 and strata.max() >= size // _ROWS_PER_CELL:  # Then only the largest label gets strata.
        large_labels = [column for column in discrete if column.is_label and column.levels > MANY_LEVELS]
        discrete = [max(large_labels, key=lambda column: column.levels)] if large_labels else []
        strata = cross_classify(discrete, rows, size)
    return strata, discrete


def _strata_of_one(column: Variable, rows: Rows, size: int) -> tuple[Array, list[Variable]]:
    """Give each value a stratum if enough values repeat. Else use short runs, and the column keeps its smooth terms."""
    strata = renumber(column.codes[rows])
    counts = np.bincount(strata)
    if column.is_label or len(counts) <= _MOST_DISTINCT * size:
        return strata, [column]
    rows_before = np.cumsum(counts) - counts
    run_of_value = rows_before // max(_ROWS_PER_RUN, size // MAX_STRATA + 1)
    return renumber(run_of_value)[strata], []
