"""The tail of a sum of products of two residuals, where a few rows carry it: rare events, or heavy tails."""

import numpy as np

from ..data.arrays import Floats

_FEWEST_UPWARD = 0.1  # Of the jumps. With none, a sum beyond its bound would be infinitely unlikely.
_SANDWICH_SHARE = 1 / 3  # Of a sandwich variance's unexplained excess, which is noisy, this much is believed.
_CLEAR_EXCESS = 1.25  # Standard errors. What lies beyond them is believed whole.


def skewed_chi_squared(first: Floats, second: Floats, variance: float, restorers: Floats) -> float:
    """The chi-squared, of one degree of freedom, that has the tail of ``first @ second``.

    Both have length 1, their product is positive, and ``variance`` is that of the sum if they are independent. The
    side with the heavier tails is taken as fixed, and the other as random.
    """
    rows, total = len(first), float(first @ second)
    powers = [side * side for side in (first, second)]
    skew = float(powers[0] @ first) * float(powers[1] @ second)  # The third cumulant over the second.
    lighter, heavier = sorted(float(power @ power) for power in powers)
    jump = max(abs(skew), np.sqrt(heavier * max(lighter - 3 / rows, 0)))
    # The fitted variance may miss where the noise is large. Then the sandwich is larger than the sum alone makes it.
    squared = powers[0] * powers[1] * restorers**2
    expected = max(total * skew, 0) + max(total**2 - variance, 0) * heavier
    excess = float(squared.sum()) - variance - expected
    variance += max(0, _SANDWICH_SHARE * excess, excess - _CLEAR_EXCESS * float(squared.std()) * rows**0.5)
    return total**2 / variance * _flattening(total * jump / variance, (1 + skew / max(jump, 1e-300)) / 2)


def _flattening(distance: float, upward: float) -> float:
    """Twice the Cramér rate of a sum of Poisson jumps, over that of a normal sum with the same variance.

    ``distance`` is the sum times the jump over the variance, and the share ``upward`` of the jumps go its way. If all
    do, this is Bennett's (1962) bound, and for a table of counts it gives the G statistic.
    """
    if distance < 1e-4:
        return 1.0
    upward = max(upward, _FEWEST_UPWARD)
    middle = distance + 2 * upward - 1
    tilt = (middle + np.sqrt(middle**2 + 4 * upward * (1 - upward))) / (2 * upward)  # At the saddlepoint.
    cumulant = upward * (tilt - 1 - np.log(tilt)) + (1 - upward) * (1 / tilt - 1 + np.log(tilt))
    return float(2 * (distance * np.log(tilt) - cumulant) / distance**2)
