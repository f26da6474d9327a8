"""Smooth functions of a column's ranks."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from .arrays import Array, Floats, chunks


def normal_scores(counts: Array) -> Floats:
    """The normal quantile of each sorted level's middle rank."""
    scores: Floats = ndtri((np.cumsum(counts) - counts / 2) / max(counts.sum(), 1))
    return scores


@lru_cache(maxsize=2)
def untied_scores(count: int) -> tuple[Floats, Floats]:
    """The scores and the slowest waves of so many distinct values, which all such columns share."""
    scores = normal_scores(np.ones(count))
    return scores, slowest_wave(scores)


def slowest_wave(score: Floats) -> Floats:
    return np.asarray(np.cos(np.pi * ndtr(score / 1.5)))


def curves(score: Floats, count: int, wave: Floats | None = None) -> Floats:
    """The first terms of a series in a normal score: a line, a bowl, then ever faster cosines.

    Any first few terms make a basis, and none after the first two can give a row much leverage.
    """
    terms = np.empty((count, len(score)))
    if count > 2 and wave is None:
        wave = slowest_wave(score)
    for part in chunks(len(score)):
        terms[:1, part] = score[part]
        if count > 1:
            terms[1, part] = np.sqrt(1 + score[part] ** 2) - 1.35
        if count > 2 and wave is not None:
            terms[2, part], double = wave[part], 2 * wave[part]
            for k in range(3, count):  # Chebyshev's recurrence is much cheaper than a cosine.
                np.subtract(double * terms[k - 1, part], terms[k - 2, part] if k > 3 else 1, out=terms[k, part])
    return terms


def curve(score: Floats, k: int, wave: Floats | None = None) -> Floats:
    """One term of `curves`."""
    if k > 1 and wave is None:
        wave = slowest_wave(score)
    return np.concatenate(
        [curves(score[part], k + 1, None if wave is None else wave[part])[k] for part in chunks(len(score))]
    )
