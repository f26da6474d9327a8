"""Test Pearl's (1995) instrumental inequality, within the strata of discrete covariates.

For each value t of the fixed columns, each set B of the outcome's values, and two values of the instrument,
P(B and t | first) + P(not B and t | second) ≤ 1. The outcome and the instrument may be binned, but nothing else.
"""

from collections.abc import Iterator, Mapping
from itertools import permutations

import numpy as np
from scipy.special import stdtr

from ..citests.protocol import UntestableError
from ..citests.sizes import Size
from ..core.statement import Constraint, Node
from ..data.arrays import Array
from ..data.columns import Column
from ..data.sample import Sample
from ..data.table import cells

_MOST_VALUES = 50  # Of a number that counts as discrete.
_INSTRUMENT_BINS, _FEW_LEVELS = 3, 6
_CUTS = (0.2, 0.35, 0.5, 0.65, 0.8)  # The outcome's quantiles. A shift breaks the bound most near the median.
_FEWEST_ROWS = 5  # With one value of the instrument.


def bound(constraint: Constraint, columns: Mapping[Node, Column], sample: Sample) -> tuple[float, Size]:
    """Bonferroni's rule over the tables in which some outcome could break the bound. The size is the excess over 1."""
    rows, size = sample.rows, sample.size
    fixed, given = ([columns[node] for node in nodes] for nodes in (constraint.fixed, constraint.given))
    if fine := [column.name for column in (*fixed, *given) if not column.is_label and column.levels > _MOST_VALUES]:
        raise UntestableError(f"{fine[0]!r} is continuous, and the inequality would not hold for its bins")
    outcome, instrument = columns[constraint.x[0]], _bins(columns[constraint.y[0]], sample)
    treatment, strata = cells(fixed, rows, size), cells(given, rows, size)
    found = []
    for places in np.split(np.argsort(strata, kind="stable"), np.cumsum(np.bincount(strata))[:-1]):
        sides = [
            side
            for level in np.unique(instrument[places])
            if len(side := places[instrument[places] == level]) >= _FEWEST_ROWS
        ]
        for first, second in permutations(sides, 2):
            shares = sum(_shares(treatment, side, sample) for side in (first, second))
            for is_treated in (treatment == t for t in np.flatnonzero(np.asarray(shares) > 1)):
                for is_in in _sets(outcome, sample, places[is_treated[places]]):
                    found.append(
                        _compare(first, (is_treated & is_in)[first], second, ~(is_treated & ~is_in)[second], sample)
                    )
    if not found:
        raise UntestableError(
            "no outcome could break the inequality, as no value of the fixed columns is common enough"
        )
    pvalue, excess, error = min(found, key=lambda one: (one[0], -one[1]))
    return min(1.0, pvalue * len(found)), Size(max(excess, 0.0), excess, max(excess, 0.0), error)


def _shares(codes: Array, side: Array, sample: Sample) -> Array:
    totals = np.bincount(codes[side], None if sample.weights is None else sample.weights[side], codes.max() + 1)
    return np.asarray(totals / totals.sum())


def _bins(column: Column, sample: Sample) -> Array:
    codes = column.codes[sample.rows]
    if column.is_label or column.levels <= _FEW_LEVELS:
        return np.asarray(np.minimum(codes, _FEW_LEVELS - 1))
    return np.searchsorted(np.quantile(codes, np.arange(1, _INSTRUMENT_BINS) / _INSTRUMENT_BINS), codes)


def _sets(column: Column, sample: Sample, places: Array) -> Iterator[Array]:
    """Sets of the outcome's values, one of each two complements: all for few values, and else the upper tails."""
    codes = column.codes[sample.rows]
    if column.is_label or column.levels <= _FEW_LEVELS // 2:
        levels = np.minimum(codes, _FEW_LEVELS - 1)
        yield from ((mask >> levels) % 2 == 1 for mask in range(1, 2 ** int(levels.max())))
    else:
        yield from (codes > cut for cut in np.unique(np.quantile(codes[places], _CUTS, method="lower")))


def _compare(first: Array, hits: Array, second: Array, bounds: Array, sample: Sample) -> tuple[float, float, float]:
    """Test that ``hits`` are no more common in the ``first`` rows than ``bounds`` in the ``second``.

    Returns the p-value, the difference and its error. For a simple sample the test is Fisher's exact one.
    """
    from scipy.stats import hypergeom  # scipy.stats is slow to import.

    influence, excess = np.zeros(sample.size), 0.0
    for places, events, sign in ((first, hits, 1), (second, bounds, -1)):
        weights = np.ones(len(places)) if sample.weights is None else sample.weights[places]
        share = float(np.average(events, weights=weights))
        influence[places], excess = sign * weights * (events - share) / weights.sum(), excess + sign * share
    deviations, df = sample.spread(influence[None])
    error = float(np.linalg.norm(deviations))
    pvalue = (
        float(hypergeom.sf(hits.sum() - 1, len(first) + len(second), hits.sum() + bounds.sum(), len(first)))
        if sample.weights is None
        else 0.0
    )
    return (
        pvalue if sample.is_simple else max(pvalue, float(stdtr(df, -excess / max(error, 1 / sample.size)))),
        excess,
        error,
    )
