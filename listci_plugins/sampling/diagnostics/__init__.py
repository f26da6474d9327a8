"""Look for signs that the rows are no simple random sample, for those who don't know to say so.

Clustered, serial, repeated or unevenly sampled rows can refute a true graph, and make an interval too narrow.

1. The residuals of the worst violations, and those of the estimate, are searched for groups and for autocorrelation
   (`residuals`). The table itself is searched for repeated rows and for a column of weights (`table_shapes`).
2. Each sign is only a suspicion (`suspicions`). The caller repeats its test or its estimate under that design. If the
   answer moves there is a warning, and otherwise a note. The verdict itself never changes.

Three faults have no design under which to repeat the answer, so they are warned of at once: a table of counts, lags in
grouped rows (`panels`), and shared `seasons` that explain a violation.
"""

from collections.abc import Callable, Collection, Sequence

from ...messages import Message
from ...stats.arrays import Array
from ..dataset import Dataset
from ..variables import Variable
from .panels import find_undeclared_panel
from .residuals import (
    PairResiduals,
    ViolatedPair,
    find_autocorrelation,
    find_groups,
    first_rows,
    slope_residuals,
    violation_residuals,
    within_groups,
)
from .seasons import find_seasons
from .suspicions import GROUPS, TIME, WEIGHTS, Suspicion, interval_moves, weigh
from .table_shapes import find_count_table, find_repeated_rows, find_weights
from .unused import MOST_ROWS, UnusedColumns

__all__ = [
    "WEIGHTS",
    "Suspicion",
    "UnusedColumns",
    "ViolatedPair",
    "diagnose_seasons",
    "diagnose_table",
    "interval_moves",
    "suspect_from_slope",
    "suspect_from_violations",
    "weigh",
]

_ROWS_FOR_NEIGHBOURS = 3000  # Enough, where no unused column could tie rows that lie far apart.


def diagnose_table(dataset: Dataset, unused: UnusedColumns) -> Message | None:
    """Warn of a table of counts, or of a panel without its time. Either can make a false graph pass."""
    return find_count_table(dataset, unused) or find_undeclared_panel(dataset, unused)


def diagnose_seasons(dataset: Dataset, violations: Sequence[ViolatedPair]) -> Message | None:
    """Warn if shared seasons explain one of these violations in a declared series."""
    if dataset.design.time is None:
        return None
    rows = first_rows(dataset, MOST_ROWS)
    return find_seasons(dataset, rows, violations, violation_residuals(dataset, violations, rows))


def suspect_from_violations(
    dataset: Dataset, unused: UnusedColumns, declared: Collection[str], violations: Sequence[ViolatedPair]
) -> list[Suspicion]:
    """Return the designs that may have caused some violations, but for the options that were ``declared``."""
    return _suspect(dataset, unused, declared, lambda rows: violation_residuals(dataset, violations, rows))


def suspect_from_slope(
    dataset: Dataset,
    unused: UnusedColumns,
    declared: Collection[str],
    compared: tuple[Variable, Variable, Sequence[Variable]],
) -> list[Suspicion]:
    """Return the designs that may spoil the interval of a slope, which has a regressor, an outcome and covariates."""
    return _suspect(dataset, unused, declared, lambda rows: [slope_residuals(dataset, *compared, rows)])


def _suspect(
    dataset: Dataset,
    unused: UnusedColumns,
    declared: Collection[str],
    residuals_on: Callable[[Array], Sequence[PairResiduals]],
) -> list[Suspicion]:
    found = [] if WEIGHTS in declared else [find_weights(unused)]
    if GROUPS not in declared and TIME not in declared:
        rows = first_rows(dataset, MOST_ROWS if unused.complete else _ROWS_FOR_NEIGHBOURS)
        residuals = residuals_on(rows)
        groups = find_groups(residuals, unused)
        left = within_groups(residuals, groups) if groups else residuals
        found += [groups, find_repeated_rows(dataset)]
        # A censored time has one row for each person, so the rows are no series, and time= would be refused.
        if not any(variable.is_censored for variable in dataset.variables):
            found.append(find_autocorrelation(dataset, rows, left, unused))
    return [suspicion for suspicion in found if suspicion]
