"""The challenge: try to explain a suspected dependence away with the conditioning set, then test what is left."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..combine import cauchy
from ..determinism import DETERMINED
from ..protocol import MIN_FREE_ROWS, Floats, UntestableError
from .association import Block, blocks, effect_size, pillai, whiten
from .conditioning import Conditioning
from .misfit import Misfit, overlooked
from .projector import FIRST_ROWS, Projector
from .roughness import Roughness
from .selection import select_terms
from .terms import Dictionary
from .variance import robust_statistic, tail

MISFIT = "so nearly determined by the conditioning set that a poor fit could explain the dependence"
_ROUNDS = 8
_INDEX_ROUNDS = 3
_GONE = 0.2  # A p-value, over its share of the budget, at which nothing is left to explain.
_UNSEEN = 0.1  # The share of a fit's variance taken to be misfit, where there was no room to look for it.
_ALLOWANCE = 0.03  # On the variance, for misfit too small to detect. It matters only once rows are many.
_MAX_PRODUCTS = 144


class Side(NamedTuple):
    features: Floats
    groups: Sequence[int]
    values: Floats | None = None
    """A numeric column's own values."""


class Finding(NamedTuple):
    pvalue: float
    effect: float
    error: float
    explained: float
    """The lesser of the shares of the two sides' variances that the conditioning set explains."""
    residuals: Floats
    """Of each side's first feature."""


class _Fit:
    """Both sides' residuals on one basis, as unit vectors."""

    def __init__(self, sides: Sequence[Side], projector: Projector, earlier: "_Fit | None" = None) -> None:
        self.sides, self.projector = sides, projector
        self.weights, self.units, alive = [], [], []
        features = [side.features for side in sides]
        if earlier is None:
            self.residuals = projector.residual(np.vstack(features), overwrite=True)
        else:
            self.residuals = projector.beyond(earlier.residuals, earlier.projector.width)
        for side, residual in zip(sides, np.split(self.residuals, [len(features[0])]), strict=True):
            weights, survivors = whiten(residual @ residual.T, np.einsum("ij,ij->i", side.features, side.features))
            if not survivors[: side.groups[0]].any():
                raise UntestableError(DETERMINED)
            self.weights.append(weights)
            self.units.append(weights @ residual)
            alive.append(survivors)
        self.correlations = self.units[0] @ self.units[1].T
        self.blocks: list[tuple[float, Block, int, int]] = []
        for block in blocks(sides[0].groups, sides[1].groups):
            first, second = int(alive[0][block.first].sum()), int(alive[1][block.second].sum())
            if first and second:
                pvalue = pillai((self.correlations[block[:2]] ** 2).sum(), first, second, projector.free)
                self.blocks.append((float(pvalue) / block.share, block, first, second))
        self.blocks.sort(key=lambda item: item[0])

    def variates(self, block: Block) -> tuple[Floats, Floats]:
        """The two combinations of features that correlate most in a block: their residuals, and their fits."""
        left, _, right = np.linalg.svd(self.correlations[block[:2]])
        residuals, fits = [], []
        for k, direction in enumerate((left[:, 0], right[0])):
            part = block.second if k else block.first
            residuals.append(direction @ self.units[k][part])
            fits.append(direction @ self.weights[k][part] @ self.sides[k].features - residuals[-1])
        return np.array(residuals), np.array(fits)


def challenge(first: Side, second: Side, space: Conditioning, budget: float, *, adapt: bool) -> Finding:
    """``budget`` is the sum of the shares of all of the pair's blocks, those that the screen has cleared included."""
    if len(first.features) * len(second.features) > _MAX_PRODUCTS:  # Two labels with many levels: keep the commonest.
        keep = max(12, _MAX_PRODUCTS // min(len(first.features), len(second.features)))
        first, second = (Side(side.features[:keep], [min(keep, len(side.features))]) for side in (first, second))
    while True:
        fit, starved, added = _explain((first, second), space, adapt)
        roughness = Roughness(space, fit.projector)
        weighed, block, _, _ = fit.blocks[0]
        rough = roughness.roughest(fit.variates(block)[0]) if adapt and weighed < 0.1 else None
        if rough is None or (finer := space.stratified(rough)) is None:
            break
        space = finer
    return _conclude(fit, roughness, budget, starved, added)


def _explain(sides: Sequence[Side], space: Conditioning, adapt: bool) -> tuple[_Fit, bool, int]:
    """The best fit, whether room for terms ran out, and how many terms it has beyond the first basis."""
    fit, width = _Fit(sides, space.projector), space.projector.width
    if not adapt or space.is_exact:
        return fit, False, 0
    fit, starved = _adapt(fit, space)
    added = space.added + fit.projector.width - width
    if fit.blocks[0][0] > _GONE and fit.projector.width <= space.max_width // 2:
        space.projector, space.added = fit.projector, added  # The same terms may explain the next suspect away.
    return fit, starved, added


def _adapt(fit: _Fit, space: Conditioning) -> tuple[_Fit, bool]:
    """Add terms that predict either side's residual while a dependence remains. Also say if room for them ran out."""
    if fit.blocks[0][0] > _GONE:
        return fit, False
    spare = fit.projector.free - max(MIN_FREE_ROWS, space.size // 4)
    widest = fit.projector.width + min(spare, max(space.max_width - fit.projector.width, 12))
    sample = min(space.size, FIRST_ROWS)
    dictionary = Dictionary(space, sample)
    values = np.array([side.values for side in fit.sides if side.values is not None])
    linear = dictionary.weighted_sums(list(values), [side.features[0] for side in fit.sides if side.groups[0] == 1])
    for round_ in range(_ROUNDS):
        projector = fit.projector
        if (room := widest - projector.width) <= 0:
            return fit, True
        suspect = [fit.variates(block) for p, block, _, _ in fit.blocks[:3] if p <= max(0.05, fit.blocks[0][0])]
        if round_ < _INDEX_ROUNDS:
            additive = zip(values, values - projector.residual(values), strict=True) if len(values) else ()
            residuals, fits = suspect[0]
            dictionary.set_indices([*zip(residuals + fits, fits, strict=True), *linear, *additive])
        head = projector.head(sample)
        residuals = np.vstack([residuals[:, :sample] for residuals, _ in suspect])
        if head is not projector:
            residuals = head.residual(residuals)
        terms, candidates = dictionary.shortlist(residuals)
        chosen = select_terms(candidates, residuals, head, min(room, 30))
        if not chosen:
            break
        full = np.array([terms[i](space.size) for i in chosen])
        dictionary.adopt([terms[i] for i in chosen], full[:, :sample])
        before, fit = fit, _Fit(fit.sides, projector.extended(full), fit)
        if fit.blocks[0][0] > _GONE or _has_settled(before, fit):
            break
    return fit, False


def _has_settled(before: _Fit, after: _Fit) -> bool:
    """Whether several more rounds like the last could not matter to the strongest dependence."""
    block = after.blocks[0][1]
    if block != before.blocks[0][1]:  # The round was aimed at another.
        return False
    shares = [
        max(0.0, 1 - np.linalg.svd(old[part] @ new[part].T, compute_uv=False).min(initial=1) ** 2)
        for old, new, part in zip(before.units, after.units, block[:2], strict=True)
    ]
    noise = after.projector.free**-0.5
    strength = float(np.linalg.norm(after.correlations[block[:2]], 2))
    return bool(np.sqrt(shares[0] * shares[1]) < max(0.4 * noise, (strength - 5 * noise) / 5))


def _conclude(fit: _Fit, roughness: Roughness, budget: float, starved: bool, added: int) -> Finding:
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
            unseen = starved * _UNSEEN * float(fits.std(axis=1).prod()) * space.size
            unseen = max(unseen, overlooked(projector, fits, added, min(space.size, FIRST_ROWS)))
            kept = max(0.0, 1 - max(misfit.bound(*residuals), roughness.bound(residuals, _explained(fits)), unseen) / float(residuals[0] @ residuals[1]))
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
