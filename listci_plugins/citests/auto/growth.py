"""Grow the basis of the conditioning set for as long as that explains more of a dependence."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..protocol import MIN_FREE_ROWS
from .conditioning import Conditioning
from .dictionary import Dictionary
from .fit import Fit, Side
from .indices import Index, distinct_indices, weighted_sums
from .projector import FIRST_ROWS
from .selection import select_terms

_ROUNDS = 8
_INDEX_ROUNDS = 3
_GONE = 0.2  # A p-value, over its share of the budget, at which nothing is left to explain.


class Grown(NamedTuple):
    fit: Fit
    added: int = 0
    """How many terms it has beyond the first basis."""
    starved: bool = False
    """Whether room for terms ran out."""


def grow(sides: Sequence[Side], space: Conditioning) -> Grown:
    fit, width = Fit(sides, space.projector), space.projector.width
    if space.is_exact:
        return Grown(fit)
    fit, starved = _adapt(fit, space)
    added = space.added + fit.projector.width - width
    if fit.blocks[0][0] > _GONE and fit.projector.width <= space.max_width // 2:
        space.projector, space.added = fit.projector, added  # The same terms may explain the next suspect away.
    return Grown(fit, added, starved)


def _adapt(fit: Fit, space: Conditioning) -> tuple[Fit, bool]:
    """Add terms that predict either side's residual while a dependence remains. Also say if room for them ran out."""
    if fit.blocks[0][0] > _GONE:
        return fit, False
    spare = fit.projector.free - max(MIN_FREE_ROWS, space.size // 4)
    widest = fit.projector.width + min(spare, max(space.max_width - fit.projector.width, 12))
    sample = min(space.size, FIRST_ROWS)
    dictionary = Dictionary(space, sample)
    values = np.array([side.values for side in fit.sides if side.values is not None])
    linear = weighted_sums(list(values), [side.features[0] for side in fit.sides if side.groups[0] == 1], space, sample)
    indices: list[Index] = []
    for round_ in range(_ROUNDS):
        projector = fit.projector
        if (room := widest - projector.width) <= 0:
            return fit, True
        suspect = [fit.variates(block) for p, block, _, _ in fit.blocks[:3] if p <= max(0.05, fit.blocks[0][0])]
        if round_ < _INDEX_ROUNDS:
            additive = zip(values, values - projector.residual(values), strict=True) if len(values) else ()
            residuals, fits = suspect[0]
            indices = distinct_indices([*zip(residuals + fits, fits, strict=True), *linear, *additive], space, sample)
        head = projector.head(sample)
        residuals = np.vstack([residuals[:, :sample] for residuals, _ in suspect])
        if head is not projector:
            residuals = head.residual(residuals)
        terms, candidates = dictionary.shortlist(residuals, indices)
        chosen = select_terms(candidates, residuals, head, min(room, 30))
        if not chosen:
            break
        full = np.array([terms[i](space.size) for i in chosen])
        dictionary.adopt([terms[i] for i in chosen], full[:, :sample])
        before, fit = fit, Fit(fit.sides, projector.extended(full), fit)
        if fit.blocks[0][0] > _GONE or _has_settled(before, fit):
            break
    return fit, False


def _has_settled(before: Fit, after: Fit) -> bool:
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
