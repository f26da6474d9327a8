"""The final step of a test: is the mean of some per-row scores zero?

The scores are the products of two sets of residuals, as in the generalised covariance measure (Shah and Peters 2020).
Between two labels there may be hundreds, so they are held as their two factors.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, chdtrc, fdtrc

from ..data.arrays import Floats, chunks
from ..data.sample import Sample, Spread
from .combine import cauchy
from .projector import Projector, squares
from .protocol import UntestableError
from .tails import skewed_chi_squared

DRIFT = "both wander so slowly in time that chance would tie them (difference the series, or add time to the graph)"
LEAST_VARIANCE = 0.25  # Of that under even noise. A fitted variance can be near zero, or negative, by chance.
_PIECES_PER_SCORE = 4  # With fewer, a joint test of several scores has little power, so each is tested alone.
_FEWEST_DF = 3.0


class Scores(NamedTuple):
    """Row i's scores are the outer product of ``first[:, i]`` and ``second[:, i]``."""

    first: Floats
    """(p, rows): orthonormal residuals of ``projector``."""
    second: Floats
    """(q, rows)."""
    projector: Projector
    sample: Sample


def score_pvalue(scores: Scores, kept: float = 1.0) -> float:
    """Test that the scores have mean zero, trusting only the share ``kept`` of their sums."""
    if not scores.sample.is_simple:
        return _by_design(scores, kept)
    p, q, free = len(scores.first), len(scores.second), scores.projector.free
    statistic = _by_rows(scores) * kept**2
    # Pillai's finite-sample tail holds while the statistic is small against the rows.
    limit = min(p, q) / 4
    pvalue = float(pillai(min(statistic / free, limit), p, q, free))
    return pvalue if statistic <= limit * free else min(pvalue, float(chdtrc(p * q, statistic)))


def pillai(statistic: Floats | float, first: Floats | int, second: Floats | int, free: Floats | float) -> Floats:
    """The p-value of a sum of squared canonical correlations between so many features, under even noise."""
    dimensions, most = np.maximum(first * second, 1), np.maximum(np.minimum(first, second), 1)
    rest = np.maximum(free * most - dimensions, 1e-9)
    return np.asarray(betainc(rest / 2, dimensions / 2, np.clip(1 - statistic / most, 0, 1)))


def restorer(projector: Projector, sample: Sample) -> tuple[Floats | float, float]:
    """What restores to products of residuals the variance that the fit took, and the share of the df that it leaves."""
    if not sample.is_clustered:
        return projector.restorers, 1.0
    left = 1 - max(sum(map(sample.leverage, projector.blocks)), projector.width / (projector.free + projector.width))
    if (sample.pieces - 1) * left < _FEWEST_DF:
        raise UntestableError(f"the conditioning set leaves too few of the {sample.pieces} groups or stretches of time")
    return left**-0.5, left


def spread(values: Iterable[Floats], projector: Projector, sample: Sample) -> Spread:
    """The spread of per-row values that are made of residuals, and come in (scores, rows) batches."""
    factor, left = restorer(projector, sample)
    spreads = [sample.spread(batch * factor) for batch in values]
    return Spread(np.vstack([found.deviations for found in spreads]), spreads[0].df * left)


def _by_rows(scores: Scores) -> float:
    """A chi-squared statistic, with the covariance that the scores have if the two sides are independent."""
    first, second, projector, _ = scores
    sums = first @ second.T  # (p, q)
    values, vectors = np.linalg.eigh(_null_covariance(scores))
    direction = vectors @ (vectors.T @ sums.ravel() / np.maximum(values, LEAST_VARIANCE / projector.free))
    # The statistic, direction · sums, falls into a part for each pair of singular vectors: one product a row.
    left, precisions, right = np.linalg.svd(direction.reshape(sums.shape), full_matrices=False)
    return sum(
        skewed_chi_squared(u @ first, v @ second, float(u @ sums @ v / precision), projector.restorers)
        for u, precision, v in zip(left.T, precisions, right, strict=True)
        if precision * (u @ sums @ v) > 1e-12
    )


def _null_covariance(scores: Scores) -> Floats:
    """The sum over rows of the two sides' fitted conditional covariances, multiplied: (p q, p q).

    Unlike the sandwich, it does not collapse when rare labels happen never to meet.
    """
    fitted, places = [], []
    for side in scores[:2]:
        i, k = np.triu_indices(len(side))
        places.append(np.zeros((len(side),) * 2, dtype=int))
        places[-1][i, k] = places[-1][k, i] = np.arange(len(i))
        products = (
            (side[i, part] * side[k, part] * scores.projector.restorers[part], part) for part in chunks(side.shape[1])
        )
        fitted.append(np.sum([scores.projector.coordinates(*chunk) for chunk in products], axis=0))  # (pairs, basis)
    by_pairs = fitted[0] @ fitted[1].T
    size = len(scores.first) * len(scores.second)
    return np.asarray(by_pairs[places[0][:, None, :, None], places[1][None, :, None, :]].reshape(size, size))


def _by_design(scores: Scores, kept: float) -> float:
    """Test the scores' totals over groups, cosines in time, or weighted rows."""
    first, second, projector, sample = scores
    if len(first) > len(second):
        first, second = second, first
    sums = first @ second.T
    # Each row's influence on a correlation: the scores, less the variation that the correlation itself puts in them.
    batches = (row * second - r[:, None] * (row**2 + second**2) / 2 for row, r in zip(first, sums, strict=True))
    deviations, df = spread(batches, projector, sample)
    # Where rare labels never meet, the scores hardly vary. Bernstein's bound takes the null's variance twice to once.
    seen = np.maximum(np.array([squares(row * second) for row in first]) * first.shape[1], 1e-12)
    # Without the divisor this would be Wald's statistic, which is too bold with few or uneven groups.
    factors = np.maximum(1, (1 + 2 / seen) / 3) / np.maximum(1 - sums**2, 1e-6) ** 2
    return hotelling(sums.ravel() * kept, Spread(deviations * np.sqrt(factors).reshape(-1, 1), df))


def hotelling(sums: Floats, found: Spread) -> float:
    """The p-value of zero means. For one score it is Student's."""
    (deviations, df), size = found, len(sums)
    if size * _PIECES_PER_SCORE > df or size == 1:
        return float(cauchy(fdtrc(1, df, sums**2 / np.maximum(squares(deviations), 1e-300))))
    statistic = float(sums @ np.linalg.pinv(deviations @ deviations.T, hermitian=True) @ sums)
    return float(fdtrc(size, df - size + 1, statistic * (df - size + 1) / (df * size)))
