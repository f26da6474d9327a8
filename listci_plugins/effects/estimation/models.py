"""A regression in words and symbols, so that a user can repeat it. The formulas are those of statsmodels."""

import keyword
import unicodedata
from collections.abc import Mapping, Sequence

from ...data.columns import NULLABLE, NUMBERS, TIMES, UNCONVERTED
from ...refutation.study import Study
from ...sampling import Variable
from ...stats.covariance import EqualWeightedCosine
from ..scales import ODDS_RATIO, Scale
from .stages import Stage, has_period_indicators
from .units import Coding, is_categorical, plain

_FEW_DF = 50  # With more, a 95% interval is less than 2.5% wider than one from the normal distribution.


def formula(stage: Stage, codings: Mapping[Variable, Coding]) -> str:
    """Return the formula of a stage, such as ``y ~ t + age + C(site)``. Several outcomes are joined by "and"."""
    sample = stage.sample
    right = [_term(one, codings) for one in (*stage.regressors, *stage.covariates)]
    if sample.fixed_effects is not None:
        right.append(f"C({_name(sample.fixed_effects)})")
    if period := sample.period_effects or sample.absorbed_periods:
        right.append(f"C({_name(period)})" if has_period_indicators(sample) else f"a curve in {period.name}")
    return " and ".join(f"{_outcome(outcome, codings)} ~ {' + '.join(right)}" for outcome in stage.outcomes)


def trends(groups: Variable, time: Variable) -> str:
    """Return the term that gives each group a trend in time."""
    return f"C({_name(groups)}):{_as_number(time, None)}"


def method(
    stage: Stage, estimator: str, study: Study, codings: Mapping[Variable, Coding], used: Sequence[Variable]
) -> str:
    """Say how a stage is fitted: the estimator, the weights, the rows and the standard errors."""
    sample, design = stage.sample, study.dataset.design
    clauses = [f"by {estimator}"]
    if stage.instruments:
        instruments = " + ".join(_term(one, codings) for one in stage.instruments)
        clauses = [f"by two-stage least squares, with {instruments} as instruments for {stage.regressors[0].name}"]
    if sample.weights is not None:
        clauses.append(f"weighted by {study.options.weights}")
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


def preparation(model: str, variables: Sequence[Variable], used: Sequence[Variable]) -> str:
    """Return the clauses that say what to do to the data first, if the model's formula would not run on them."""
    steps = [f"converting {one.name} to numbers" for one in dict.fromkeys(used) if one.stored_as == UNCONVERTED]
    shadowing = [one.heading for one in variables if one.heading in ("C", "I", "Q") and f"{one.heading}(" in model]
    steps += [f"renaming the column {name}, which hides the function {name}()" for name in shadowing]
    return "".join(f", after {step}" for step in steps)


def pseudo_values(outcome: Variable, horizon: float, is_risk: bool) -> str:
    """Return the clause that says what stands in for a censored outcome."""
    target = f"an event by {horizon:g}" if is_risk else f"the time up to {horizon:g}"
    return f", where {outcome.name} stands for doubly robust pseudo-values of {target}"


def contrast(treatment: Variable, coding: Coding, arm: int, scale: Scale) -> str:
    """Return the clause that says which figure is read from the fit. A lone slope needs none."""
    name, labels = treatment.name, coding.arms.labels if coding.arms else ()
    if not scale.is_ratio:
        return f"; {name} = {labels[arm]} against {labels[0]}" if coding.has_several_arms else ""
    after, before = f"{name} 1 unit higher", f"{name} as observed"
    if labels:
        after, before = f"{name} = {labels[arm]}", f"{name} = {labels[0]}"
    odds = "the odds of " if scale.name == ODDS_RATIO else ""
    return f"; the figure is {odds}the average prediction with {after}, over {odds}that with {before}"


def average_prediction(treatment: Variable, coding: Coding, arm: int) -> str:
    """Return the clause that says how an arm's mean is read from the fit."""
    return f"; the average prediction with {treatment.name} = {coding.arms.labels[arm]}" if coding.arms else ""


def degrees_of_freedom(df: float) -> str:
    """Return the clause that gives the degrees of freedom, if they are so few that they widen the interval."""
    return f", on {df:.3g} degrees of freedom, as few units carry the estimate" if df < _FEW_DF else ""


def _outcome(variable: Variable, codings: Mapping[Variable, Coding]) -> str:
    is_one_number = variable in codings or _is_zero_or_one(variable)
    return _as_number(variable, codings.get(variable)) if is_one_number else _term(variable, codings)


def _term(variable: Variable, codings: Mapping[Variable, Coding]) -> str:
    """A variable on the right of a formula. There statsmodels reads 0 and 1 rightly, however they are stored."""
    coding = codings.get(variable)
    if coding and coding.labels and coding.has_several_arms:
        return f"C({_name(variable)}, Treatment({coding.labels[0]!r}))"
    if _is_zero_or_one(variable) and not (coding and coding.labels):
        return _name(variable)
    if coding is None and is_categorical(variable):
        return f"C({_name(variable)})"
    return _as_number(variable, coding)


def _as_number(variable: Variable, coding: Coding | None) -> str:
    """A variable as one number. statsmodels would give indicators to any column that is not stored as numbers."""
    name = _name(variable)
    if coding and (coding.labels or coding.counts_steps):
        # A comparison with one label would count a missing cell as the other label. A mapping leaves it missing.
        steps = {label: step for step, label in enumerate(coding.labels or variable.declared_order)}
        if not all(type(label) in (str, int, float, bool) for label in steps):  # A formula can't spell an interval.
            name, steps = f"{name}.map('{{}}'.format, 'ignore')", {f"{label}": step for label, step in steps.items()}
        return f"I({name}.map({steps!r}).astype(float))"
    if variable.stored_as == TIMES:
        return f"I(({name} - {name}.min()).dt.total_seconds())"
    return name if variable.stored_as in (NUMBERS, UNCONVERTED) else f"I({name}.astype(float))"


def _is_zero_or_one(variable: Variable) -> bool:
    return variable.levels == 2 and set(variable.values) == {0, 1}


def _name(variable: Variable) -> str:
    """Python reads µ in a bare name as μ, and statsmodels keeps the name Intercept. It also fails on `pandas.NA`."""
    name = variable.name if variable.heading is None else variable.heading
    is_bare = isinstance(name, str) and name.isidentifier() and unicodedata.is_normalized("NFKC", name)
    name = str(name) if is_bare and name not in (*keyword.kwlist, "Intercept") else f"Q({plain(name)!r})"
    return f"{name}.astype(object).where({name}.notna(), None)" if variable.stored_as == NULLABLE else name
