"""Indices: fitted sums of many conditioning columns. Their curves catch a bend that no few products can."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
from scipy.special import ndtri

from ...data.arrays import Floats
from ...data.series import curve, curves, slowest_wave
from .conditioning import Conditioning
from .single_index import fit_index, solve
from .terms import LABELS, Axis, Term, centred, own_values, series_term

Fitted = tuple[Floats, Floats]  # A target and its fit.
_CURVES = 10
_ROWS_PER_WEIGHT = 10


class Index:
    """Fitted values as normal scores of their ranks in the sample."""

    def __init__(self, values: Floats, sample: int) -> None:
        order = np.argsort(values[:sample])
        ordered = values[order]
        starts = np.flatnonzero(np.append(True, ordered[1:] > ordered[:-1]))
        counts = np.diff(starts, append=sample)
        # Each level takes the score of its middle rank, which is a whole or a half number.
        scores, waves = (table[2 * starts + counts - 1] for table in _by_half_rank(sample))
        codes = np.empty(sample, dtype=np.intp)
        codes[order] = np.repeat(np.arange(len(starts)), counts)
        score = partial(_interpolate, values, ordered[starts], scores, {sample: scores[codes]})
        self.axis = Axis(score, order, np.repeat(scores, counts))
        self.curves: list[tuple[Term, Floats]] = [
            (partial(_curve, score, k, row), row) for k, row in enumerate(curves(score(sample), _CURVES, waves[codes]))
        ]


def distinct_indices(fits: Sequence[Fitted], space: Conditioning, sample: int) -> list[Index]:
    """A fit that is weak, or adds nothing to an earlier one, is passed over."""
    indices, taken = [], np.empty((0, sample))
    for target, fit in fits if len(space.columns) > 1 else ():
        head = fit[:sample]
        spread, noise = head.std(), (target[:sample] - head).std()
        if spread <= noise * 2 * space.size**-0.25 + 1e-12:
            continue
        rounded = ((fit - head.mean()) / spread).round(8)
        likeness = np.abs(taken @ rounded[:sample]).max(initial=0) / sample
        if (1 - likeness**2) * spread**2 >= noise**2 * space.size**-0.5:
            taken = np.vstack([taken, rounded[:sample]])
            indices.append(Index(rounded, sample))
    return indices


def weighted_sums(values: Sequence[Floats], leads: Sequence[Floats], space: Conditioning, sample: int) -> list[Fitted]:
    """Fit on the conditioning set's own values: ``values`` linearly, and first features (``leads``) through a curve."""
    targets = [*values, *leads]
    terms = [own_values(space, column) for column in space.columns if not column.is_label]
    if not terms or not targets or len(space.columns) < 2:
        return []
    labels = (column for column in space.columns if column.is_label)
    terms += [series_term(space, column, k) for column in labels for k in range(min(column.levels - 1, LABELS))]
    design = centred(np.array([term(sample) for term in terms]))
    heads = centred(np.array([target[:sample] for target in targets]))
    sums = heads @ design.T
    weights = solve(design @ design.T, sums.T).T
    for k in range(len(values), len(targets)):
        is_strong = weights[k] @ sums[k] > 0.1 * heads[k] @ heads[k]
        if is_strong and sample >= _ROWS_PER_WEIGHT * len(terms):
            weights[k] = fit_index(design, heads[k], weights[k])
    if sample == space.size:
        return list(zip(targets, weights @ design, strict=True))
    fits = np.zeros((len(targets), space.size))
    for weight, term in zip(weights.T, terms, strict=True):
        fits += weight[:, None] * term(space.size)
    return list(zip(targets, fits, strict=True))


@lru_cache(maxsize=2)
def _by_half_rank(count: int) -> tuple[Floats, Floats]:
    scores = ndtri(np.arange(1, 2 * count) / (2 * count))
    return scores, slowest_wave(scores)


def _interpolate(values: Floats, levels: Floats, scores: Floats, known: dict[int, Floats], count: int) -> Floats:
    if count not in known:
        known[count] = np.interp(values[:count], levels, scores)
    return known[count]


def _curve(score: Term, k: int, known: Floats, count: int) -> Floats:
    return known if count == len(known) else curve(score(count), k)
