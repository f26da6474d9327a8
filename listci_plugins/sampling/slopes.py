"""Find the covariates on which groups have slopes of their own, in both of two variables.

A fixed effect removes a group's intercept. But groups may also respond to a covariate more or less strongly. And under
a curved link, as for counts or yes/no answers, a random intercept *is* a random slope: a group with a high intercept
sits on a steeper or a flatter part of the curve. If two variables share such slopes, their residuals are correlated
within groups, though neither acts on the other.

The remedy is to remove each group's own slope too. That costs one row in each group, so it is done only on evidence. A
shared slope puts the correlation of the residuals along one direction within each group, whereas a true dependence
spreads it evenly over all directions.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, product

import numpy as np
from scipy.special import chdtrc

from ..stats.arrays import TINY, Array, Floats, sums_of_squares
from ..stats.bases import smooth_terms_for
from ..stats.regression import Regression
from ..stats.whitening import whiten
from .sample import Sample
from .variables import Variable

# The evidence, as a z-score, on which a slope is removed. The bars are low, since a missed slope refutes a true graph,
# and a needless one costs only a row in each group. The highest is for single covariates, of which there may be many.
# Retune them with `examples/benchmarks/pitfalls.py` and `pitfall_variants.py`.
_EVIDENCE_FOR_MEANS, _EVIDENCE_FOR_OTHERS = 0.75, 2.0
# Under a curved link a shared intercept is always a shared slope. So for two categorical variables any positive
# evidence will do, unless the groups have fewer rows than this: in pairs a slope leaves nothing to test.
_ROWS_TO_SPARE = 3
_MOST_SLOPES = 6
_MOST_FEATURES, _MOST_COVARIATES = 5, 30  # These bound the cost.
_NO_VIOLATION = 0.15  # A dependence with a larger p-value makes no violation, so it needs no explanation.


def shared_slopes(x: Variable, member: Variable, given: Sequence[Variable], sample: Sample) -> Floats:
    """Return the covariates on which each group should get its own slope, when comparing two variables.

    Parameters
    ----------
    x, member : Variable
    given : sequence of Variable
        The conditioning set.
    sample : Sample
        With fixed effects, and without missing cells in these variables.

    Returns
    -------
    array of shape (covariates, rows of the sample)
        It is empty if nothing speaks for shared slopes.
    """
    chosen = np.empty((0, sample.size))
    varying = [variable for variable in given if variable.first_row_of_group is None]
    if not varying:
        return chosen
    group_means = sample.regression()
    curves = _additive_terms(varying, sample)
    terms = np.vstack([curves, sample.linear_terms(sample.covariates([]))])
    common_slopes = group_means.extended(terms.copy())
    single_covariates = [term for one in varying for term in one.features(sample.rows, _n_linear_terms(one))]

    # A typical group keeps about half of its rows, but even pairs may get one slope. Those that the sample has for
    # other members count too.
    typical_size = np.bincount(group_means.strata)[group_means.strata].mean()
    n_earlier = 0 if sample.group_slopes is None else len(sample.group_slopes)
    expects_slope = x.is_label and member.is_label and typical_size >= _ROWS_TO_SPARE
    while n_earlier + len(chosen) < min(max(int(typical_size) // 2, 1), _MOST_SLOPES):
        own_slopes = sample.with_group_slopes(chosen).regression()
        regression = own_slopes.extended(terms.copy())
        pair = _most_dependent(x, member, sample, regression)
        if pair is None:
            break
        residuals = regression.residuals(pair)
        means = [_fitted_mean(target, group_means, common_slopes) for target in pair]
        others = [*(mean**2 for mean in means), *single_covariates[:_MOST_COVARIATES]]
        candidates = np.array([*means, *others])
        bar_for_means = 0.0 if expects_slope and not len(chosen) else _EVIDENCE_FOR_MEANS
        bars = np.repeat([bar_for_means, _EVIDENCE_FOR_OTHERS], [len(means), len(others)])
        evidence = np.array([_evidence(along, residuals, own_slopes) for along in own_slopes.residuals(candidates)])
        if (evidence <= bars).all():
            break
        chosen = np.vstack([chosen, candidates[np.argmax(evidence * (evidence > bars))]])
    return chosen


def use_up_most_groups(n_slopes: int, group_sizes: Array) -> bool:
    """Whether an intercept and so many slopes leave no residual in most groups, as one slope does in pairs.

    A test with those slopes has so little power that passing it says nothing. The sizes count complete rows.
    """
    with_residuals_before = np.count_nonzero(group_sizes > 1)
    with_residuals_after = np.count_nonzero(group_sizes > 1 + n_slopes)
    return bool(with_residuals_after < with_residuals_before / 2)


def _n_linear_terms(variable: Variable) -> int:
    return min(variable.feature_blocks.main, _MOST_FEATURES)


def _additive_terms(variables: Sequence[Variable], sample: Sample) -> Floats:
    per_curve = max(1, min(smooth_terms_for(sample.size), sample.size // (20 * len(variables))))
    return np.vstack([one.basis(one.n_features if one.is_label else per_curve, sample.rows) for one in variables])


def _most_dependent(x: Variable, member: Variable, sample: Sample, regression: Regression) -> Floats | None:
    """The functions of the two variables whose residuals correlate most clearly, and positively. None if none do."""

    def blocks(variable: Variable) -> Iterator[tuple[Floats, Floats, float]]:
        """Each block's features and their whitened residuals, and its share of the significance level."""
        spans = pairwise(accumulate(variable.feature_blocks.sizes, initial=0))
        for (start, stop), share in zip(spans, variable.feature_blocks.shares, strict=True):
            if not share:
                continue
            features = variable.features(sample.rows, min(stop, start + _MOST_FEATURES))[start:]
            residuals = regression.residuals(features)
            basis = whiten(residuals @ residuals.T, sums_of_squares(features)).basis
            if len(basis):
                yield basis @ features, basis @ residuals, share

    best, smallest = None, _NO_VIOLATION
    for (of_x, x_left, x_share), (of_member, member_left, member_share) in product(blocks(x), blocks(member)):
        left, correlations, right = np.linalg.svd(x_left @ member_left.T)
        pvalue = chdtrc(len(of_x) * len(of_member), correlations @ correlations * regression.residual_df)
        if pvalue / (x_share * member_share) < smallest:
            smallest = pvalue / (x_share * member_share)
            best = np.array([left[:, 0] @ of_x, right[0] @ of_member])
    return best


def _fitted_mean(target: Floats, group_means: Regression, common_slopes: Regression) -> Floats:
    """A variable's mean as a curved function of its group's intercept and of the covariates' common effect.

    The two come from a linear fit, and a cubic polynomial in them stands for the unknown link.
    """
    within_group = group_means.weighted(group_means.residuals(target[None]), -1)[0]
    noise = common_slopes.weighted(common_slopes.residuals(target[None]), -1)[0]
    effect = _standardised(within_group - noise)
    level = _standardised(target - within_group)
    polynomial = np.array([effect**k * level**j for k in (1, 2, 3) for j in range(4 - k)])
    curved = group_means.extended(polynomial)
    return _standardised(target - curved.weighted(curved.residuals(target[None]), -1)[0])


def _standardised(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / max(values.std(), TINY))


def _evidence(direction: Floats, residuals: Floats, regression: Regression) -> float:
    """The z-score for the residuals' covariance being larger along a direction within groups than in general.

    A shared slope adds to that covariance in proportion to the direction's squared length in the group. So this
    regresses the groups' covariances on that length, with all other directions counted as having length zero.
    """
    lengths = regression.stratum_sums(direction[None] ** 2)[0]
    has_length = lengths > 1e-12 * len(direction)
    if not has_length.any():
        return 0.0
    on_first, on_second = regression.stratum_sums(residuals * direction)
    along = on_first * on_second / np.maximum(lengths, TINY)
    n_directions = max(regression.residual_df + regression.n_terms, 1)
    in_general = float(residuals[0] @ residuals[1]) / n_directions
    excess = lengths @ (along - in_general)

    # The variance is that of independent sides, with each group's own noise.
    rows = np.bincount(regression.strata)
    noise = regression.stratum_sums(residuals**2) / np.maximum(rows - 1, 1)
    variance_along = lengths**2 @ noise.prod(axis=0)
    share_left = max(1 - lengths.sum() ** 2 / n_directions / (lengths @ lengths), TINY)
    return float(excess / np.sqrt(max(variance_along * share_left, TINY)))
