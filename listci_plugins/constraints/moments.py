"""Several estimates that should all be zero, each with its rows' influences, weighed into one answer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from ..citests.combine import cauchy
from ..citests.protocol import UntestableError
from ..citests.sizes import Size
from ..data.arrays import Floats
from ..data.sample import Sample

_ALLOWANCE = 1.03  # On the errors. Fixing a node extrapolates, so a little misfit gets through.


class Moment(NamedTuple):
    """On the scale of a correlation."""

    value: float
    influence: Floats
    smoothed: float
    """The variance if the noise were even. In sparse cells the sandwich is often far too small."""
    share: float


def weigh(moments: Sequence[Moment], sample: Sample) -> tuple[float, Size]:
    """Cauchy's rule gives the p-value, and the most telling moment the size."""
    if not moments:
        raise UntestableError("nothing varies once the other columns are accounted for")
    spreads = [sample.spread(moment.influence[None]) for moment in moments]
    errors = np.sqrt(
        [max(float((s.deviations**2).sum()), m.smoothed, 1e-300) for s, m in zip(spreads, moments, strict=True)]
    )
    errors *= _ALLOWANCE
    values, shares = np.abs([moment.value for moment in moments]), np.array([moment.share for moment in moments])
    pvalues = fdtrc(1, spreads[0].df, (values / errors) ** 2)
    best = int(np.argmin(pvalues / shares))
    value, error = min(float(values[best]), 1.0), float(errors[best]) * spreads[0].widening
    return float(cauchy(pvalues, shares)), Size(max(value**2 - errors[best] ** 2, 0) ** 0.5, value, value, error)
