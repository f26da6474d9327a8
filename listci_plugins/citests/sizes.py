"""Effect sizes, and their intervals."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from .scores import Scores, spread


class Size(NamedTuple):
    """A dependence, from 0 to 1. Between labels the best direction overstates it, so it has two more centres."""

    value: float
    least: float
    """What remains if chance added all that it can. The lower bound starts here."""
    most: float
    error: float
    jump: float = 0.0
    """How fast the error's variance grows with the size, as it does for rare events."""

    def interval(self, errors: float) -> tuple[float, float]:
        """The upper bound takes the variance that holds there, as Wilson's (1927) does."""
        shift = errors**2 * self.jump / 2
        high = self.most + shift + float(np.hypot(shift, errors * self.error))
        return max(0.0, min(self.least - errors * self.error, self.value)), min(1.0, high)

    def exceeds(self, tolerance: float) -> float:
        """The p-value of the hypothesis that the size is within the tolerance."""
        return float(ndtr((tolerance - self.least) / max(self.error, 1e-12)))


def beyond_chance(correlation: Any, first: Any, second: Any, free: Any) -> Any:
    """The largest canonical correlation between so many features, less what chance gives, as in the adjusted R²."""
    chance = np.minimum((first**0.5 + second**0.5 - 1) ** 2 / free, 0.99)
    return np.sqrt(np.maximum((correlation**2 - chance) / (1 - chance), 0))


def canonical_size(correlation: float, shape: tuple[int, int], free: float, skew: float, sandwich: float = 0.0) -> Size:
    """The size of the largest canonical correlation between so many features, on so many ``free`` rows.

    The error is never below that of normal columns. Without a ``sandwich``, it gets the extra term of a phi
    coefficient's variance, from ``skew``, the product of the two sides' skewnesses.
    """
    free = max(free, 1.0)
    value, unit = float(beyond_chance(correlation, *shape, free)), free**-0.5
    normal = (1 - value**2) * unit
    error = max(sandwich, normal) if sandwich else (normal**2 + correlation * (1 - correlation) * skew / free) ** 0.5
    # Choosing the directions adds up to the length of a matrix of noise (Davidson and Szarek 2001).
    chosen = (shape[0] ** 0.5 + shape[1] ** 0.5 - 2) * max(error, unit)
    return Size(value, correlation - chosen, correlation, error, skew / free)


def measure(scores: Scores) -> Size:
    """The size, with a sandwich error from each row's influence on the correlation."""
    left, correlations, right = np.linalg.svd(scores.first @ scores.second.T)
    a, b, correlation = left[:, 0] @ scores.first, right[0] @ scores.second, min(float(correlations[0]), 1.0)
    found = spread([(a * b - correlation * (a * a + b * b) / 2)[None]], scores.projector, scores.sample)
    error = float(np.linalg.norm(found.deviations)) * found.widening
    inflation = max(scores.sample.inflation(a, b) / (1 + correlation**2), 1)
    skew = max(float((a * a) @ a) * float((b * b) @ b) * len(a), 0.0)
    return canonical_size(correlation, (len(left), len(right)), scores.projector.free / inflation, skew, error)
