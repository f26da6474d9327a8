"""Check an ordinary regression against flexible terms, and name the terms that make the difference."""

from collections.abc import Iterator
from itertools import combinations

from ...helpers.names import in_a_sentence
from ...sampling import Variable
from ...stats.arrays import Floats
from .estimates import Estimator
from .figures import MATERIAL_SHIFT
from .fitted import Fitted
from .stages import FittedStage

# The level of the test of the difference. At a lower one, curved confounding goes unseen and coverage falls. To retune
# it, run honest_intervals.py in examples/benchmarks.
_LEVEL = 0.01
CURVE_TERMS = 8  # Enough to recognise a step or a wave as a curve.
_MOST_MULTIPLIED, _MOST_CATEGORIES = 15, 6  # Bounds on the products that are tried: their factors, and their terms.
_MOST_NAMED = 3
_SHARE_OF_STRONGEST = 0.25  # A term is named if it moves the figure this share of the most that any does.


def is_moved(estimator: Estimator, ordinary: Fitted, flexible: Fitted) -> bool:
    """Say whether flexible terms move any arm's figure by enough to matter, and by more than chance would."""
    shifts = estimator.shifts(flexible, ordinary)
    return any(
        abs(shift.value) > MATERIAL_SHIFT * after.standard_error and shift.pvalue < _LEVEL / len(shifts)
        for shift, after, _ in shifts
    )


def name_terms(ordinary: Fitted, flexible: Fitted) -> str:
    """Name the curves and products that move the ordinary figure most, each by itself."""
    if groups := next(
        (fit.sample.fixed_effects for _, fit in flexible.stages if fit.sample.group_slopes is not None), None
    ):
        return f"a slope for each {groups.name}"
    moves: dict[str, float] = {}
    for fitted in ordinary.stages:
        for name, terms in _simple_terms(fitted):
            moves[name] = max(moves.get(name, 0.0), fitted.fit.move_of_slope(terms))
    least = max(_SHARE_OF_STRONGEST * max(moves.values(), default=0.0), MATERIAL_SHIFT / 2)
    named = sorted((name for name in moves if moves[name] >= least), key=lambda name: -moves[name])[:_MOST_NAMED]
    return in_a_sentence(named) or f"curves and products of {', '.join(map(str, ordinary.strategy.covariates))}"


def _simple_terms(fitted: FittedStage) -> Iterator[tuple[str, Floats]]:
    covariates, rows = fitted.stage.covariates, fitted.stage.sample.rows

    def main_terms(variable: Variable) -> Floats:
        return variable.basis(_MOST_CATEGORIES, rows) if variable.is_label else variable.standardised(rows)[None]

    for variable in covariates:
        if not variable.is_label:
            yield f"a curve in {variable.name}", variable.basis(CURVE_TERMS, rows)
    for first, second in combinations(covariates[:_MOST_MULTIPLIED], 2):
        products = main_terms(first)[:, None] * main_terms(second)
        yield f"the product of {first.name} and {second.name}", products.reshape(-1, products.shape[-1])
