"""A regression in words and symbols, so that a user can repeat it. The formulas are those of statsmodels."""

import keyword
from collections.abc import Mapping, Sequence

from ..refutation.study import Study
from ..sampling import Variable
from ..stats.covariance import EqualWeightedCosine
from .stages import Stage, has_period_indicators
from .units import Scale, is_categorical

_FEW_DF = 50  # With more, a 95% interval is less than 2.5% wider than one from the normal distribution.


def formula(stage: Stage, scales: Mapping[Variable, Scale]) -> str:
    """Return the formula of a stage, such as ``y ~ t + age + C(site)``. Several outcomes are joined by "and"."""
    sample = stage.sample
    right = [_term(one, scales) for one in (*stage.regressors, *stage.covariates)]
    if sample.fixed_effects is not None:
        right.append(f"C({_name(sample.fixed_effects)})")
    if period := sample.period_effects or sample.absorbed_periods:
        right.append(f"C({_name(period)})" if has_period_indicators(sample) else f"a curve in {period.name}")
    return " and ".join(f"{_term(outcome, scales)} ~ {' + '.join(right)}" for outcome in stage.outcomes)


def trends(groups: Variable, time: Variable) -> str:
    """Return the term that gives each group a trend in time."""
    return f"C({_name(groups)}):{_name(time)}"


def method(stage: Stage, study: Study, scales: Mapping[Variable, Scale], used: Sequence[Variable]) -> str:
    """Say how a stage is fitted: the estimator, the weights, the rows and the standard errors."""
    sample, design = stage.sample, study.dataset.design
    clauses = ["by least squares"]
    if stage.instruments:
        instruments = " + ".join(_term(one, scales) for one in stage.instruments)
        clauses = [f"by two-stage least squares, with {instruments} as instruments for {stage.regressors[0].name}"]
    if sample.weights is not None:
        clauses.append(f"weighted by {study.options.weights}")
    clauses += [f"with {one.name} counted in categories" for one, scale in scales.items() if scale.counts_steps]
    if with_gaps := [str(one.name) for one in dict.fromkeys(used) if one.present is not None]:
        clauses.append(f"on the rows that have {', '.join(with_gaps)}")
    if design.groups is not None and sample.size < study.dataset.count_complete(used):
        clauses.append(f"on one row for each {design.groups.name}")

    if isinstance(sample.estimator, EqualWeightedCosine) and design.time is not None:
        clauses.append(f"with equal-weighted cosine standard errors in the order of {design.time.name}")
    elif sample.clusters is not None and design.groups is not None:
        clauses.append(f"with CR2 standard errors clustered by {design.groups.name}")
    else:
        clauses.append("with HC2 standard errors")
    return ", ".join(clauses)


def degrees_of_freedom(df: float) -> str:
    """Return the clause that gives the degrees of freedom, if they are so few that they widen the interval."""
    return f", on {df:.3g} degrees of freedom" if df < _FEW_DF else ""


def _term(variable: Variable, scales: Mapping[Variable, Scale]) -> str:
    if variable not in scales:
        return (
            f"C({_name(variable)})" if is_categorical(variable) and not _is_zero_or_one(variable) else _name(variable)
        )
    labels = scales[variable].labels
    if labels is None:
        return _name(variable)
    # A comparison with one label would count a missing cell as the other label. A mapping leaves it missing.
    return f"I({_name(variable)}.map({{{labels[0]!r}: 0, {labels[1]!r}: 1}}).astype(float))"


def _is_zero_or_one(variable: Variable) -> bool:
    return variable.levels == 2 and set(variable.values) == {0, 1}


def _name(variable: Variable) -> str:
    name = str(variable.name if variable.heading is None else variable.heading)
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"Q({name!r})"
