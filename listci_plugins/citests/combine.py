"""Combine dependent p-values, and word what was left out of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import mention


def cauchy(pvalues: ArrayLike, weights: ArrayLike = 1.0) -> Any:
    """The Cauchy combination (Liu and Xie 2020) along the last axis. Its tail holds under dependence."""
    p = np.asarray(pvalues, dtype=float)
    w = np.asarray(weights, dtype=float) + np.zeros(p.shape)
    w = w / np.maximum(w.sum(axis=-1, keepdims=True), 1e-300)
    # Unclipped, one p-value of 1, as counts often give, would cancel any evidence.
    clipped = np.minimum(np.maximum(p, 1e-300), 1 - np.maximum(w, 1e-9) / 10)
    combined = np.arctan2(1, (w / np.tan(np.pi * clipped)).sum(axis=-1)) / np.pi
    return np.where(w.max(axis=-1) == 1, (w * p).sum(axis=-1), combined)


def explain(skipped: Mapping[Any, str]) -> str:
    """Word the reasons for which columns, given by name, were not tested."""
    by_reason: dict[str, list[Any]] = {}
    for name, reason in skipped.items():
        by_reason.setdefault(reason, []).append(name)
    return "; ".join(f"{mention(names)}: {reason}" for reason, names in by_reason.items())
