"""Choose, among candidate terms, those that predict a pair of residuals."""

import numpy as np

from ..protocol import Floats
from .projector import Projector

_GAIN = 11.0  # The fall in chi-squared that earns a term its place. With very few rows, less must do.


def select_terms(candidates: Floats, handicaps: Floats, targets: Floats, projector: Projector, most: int) -> list[int]:
    """Forward selection. ``targets`` come in pairs, and a term is judged by its gain on one pair."""
    floor = 1e-7 * np.einsum("ij,ij->i", candidates, candidates) + 1e-300
    candidates = projector.residual(candidates)
    lengths, cross = np.einsum("ij,ij->i", candidates, candidates), candidates @ targets.T
    left = np.einsum("ij,ij->i", targets, targets)
    # Where the noise is large a term gains by chance, so each gain is discounted by the noise under that term.
    noise = candidates**2 @ (targets**2).T * targets.shape[1] / np.maximum(np.outer(lengths, left), 1e-300)
    discount = 1 / np.maximum(noise, 1)
    chosen: list[int] = []
    directions = np.empty((0, len(candidates)))
    while len(chosen) < most:
        explained = cross**2 / np.maximum(lengths, floor)[:, None] * (lengths > floor)[:, None]
        shares = explained * discount / np.maximum(left, 1e-12)
        gains = (shares[:, ::2] + shares[:, 1::2]).max(axis=1) * (projector.free - len(chosen))
        gains -= handicaps * (gains > 4)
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
