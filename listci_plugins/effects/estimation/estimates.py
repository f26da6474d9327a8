"""Turn a strategy into a figure with a confidence interval.

Every figure is made of the slopes of regressions, each from one of `stages`:

- by adjustment, the slope of the outcome on the treatment;
- by instruments, the same slope by two-stage least squares;
- by the front door, the slopes of the mediators on the treatment, times those of the outcome on the mediators;
- a direct effect, the slope with the mediators among the covariates;
- an indirect effect, the total effect less the direct one. For least squares that is the product of the slopes too.

A ratio is no slope. It compares two of the standardised `means`, which only adjustment gives.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.estimand import NIE
from ...core.identification import ADJUSTMENT, FRONT_DOOR, INSTRUMENT, Strategy
from ...core.statement import Node, Nodes
from ...messages import censoring, reasons
from ...messages import effects as messages
from ...messages.untestable import UntestableError
from ...refutation.study import Study
from ...sampling import Variable
from ...stats.arrays import Floats
from ..question.query import EffectQuery
from . import models
from .figures import Figure, Shift, make_figure
from .fitted import Fitted
from .means import LEAST_SQUARES, LOGISTIC, POISSON, OutcomeModel, continued, generalised_model, linear_model
from .measures import read_measure
from .regression import Linearised
from .solution import Solution, check_means
from .stages import FittedStage, Specification, Stage, is_within_groups

_FEWEST_ROWS = 10  # With fewer, even a regression with no covariates says nothing about its own noise.


class _Part(NamedTuple):
    """A slope, a product of slopes or a difference of those, and the same in words."""

    along: Callable[[Floats], Linearised]
    """Gives its value for a change in the treatment's terms."""
    words: str
    stages: tuple[FittedStage, ...]

    def minus(self, other: "_Part") -> "_Part":
        words, stages = f"{self.words}, less {other.words}", (*self.stages, *other.stages)
        return _Part(lambda change: self.along(change).minus(other.along(change)), words, stages)


class Estimator:
    """The effect of one treatment on one outcome, by any strategy.

    Parameters
    ----------
    study : Study
    query : EffectQuery
    spare : mapping
        The columns that are no nodes, which a strategy may name as covariates all the same.

    Raises
    ------
    UntestableError
        With the reason, where there can be no figure. So do its methods.
    """

    def __init__(self, study: Study, query: EffectQuery, spare: Mapping[Node, Variable]) -> None:
        self.measure = read_measure(study.dataset, query)
        self.study, self.dataset, self.spare = study, study.dataset, spare
        self.has_rows = study.options.sample_size is None
        """False for a matrix. The rows that stand in for it are made up, and have only their covariances right."""
        self.treatment = self.dataset.variable(query.treatment[0])
        self.outcome = self.dataset.variable(query.outcome[0])
        self.codings = {self.treatment: self.measure.cause, self.outcome: self.measure.effect}

    @property
    def largest_effect(self) -> float:
        """A risk differs by at most 1: between two arms, or in one standard deviation of a dose."""
        if self.measure.scale.is_ratio or not (self.measure.is_risk or self.outcome.levels <= 2):
            return math.inf
        doses = self.measure.cause.values[self.dataset.complete_rows([self.treatment])]
        outcomes = [0, 1] if self.measure.is_risk else self.measure.events[self.dataset.complete_rows([self.outcome])]
        return float(np.ptp(outcomes) / (np.ptp(doses) if self.measure.cause.arms else doses.std()))

    def variables(self, nodes: Nodes) -> list[Variable]:
        return [self.spare[node] if node in self.spare else self.dataset.variable(node) for node in nodes]

    def fit(self, strategy: Strategy, specification: Specification) -> Fitted:
        """Estimate the effect on the rows that have every variable of the strategy."""
        solution = self.solve(strategy, specification)
        return Fitted(strategy, solution.effect(), specification, solution)

    def solve(self, strategy: Strategy, specification: Specification) -> Solution:
        """Fit the regressions of a strategy. They may give some arms a figure, and others none."""
        measure = self.measure
        if measure.scale.is_ratio and strategy.kind != ADJUSTMENT:
            raise UntestableError(messages.no_sound_ratio("but by adjustment for the total effect"))
        if measure.cause.has_several_arms and strategy.kind == INSTRUMENT:
            raise UntestableError(messages.INSTRUMENT_FOR_SEVERAL_ARMS)
        used = (self.treatment, self.outcome, *self.variables((*strategy.covariates, *strategy.through)))
        if censored := next((one for one in used if one.is_censored and one is not self.outcome), None):
            raise UntestableError(censoring.is_censored(censored.name))
        n_rows = self.dataset.count_complete(used)
        if n_rows < _FEWEST_ROWS:
            raise UntestableError(reasons.too_few_complete_rows(n_rows))
        part = self._combine_slopes(strategy, used, specification)
        if measure.cause.has_several_arms and not part.stages[0].fit.tells_indicators_apart():
            raise UntestableError(messages.arm_without_comparison(self.treatment.name))
        outcome_model = self._outcome_model(part.stages[0]) if strategy.kind == ADJUSTMENT else None
        family = outcome_model.family if outcome_model else LEAST_SQUARES
        model = self._describe(part, family.name, used, specification)
        return Solution(self.dataset, measure, part.stages, part.along, outcome_model, used, model)

    def difference(self, after: Figure, before: Figure) -> Figure:
        """Return one figure less another. Its standard error allows for the rows that they share (Hausman 1978)."""
        linearised, variables = after.linearised.minus(before.linearised), (*before.variables, *after.variables)
        model = f"[{after.model}] {'over' if after.scale.is_ratio else 'less'} [{before.model}]"
        return make_figure(self.dataset, linearised, variables, model, after.scale)

    def shifts(self, after: Fitted, before: Fitted) -> list[Shift]:
        """Return the `difference` of two fits' figures, and then that of each further arm that both have."""
        pairs = [(after.figure, before.figure)]
        pairs += [(effect, before.further[arm]) for arm, effect in after.further.items() if arm in before.further]
        return [Shift(self.difference(*pair), *pair) for pair in pairs]

    def regress(
        self,
        outcomes: Sequence[Variable],
        regressors: Sequence[Variable],
        covariates: Sequence[Variable],
        instruments: Sequence[Variable] = (),
        *,
        used: Sequence[Variable],
        specification: Specification,
    ) -> FittedStage:
        """Fit one regression, on the rows that have all the variables that are ``used``."""
        variables, is_for_ratio = (outcomes, regressors, covariates, used, instruments), self.measure.scale.is_ratio
        return Stage(self.dataset, self.codings, *variables, specification, is_for_ratio).fit()

    def _outcome_model(self, fitted: FittedStage) -> OutcomeModel:
        measure, arms = self.measure, self.measure.cause.arms
        if not measure.scale.is_ratio:
            return linear_model(fitted)
        check_means(measure, fitted.stage, [0, 1] if arms and len(arms.labels) == 2 else [0])
        family = LOGISTIC if measure.is_risk else POISSON
        return generalised_model(fitted, continued(family) if measure.by_horizon else family)

    def _describe(self, part: _Part, method: str, used: Sequence[Variable], specification: Specification) -> str:
        stage, design = part.stages[0].stage, self.dataset.design
        words = models.formula(stage, self.codings) if len(part.stages) == 1 else part.words
        if specification.has_trends and design.groups and design.time:
            words += f" + {models.trends(design.groups, design.time)}"
        if specification.is_flexible:
            words += ", with flexible terms for the covariates"
        if stage.averaged_groups:
            words += f", with the means of those terms by {stage.averaged_groups.name} as further covariates"
        if by_horizon := self.measure.by_horizon:
            words += models.pseudo_values(self.outcome, by_horizon.horizon, self.measure.is_risk)
        words += f", {models.method(stage, method, self.study, self.codings, used)}"
        return words + models.preparation(words, self.dataset.variables, used)

    def _combine_slopes(self, strategy: Strategy, used: Sequence[Variable], specification: Specification) -> _Part:
        treatment, outcome = self.treatment, self.outcome
        covariates, through = self.variables(strategy.covariates), self.variables(strategy.through)
        regress = partial(self.regress, used=used, specification=specification)

        def slope(covariates: Sequence[Variable], instruments: Sequence[Variable] = ()) -> _Part:
            fitted = regress([outcome], [treatment], covariates, instruments)
            words = f"the slope of {treatment.name} in {models.formula(fitted.stage, self.codings)}"
            return _Part(partial(fitted.fit.combine, np.ones(1)), words, (fitted,))

        def through_mediators() -> _Part:
            first = regress(through, [treatment], covariates)
            return self._product(first, regress([outcome], through, [treatment, *covariates]))

        if strategy.kind in (ADJUSTMENT, INSTRUMENT):
            return slope(covariates, instruments=through)
        if strategy.kind == FRONT_DOOR:
            return through_mediators()
        # If whole groups are treated, the regression on the treatment can have no fixed effects. Yet what a group's
        # rows share may confound the mediators and the outcome, whose slopes then need a regression of their own.
        treats_whole_groups = not is_within_groups(self.dataset, [outcome, treatment])
        if through and treats_whole_groups and is_within_groups(self.dataset, [outcome, *through]):
            return through_mediators() if strategy.kind == NIE else slope(covariates).minus(through_mediators())
        direct = slope([*through, *covariates])
        if strategy.kind != NIE:
            return direct
        indirect = slope(covariates).minus(direct)
        return indirect._replace(stages=indirect.stages[::-1])

    def _product(self, first: FittedStage, second: FittedStage) -> _Part:
        """The product of two stages' slopes. Its error is each stage's error times the other's slopes (Sobel 1982)."""

        def along(change: Floats) -> Linearised:
            from_first = first.fit.combine(second.fit.slopes[0], change)
            from_second = second.fit.combine(np.ones(1), first.fit.slopes @ change)
            influence = from_first.influence + from_second.influence
            return Linearised(from_first.value, influence, min(from_first.df, from_second.df))

        formulas = [models.formula(fitted.stage, self.codings) for fitted in (first, second)]
        words = f"the slope of {self.treatment.name} in {formulas[0]}, times each mediator's in {formulas[1]}"
        return _Part(along, words, (first, second))
