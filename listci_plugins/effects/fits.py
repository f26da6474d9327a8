"""One figure for each strategy, all by the same kind of model, so that they differ by their graphs alone."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from ..core.identification import INSTRUMENT, Strategy
from ..core.statement import Node
from ..messages import Message
from ..messages import effects as messages
from ..messages.untestable import UntestableError
from ..refutation.study import Study
from ..sampling import Variable
from .diagnostics import diagnose_regression, diagnose_rows
from .estimates import Estimator, Figure, Fitted
from .flexibility import is_moved, name_terms
from .outliers import few_rows_decide
from .query import EffectQuery
from .records import Estimate
from .stages import Specification

_MOST_CHECKED = 4  # Strategies that are checked against flexible terms. The others follow their choice.
_ORDINARY, _FLEXIBLE = Specification(), Specification(is_flexible=True)


@dataclass(frozen=True)
class Fits:
    """The figures of some strategies.

    Attributes
    ----------
    estimator : Estimator or None
        None if there can be no figure by any strategy.
    specification : Specification
    base : Fitted or None
        The fit on which the assumptions build.
    figures : dict
        The figure of each strategy that has one.
    reasons, caveats, warnings : sequence of Message
        Why a figure is absent, what the figures are, and what casts doubt on them.
    """

    estimator: Estimator | None = None
    specification: Specification = _ORDINARY
    base: Fitted | None = None
    figures: dict[Strategy, Figure] = field(default_factory=dict)
    reasons: Sequence[Message] = ()
    caveats: Sequence[Message] = ()
    warnings: Sequence[Message] = ()

    def estimate(self, strategy: Strategy | None) -> Estimate | None:
        return self.figures[strategy].estimate if strategy in self.figures else None

    def shift(self, first: Strategy | None, second: Strategy | None) -> Estimate | None:
        """Return the second estimate less the first. Its rows are those that both used."""
        if self.estimator is None or first not in self.figures or second not in self.figures:
            return None
        return self.estimator.difference(self.figures[second], self.figures[first]).estimate


class _Model(NamedTuple):
    """The kind of regression for all figures, the fits by it that the choice has made, and why it is flexible."""

    specification: Specification
    fitted: Mapping[Strategy, Fitted]
    caveats: tuple[Message, ...] = ()


def fit_strategies(
    study: Study,
    query: EffectQuery,
    spare: Mapping[Node, Variable],
    strategies: Sequence[Strategy],
    base: Strategy | None,
) -> Fits:
    """Estimate the effect by each strategy, and check each figure.

    Parameters
    ----------
    study : Study
    query : EffectQuery
    spare : mapping
        The columns that are no nodes.
    strategies : sequence of Strategy
        The most important first.
    base : Strategy or None
        The one of those on which the assumptions build.
    """
    try:
        estimator = Estimator(study, query.treatment, query.outcome, spare)
    except UntestableError as error:
        return Fits(reasons=[messages.no_figures(str(error))] if strategies else [])
    model = _choose_model(estimator, strategies)

    figures: dict[Strategy, Figure] = {}
    base_fit = None
    reasons: list[Message] = []
    caveats: list[Message] = []
    warnings: list[Message] = []
    for strategy in strategies:
        try:
            fitted = model.fitted.get(strategy) or estimator.fit(strategy, model.specification)
        except UntestableError as error:
            reasons.append(messages.no_figure(str(strategy), str(error)))
            continue
        is_first = not figures
        if is_first:
            caveats = [*_describe(estimator, fitted), *model.caveats]
        if is_first or strategy == base:  # These are the figures that a reader takes away.
            warnings += few_rows_decide(estimator, fitted, model.specification)
        if strategy == base:
            base_fit = fitted
        warnings += diagnose_regression(estimator, fitted)
        figures[strategy] = fitted.figure
    if figures:
        warnings = [*diagnose_rows(estimator, figures), *warnings]
    return Fits(
        estimator, model.specification, base_fit, figures, _one_of_each(reasons), caveats, _one_of_each(warnings)
    )


def _choose_model(estimator: Estimator, strategies: Sequence[Strategy]) -> _Model:
    """Choose the ordinary regression, unless one of the first strategies needs flexible terms."""
    if not estimator.has_rows:
        return _Model(_ORDINARY, {})
    ordinary_fits: dict[Strategy, Fitted] = {}
    for strategy in strategies[:_MOST_CHECKED]:
        with suppress(UntestableError):
            ordinary_fits[strategy] = estimator.fit(strategy, _ORDINARY)
        ordinary = ordinary_fits.get(strategy)
        try:
            flexible = estimator.fit(strategy, _FLEXIBLE)
        except UntestableError as error:
            # If curves in the covariates leave nothing of the treatment, an ordinary figure is mere extrapolation.
            if ordinary and error.reason.kind == "no_variation_left":
                return _Model(_FLEXIBLE, {}, (messages.ONLY_FLEXIBLE_TERMS,))
            continue
        if ordinary is None:
            return _Model(_FLEXIBLE, {strategy: flexible}, (messages.ONLY_FLEXIBLE_TERMS,))
        if is_moved(estimator, ordinary, flexible):
            which = "" if strategy == strategies[0] else f" {strategy}"
            terms, figure = name_terms(ordinary, flexible), ordinary.figure
            caveat = messages.flexible_terms(terms, which, figure.value, figure.standard_error)
            return _Model(_FLEXIBLE, {strategy: flexible}, (caveat,))
    return _Model(_ORDINARY, ordinary_fits)


def _one_of_each(found: Iterable[Message]) -> list[Message]:
    """Keep the first message of each kind. Twenty rivals would otherwise repeat it twenty times."""
    first_of_kind: dict[str, Message] = {}
    for message in found:
        first_of_kind.setdefault(message.kind, message)
    return list(first_of_kind.values())


def _describe(estimator: Estimator, fitted: Fitted) -> Iterator[Message]:
    treatment, outcome = estimator.treatment, estimator.outcome
    cause, effect = estimator.scales[treatment], estimator.scales[outcome]
    change = messages.outcome_unit(outcome.name, effect.labels, effect.counts_steps)
    step = messages.treatment_unit(treatment.name, cause.labels, cause.counts_steps)
    sample = fitted.stages[0].stage.sample
    yield messages.meaning_of_figures(
        change, step, sample.fixed_effects is not None, fitted.strategy.kind == INSTRUMENT
    )
    if cause.labels or effect.labels:  # The sign then depends on which category is the reference.
        yield messages.contrast(change, step)
    if sample.fixed_effects is not None:
        period = sample.period_effects or sample.absorbed_periods
        yield messages.figures_have_fixed_effects(sample.fixed_effects.name, period.name if period else None)
