"""The challenge: try to explain a suspected dependence away with the conditioning set, then test what is left."""

from typing import NamedTuple

import numpy as np

from ...data.arrays import Floats
from ..combine import cauchy
from ..protocol import UntestableError
from .association import effect_size
from .conditioning import Conditioning
from .fit import Fit, Side
from .growth import Grown, grow
from .misfit import Misfit, overlooked
from .projector import FIRST_ROWS
from .roughness import Roughness
from .variance import robust_statistic, tail

MISFIT = "so nearly determined by the conditioning set that a poor fit could explain the dependence"
_UNSEEN = 0.1  # The share of a fit's variance taken to be misfit, where there was no room to look for it.
_ALLOWANCE = 0.03  # On the variance, for misfit too small to detect. It matters only once rows are many.
_MAX_PRODUCTS = 144


class Finding(NamedTuple):
    pvalue: float
    effect: float
    error: float
    explained: float
    """The lesser of the shares of the two sides' variances that the conditioning set explains."""
    residuals: Floats
    """Of each side's first feature."""


def challenge(first: Side, second: Side, space: Conditioning, budget: float, *, adapt: bool) -> Finding:
    """``budget`` is the sum of the shares of all of the pair's blocks, those that the screen has cleared included."""
    if len(first.features) * len(second.features) > _MAX_PRODUCTS:  # Two labels with many levels: keep the commonest.
        keep = max(12, _MAX_PRODUCTS // min(len(first.features), len(second.features)))
        first, second = (Side(side.features[:keep], [min(keep, len(side.features))]) for side in (first, second))
    while True:
        grown = grow((first, second), space) if adapt else Grown(Fit((first, second), space.projector))
        fit, roughness = grown.fit, Roughness(space, grown.fit.projector)
        weighed, block, _, _ = fit.blocks[0]
        rough = roughness.roughest(fit.variates(block)[0]) if adapt and weighed < 0.1 else None
        if rough is None or (finer := space.stratified(rough)) is None:
            return _conclude(grown, roughness, budget)
        space = finer


def _conclude(grown: Grown, roughness: Roughness, budget: float) -> Finding:
    fit, added, starved = grown
    space, projector = roughness.space, fit.projector
    misfit: Misfit | None = None
    plain, guarded, shares, effects = [], [], [], []
    for weighed, block, first, second in fit.blocks:
        effect = effect_size(fit.correlations[block[:2]], first, second, projector.free)
        if (pvalue := weighed * block.share) < 0.1:  # A larger one decides nothing, so a rough value will do.
            statistic = robust_statistic(fit.units[0][block.first], fit.units[1][block.second], projector)
            statistic /= 1 if space.is_exact else 1 + _ALLOWANCE * min(1, space.size / 1000)
            pvalue = tail(statistic, first, second, projector.free)
        plain.append(pvalue)
        if pvalue < 0.05 and not space.is_exact:
            residuals, fits = fit.variates(block)
            misfit = misfit or Misfit(space, projector, fits)
            spurious = max(
                misfit.bound(*residuals),
                roughness.bound(residuals, _explained(fits)),
                overlooked(projector, fits, added, min(space.size, FIRST_ROWS)),
                starved * _UNSEEN * float(fits.std(axis=1).prod()) * space.size,
            )
            kept = max(0.0, 1 - spurious / float(residuals[0] @ residuals[1]))
            pvalue = min(tail(statistic * kept**2, first, second, projector.free), 0.5)
            effect *= 1 if pvalue < 0.05 else kept
        guarded.append(pvalue)
        shares.append(block.share)
        effects.append(effect)
    shares.append(max(budget - sum(shares), 0))
    pvalue = float(cauchy([*guarded, 0.5], shares))
    if pvalue > 0.05 and cauchy([*plain, 0.5], shares) < 0.001 and guarded[0] > 0.05 and fit.blocks[0][1].share > 0.5:
        raise UntestableError(MISFIT)
    best = int(np.argmax(effects))
    (a, b), fits = fit.variates(fit.blocks[best][1])
    influence = a * b - (a @ b) * (a * a + b * b) / 2
    error = float(np.sqrt(influence @ influence * space.size / projector.free))
    return Finding(pvalue, effects[best], error, _explained(fits), fit.residuals[[0, len(fit.sides[0].features)]])


def _explained(fits: Floats) -> float:
    odds = fits.var(axis=1).min() * fits.shape[1]
    return float(odds / (1 + odds))
