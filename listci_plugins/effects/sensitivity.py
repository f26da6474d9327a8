"""How strong a hidden cause would have to be to erase a slope, after Cinelli and Hazlett (2020)."""

import math
from typing import NamedTuple

import numpy as np

from ..core.estimand import CDE, NDE
from ..core.identification import ADJUSTMENT, INSTRUMENT, Strategy
from ..core.statement import Link, Node, Nodes
from ..messages.untestable import UntestableError
from ..stats.arrays import TINY, sums_of_squares
from ..stats.regression import CrossProductRegression
from .estimates import Estimator, Fitted
from .flexibility import CURVE_TERMS
from .query import EffectQuery
from .stages import FittedStage, Specification
from .units import is_categorical, ordinary_terms

_MOST_CELLS = 30_000_000  # Terms times rows. This bounds the memory that the covariates' curves take.
_FALLS_SHORT = 1.1  # Curves alone fall short if they leave so many times the variance that the flexible terms do.


class Slope(NamedTuple):
    """That of ``effect`` on ``cause``, in the regression that also has the nodes ``given``."""

    cause: Node
    effect: Node
    given: Nodes


class Benchmark(NamedTuple):
    """A measured covariate, and the shares that it explains of what the others leave of a slope's two variables."""

    name: Node
    of_cause: float
    of_effect: float


class Robustness(NamedTuple):
    value: float
    strongest: Benchmark | None


def confounded_slope(query: EffectQuery, strategy: Strategy, edge: Link) -> Slope | None:
    """Return the slope behind an estimate that a hidden cause of two nodes would confound. None for any other edge."""
    if edge[1] != "<->" or len(query.treatment) > 1 or len(query.outcome) > 1:
        return None
    (treatment,), (outcome,), given = query.treatment, query.outcome, strategy.covariates
    slopes = []
    if strategy.kind in (ADJUSTMENT, NDE, CDE):
        slopes.append(Slope(treatment, outcome, (*given, *strategy.through)))
    for node in strategy.through:
        others = tuple(other for other in strategy.through if other != node)
        if strategy.kind == INSTRUMENT:
            slopes.append(Slope(node, outcome, (*given, *others)))
        else:
            slopes += [Slope(node, outcome, (treatment, *given, *others)), Slope(treatment, node, given)]
    ends = {edge[0], edge[2]}
    if strategy.kind in (ADJUSTMENT, INSTRUMENT):  # The other end may be any node that leads to the outcome.
        return next((slope for slope in slopes if slope.cause in ends), None)
    return next((slope for slope in slopes if {slope.cause, slope.effect} == ends), None)


def robustness(estimator: Estimator, base: Fitted, slope: Slope, specification: Specification) -> Robustness | None:
    """Return a slope's robustness value, with the strongest covariate for scale. None if the slope is no single number.

    A hidden cause that explains this share of the residual variance of both variables can bring the slope to 0. It is
    (sqrt(f^4 + 4 f^2) - f^2) / 2, where f is the classical t over the root of its degrees of freedom. So f^2 is what
    the slope explains, over what it leaves.
    """
    cause, effect = estimator.variables((slope.cause, slope.effect))
    given = estimator.variables(slope.given)
    try:
        fitted = estimator.regress([effect], [cause], given, used=base.figure.variables, specification=specification)
    except UntestableError:
        return None
    fit = fitted.fit
    if len(fit.errors) > 1:
        return None
    explained, left = sums_of_squares(np.vstack([fit.slopes @ fit.regressors_left, fit.errors]))
    f_squared = float(explained / max(left, TINY))
    value = 2 / (1 + math.sqrt(1 + 4 / max(f_squared, TINY)))  # The same formula, without its cancellation.
    return Robustness(value, _strongest_covariate(fitted, base.strategy.covariates, specification.is_flexible))


def _strongest_covariate(fitted: FittedStage, candidates: Nodes, is_flexible: bool) -> Benchmark | None:
    """The covariate whose omission could bias the slope most. One with very many categories is not tried.

    In a flexible regression each covariate gets a curve. If that falls short of the regression's fit, the covariates
    act together, and no single one gives a fair scale.
    """
    stage, rows = fitted.stage, fitted.stage.sample.rows
    variables = [stage.regressors[0], stage.outcomes[0]]
    variables += [one for one in stage.covariates if one is not stage.largest_category()]
    blocks = [stage.regressor_values, stage.outcome_values, *(ordinary_terms(one, rows) for one in variables[2:])]
    if len(blocks[0]) > 1:
        return None
    if is_flexible:
        n_terms = min(CURVE_TERMS, _MOST_CELLS // (len(blocks) * stage.sample.size))
        for k, one in enumerate(variables[2:], 2):
            if not is_categorical(one):
                blocks[k] = np.vstack([blocks[k], one.basis(n_terms, rows)])
    owners = np.repeat(np.arange(len(blocks)), list(map(len, blocks)))
    terms = np.vstack(blocks)
    reference = sums_of_squares(terms)
    terms = stage.fixed_effects_regression().residuals(terms, overwrite=True)
    cross_products = terms @ terms.T

    def left_of(target: int, *omitted: int) -> float:
        regression = CrossProductRegression(cross_products, np.flatnonzero(~np.isin(owners, omitted)), reference)
        return max(float(cross_products[target, target] - (regression.explained([target]) ** 2).sum()), TINY)

    of_cause, of_effect = left_of(0, 0, 1), left_of(1, 1)
    left_by_fit = sums_of_squares(np.vstack([fitted.fit.regressors_left, fitted.fit.errors]))
    if is_flexible and ([of_cause, of_effect] > _FALLS_SHORT * left_by_fit).any():
        return None
    benchmarks = [
        Benchmark(one.name, max(1 - of_cause / left_of(0, 0, 1, k), 0), max(1 - of_effect / left_of(1, 1, k), 0))
        for k, one in enumerate(variables)
        if k > 1 and one.name in candidates
    ]
    return max(benchmarks, key=lambda one: one.of_cause * one.of_effect / max(1 - one.of_cause, TINY), default=None)
