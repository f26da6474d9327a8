"""Find the weighted sum of the conditioning columns of which a target is a curve: a single-index model.

Least squares finds it poorly if the curve is steep or the columns are skewed. Its error is then spread thinly over all
the weights, where no few terms can mend it.
"""

from typing import NamedTuple

import numpy as np

from ...data.arrays import Floats

_STEPS = 6


class _Link(NamedTuple):
    loss: float
    residual: Floats
    slopes: Floats


def fit_index(design: Floats, target: Floats, weights: Floats) -> Floats:
    """Improve ``weights`` by Gauss-Newton steps. ``design`` has one centred column of data to a row."""
    link = _fit_link(weights @ design, target)
    for _ in range(_STEPS):
        tilt = link.slopes**2
        jacobian = (design - (design @ tilt / max(tilt.sum(), 1e-300))[:, None]) * link.slopes
        step = solve(jacobian @ jacobian.T, jacobian @ link.residual)
        for size in (1, 0.3):
            if (tried := _fit_link((weights + size * step) @ design, target)).loss < link.loss:
                break
        else:
            break
        gain, link, weights = (1 - tried.loss / link.loss) * len(target), tried, weights + size * step
        if gain < 10 + len(weights) / 2:
            break
    return weights


def solve(gram: Floats, sums: Floats) -> Floats:
    """Least squares from cross-products, which may be singular."""
    ridge = 1e-12 * gram.diagonal().max() + 1e-300
    return np.asarray(np.linalg.solve(gram + ridge * np.eye(len(gram)), sums))


def _fit_link(index: Floats, target: Floats) -> _Link:
    """A broken line through knots that lie closer in the tails than quantiles would."""
    pieces = min(max(round(len(index) ** (1 / 3) / 1.5), 3), 14)
    places = (1 - np.cos(np.linspace(0, np.pi, pieces + 1))) / 2 * (len(index) - 1)
    knots = np.unique(np.sort(index)[places.round().astype(int)])
    if len(knots) < 2:
        return _Link(np.inf, target, np.zeros(len(index)))
    piece = np.searchsorted(knots[1:-1], index)
    widths = np.diff(knots)
    upper = (index - knots[piece]) / widths[piece]
    lower = 1 - upper

    def total(values: Floats) -> Floats:
        return np.asarray(np.bincount(piece, values, len(widths)), dtype=float)

    between = total(lower * upper)
    gram = np.diag(np.r_[total(lower**2), 0] + np.r_[0, total(upper**2)]) + np.diag(between, 1) + np.diag(between, -1)
    heights = solve(gram, np.r_[total(lower * target), 0] + np.r_[0, total(upper * target)])
    rises = np.diff(heights)
    residual = target - heights[piece] - rises[piece] * upper
    return _Link(float(residual @ residual), residual, (rises / widths)[piece])
