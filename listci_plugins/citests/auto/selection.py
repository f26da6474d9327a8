"""Choose, among candidate terms, those that predict a pair of residuals."""

from typing import NamedTuple

import numpy as np

from ...data.arrays import Array, Floats
from .projector import Projector

_GAIN = 11.0  # The fall in chi-squared that earns a term its place. With very few rows, less must do.
_JUMPS_FIRST = 8  # Fine curves would blur jumps, and leave too little of each to earn its place.


class Candidates(NamedTuple):
    values: Floats
    handicaps: Floats
    """In chi-squared. The best of very many terms gains that much by chance."""
    is_jump: Array


def select_terms(offered: Candidates, targets: Floats, projector: Projector, most: int) -> list[int]:
    """Forward selection. ``targets`` come in pairs, and a term is judged by its gain on one pair.

    The work is done in the memory and the precision of the values on offer.
    """
    candidates = offered.values
    floor = 1e-7 * np.einsum("ij,ij->i", candidates, candidates) + 1e-30
    candidates = projector.cast(candidates.dtype).residual(candidates, overwrite=True)
    targets = targets.astype(candidates.dtype)
    lengths, cross = np.einsum("ij,ij->i", candidates, candidates), candidates @ targets.T
    floor = np.maximum(floor, 200 * np.finfo(candidates.dtype).eps * lengths)
    left = np.einsum("ij,ij->i", targets, targets)
    # Where the noise is large a term gains by chance, so each gain is discounted by the noise under that term.
    noise = candidates**2 @ (targets**2).T * targets.shape[1] / np.maximum(np.outer(lengths, left), 1e-30)
    discount = 1 / np.maximum(noise, 1)
    chosen: list[int] = []
    directions = np.empty((0, len(candidates)))
    while len(chosen) < most:
        explained = cross**2 / np.maximum(lengths, floor)[:, None] * (lengths > floor)[:, None]
        shares = explained * discount / np.maximum(left, 1e-12)
        gains = (shares[:, ::2] + shares[:, 1::2]).max(axis=1) * (projector.free - len(chosen))
        gains = np.where(offered.is_jump & (gains > 4), gains * _JUMPS_FIRST, gains - offered.handicaps)
        best = int(np.argmax(gains.round(4)))
        if gains[best] < min(_GAIN, 4 + targets.shape[1] / 18):
            break
        chosen.append(best)
        length = np.sqrt(lengths[best])
        direction = (candidates @ candidates[best] - directions[:, best] @ directions) / length
        directions = np.vstack([directions, direction])
        left = left - explained[best]
        cross = cross - np.outer(direction, cross[best] / length)
        lengths = lengths - direction**2
    return chosen
