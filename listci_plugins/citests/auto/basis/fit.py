"""Two sets of features, regressed on one basis of the conditioning set."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ....data.arrays import Floats
from ....data.sample import Sample
from ...determinism import DETERMINED
from ...projector import Projector, squares, whiten
from ...protocol import UntestableError
from ...scores import LEAST_VARIANCE, Scores, pillai


class Fit:
    """``earlier`` is the fit that ``projector`` extends. This one takes over its residuals."""

    def __init__(
        self, sides: Sequence[Floats], projector: Projector, sample: Sample, earlier: "Fit | None" = None
    ) -> None:
        self.sides, self.projector = sides, projector
        if earlier is None:
            self._left: Floats = projector.residual(np.vstack(sides), overwrite=True)
        else:
            self._left = projector.beyond(earlier._left, earlier.projector.width)
        weights, units = [], []
        for side, left in zip(sides, np.split(self._left, [len(sides[0])]), strict=True):
            found, alive = whiten(left @ left.T, squares(side))
            if not alive.any():
                raise UntestableError(DETERMINED)
            weights.append(found[alive])
            units.append(weights[-1] @ left)
        self.scores = Scores(units[0], units[1], projector, sample)
        first, correlations, second = np.linalg.svd(units[0] @ units[1].T, full_matrices=False)
        self.correlation = float(correlations[0])
        self._directions = first[:, 0] @ weights[0], second[0] @ weights[1]
        self.residuals = np.array([first[:, 0] @ units[0], second[0] @ units[1]])
        """(2, rows): of the two combinations of features that correlate most, with length 1."""
        # Where one side's noise is large only when the other's is small, the test is sharper than with even noise.
        uneven = np.clip(squares(self.residuals.prod(axis=0)[None])[0] * sample.size, LEAST_VARIANCE, 1)
        self.inflation = float(uneven) if sample.is_simple else sample.inflation(*self.residuals)
        self.rough_pvalue = float(
            pillai(correlations @ correlations, len(units[0]), len(units[1]), projector.free / self.inflation)
        )

    @cached_property
    def targets(self) -> Floats:
        """(2, rows): those two combinations themselves."""
        return np.array([direction @ side for direction, side in zip(self._directions, self.sides, strict=True)])

    @property
    def explained(self) -> Floats:
        """The share of each target's variance that the basis explains."""
        return np.asarray(1 - 1 / np.maximum(self.targets.var(axis=1) * self.targets.shape[1], 1))
