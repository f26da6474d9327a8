"""The test for a short panel with lags, in which the usual fixed effects are biased.

One side of a pair is the *response*. It is regressed on the conditioning set in forward deviations, with instruments
from the present and the past (see `stats.panel`). Under independence, the other side gives one more valid instrument,
which must be uncorrelated with the residual. This is a test of an overidentifying restriction (Sargan 1958), with a
cluster-robust variance.

It is valid if the response's noise can't be predicted from the past. A lag is therefore never the response to a later
variable. Of two variables from the same period, each is tried as the response and the larger p-value counts, so it is
enough that one of the two tests is valid.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..messages import Message, reasons
from ..messages.untestable import UntestableError
from ..sampling import Dataset, Sample, Variable
from ..sampling.variables import by_content
from ..stats.arrays import TINY, Floats, sums_of_squares
from ..stats.combining import cauchy_combination
from ..stats.covariance import Covariance
from ..stats.panel import PanelDeviations
from ..stats.tails import hotelling_pvalue
from ..stats.whitening import whiten
from .effect_sizes import EffectSize, canonical_size
from .protocol import (
    MIN_RESIDUAL_DF,
    Ask,
    CITest,
    CITestResult,
    MemberResult,
    Query,
    answer,
    explain_skipped,
    merge_results,
)

_MOST_LABELS = 6  # So many of a tested label's commonest levels are used.
_CURVE_TERMS = 4  # For each numeric covariate. Faster cosines would be weak instruments.
_QUADRATIC_SHARE = 0.08  # Of the significance level. The rest is for the linear term.
_CLEAR_CURVE = (
    3.0  # The t-statistic from which a curved term is kept. Each costs much power, as its instrument is weak.
)


class ShortPanelTest:
    """Takes over the comparisons within units from another test, and leaves it the rest.

    Parameters
    ----------
    test : CITest
    dataset : Dataset
    is_linear : bool
        Whether to use linear terms alone.
    """

    def __init__(self, test: CITest, dataset: Dataset, is_linear: bool) -> None:
        self.test = test
        self.dataset = dataset
        self.is_linear = is_linear
        self.name, self.is_slow = test.name, test.is_slow

    def run(self, query: Query) -> CITestResult:
        return self._share_with(self.test.run, query)

    def screen(self, query: Query) -> CITestResult:
        return self._share_with(self.test.screen, query)

    def _share_with(self, ask_other_test: Ask, query: Query) -> CITestResult:
        dataset = self.dataset
        x, given = dataset.variables[query.x], by_content(dataset.conditioning_set(query.given))
        design = dataset.design
        within = [k for k in query.y if design.comparison([x, dataset.variables[k]], given).needs_instruments]
        results = []
        skipped: dict[Variable, Message] = {}
        for number in within:
            try:
                results.append(self._test_member(x, number, given))
            except UntestableError as error:
                skipped[dataset.variables[number]] = error.reason
        pvalue = cauchy_combination([result.pvalue for result in results]) if results else None
        parts = [(len(within), CITestResult(pvalue, tuple(results), explain_skipped(skipped)))]
        others = tuple(number for number in query.y if number not in within)
        if others:
            parts.append((len(others), answer(ask_other_test, query._replace(y=others))))
        return merge_results(parts)

    def _test_member(self, x: Variable, number: int, given: Sequence[Variable]) -> MemberResult:
        member = self.dataset.variables[number]
        lags = {variable: lag.periods for variable, lag in self.dataset.design.lags.items()}
        sample = self.dataset.sample([x, member], given, with_instruments=True)
        panel = _Panel(self.dataset, sample, self.is_linear)
        answers = [
            panel.test(response, other, given)
            for response, other in ((x, member), (member, x))
            if lags.get(response, 0) <= lags.get(other, 0)
        ]
        pvalue, size = max(answers, key=lambda one: one.pvalue)
        return MemberResult(number, pvalue, size, sample.size, panel.kept.effective_size)


class _Answer(NamedTuple):
    pvalue: float
    size: EffectSize


class _Panel:
    """A sample in forward deviations. ``kept`` holds its rows that have a later one."""

    def __init__(self, dataset: Dataset, sample: Sample, is_linear: bool) -> None:
        design = dataset.design
        assert design.groups is not None and design.time is not None
        self.sample = sample
        self.is_linear = is_linear
        self._deviations = PanelDeviations(design.groups.codes[sample.rows], design.time.codes[sample.rows])
        self.kept = sample.subset(self._deviations.kept)
        periods = self._deviations.forward(sample.linear_terms(sample.covariates([])))
        if self.kept.size < len(periods) + MIN_RESIDUAL_DF:
            raise UntestableError(reasons.PANEL_TOO_SHORT)
        self.kept.check_size()
        # The period effects are exogenous, so they are their own instruments, and can be removed from everything.
        self._periods = self.kept.regression(np.zeros(self.kept.size, dtype=np.intp)).extended(periods)

    def test(self, response: Variable, other: Variable, given: Sequence[Variable]) -> _Answer:
        """Test that the residuals of the response are uncorrelated with the other side's instruments."""
        responses = self._linear_terms(response, _MOST_LABELS)
        terms = self._covariate_terms(given, responses)
        df = self._periods.residual_df - len(terms)
        if df < MIN_RESIDUAL_DF:
            raise UntestableError(reasons.conditioning_set_too_large(self.kept.size))
        covariates, instruments = self._forward(terms), self._deviations.instruments(terms, self._periods)
        inverse = np.linalg.pinv(instruments @ covariates.T)
        forward = self._forward(responses)
        slopes = inverse @ (instruments @ forward.T)
        residuals = _whitened(forward - slopes.T @ covariates, responses)

        blocks, shares = [self._linear_terms(other, _MOST_LABELS)], [1.0]
        if not other.is_label and not self.is_linear:
            blocks.append(other.basis(2, self.sample.rows)[1:])
            shares = [1 - _QUADRATIC_SHARE, _QUADRATIC_SHARE]
        answers = []
        for block in blocks:
            further = self._deviations.instruments(block, self._periods)
            # Made orthogonal to the covariates, these give scores that the error in the slopes does not move.
            further = _whitened(further - further @ covariates.T @ inverse @ instruments, block)
            answers.append(self._test_correlations(residuals, further, df))
        best = min(range(len(blocks)), key=lambda k: answers[k].pvalue / shares[k])
        return _Answer(cauchy_combination([one.pvalue for one in answers], shares), answers[best].size)

    def _forward(self, terms: Floats) -> Floats:
        return self._periods.residuals(self._deviations.forward(terms))

    def _linear_terms(self, variable: Variable, most_labels: int | None = None) -> Floats:
        """A label's indicators, or a number on the scale on which a unit's fixed effect is likelier to be additive.

        Of the values and their normal scores, that is the one whose spread within a unit depends less on the unit's
        level. For a size, such as a firm's sales, the scores act like a logarithm.
        """
        rows = self.sample.rows
        if variable.is_label:
            return variable.basis(min(variable.n_features, most_labels or variable.levels), rows)
        if self.is_linear:
            return variable.linear_terms(rows)
        scales = np.array([variable.standardised(rows), variable.normal_scores(rows)])
        group_means = self.sample.regression()
        within = group_means.weighted(group_means.residuals(scales), -1)
        level = scales[1] - within[1]
        spreads = np.abs(within)
        dependence = np.abs(spreads @ (level - level.mean())) / np.maximum(spreads.sum(axis=1), TINY)
        return np.asarray(scales[[np.argmin(dependence)]])

    def _covariate_terms(self, given: Sequence[Variable], responses: Floats) -> Floats:
        """The covariates' linear terms, and those curved ones that clearly help. They are made uncorrelated."""
        varying = [variable for variable in given if variable.first_row_of_group is None]
        linear = np.vstack([np.empty((0, self.sample.size)), *map(self._linear_terms, varying)])
        curved = [] if self.is_linear else [one for one in varying if not one.is_label]
        terms = np.vstack([linear, *(variable.basis(_CURVE_TERMS, self.sample.rows)[1:] for variable in curved)])
        forward = self._forward(terms)
        whitening = whiten(forward @ forward.T, sums_of_squares(terms))
        basis = whitening.weights @ forward
        left = self._forward(responses)
        coefficients = left @ basis.T
        noise = sums_of_squares(left - coefficients @ basis) / self.kept.size
        is_clear = (coefficients**2 > _CLEAR_CURVE**2 * noise[:, None]).any(axis=0)
        is_linear = np.arange(len(terms)) < len(linear)
        return np.asarray(whitening.weights[whitening.is_kept & (is_linear | is_clear)] @ terms)

    def _test_correlations(self, residuals: Floats, instruments: Floats, df: int) -> _Answer:
        correlations = residuals @ instruments.T
        root, units_df = self.kept.covariance(np.vstack([residual * instruments for residual in residuals]))
        covariance = Covariance(root * np.sqrt(self.kept.size / df), units_df)
        largest = min(float(np.linalg.norm(correlations, 2)), 1.0)
        error = float(np.sqrt(sums_of_squares(covariance.root).max())) * covariance.t_over_z
        size = canonical_size(largest, (len(residuals), len(instruments)), df, 0.0, error)
        return _Answer(hotelling_pvalue(correlations.ravel(), covariance), size)


def _whitened(residuals: Floats, original: Floats) -> Floats:
    basis = whiten(residuals @ residuals.T, sums_of_squares(original)).basis
    if not len(basis):
        raise UntestableError(reasons.DETERMINED)
    return np.asarray(basis @ residuals)
