"""Correct p-values for the number of tests."""

from collections.abc import Sequence

import numpy as np

from ..data.arrays import Floats

COVER_SHARE = 0.8


def adjust(pvalues: Sequence[float], correction: str, cover: int = 0) -> list[float]:
    """Adjust p-values. If the first ``cover`` of them are set apart, they get most of the error budget."""
    p = np.array(pvalues, dtype=float)
    if correction == "none" or not len(p):
        return list(pvalues)
    if 0 < cover < COVER_SHARE * len(p):
        adjusted = np.r_[
            _adjust(p[:cover], correction) / COVER_SHARE, _adjust(p[cover:], correction) / (1 - COVER_SHARE)
        ]
    else:
        adjusted = _adjust(p, correction)
    return [min(float(value), 1.0) for value in adjusted]


def _adjust(p: Floats, correction: str) -> Floats:
    if correction == "bonferroni":
        return p * len(p)
    if correction == "holm":
        order = np.argsort(p)
        adjusted = np.empty(len(p))
        adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
        return adjusted
    from scipy.stats import false_discovery_control  # scipy.stats is slow to import.

    return np.asarray(false_discovery_control(p, method=correction))
