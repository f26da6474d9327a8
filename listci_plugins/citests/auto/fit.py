"""Two columns' features, regressed on one basis of the conditioning set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...data.arrays import Floats
from ..determinism import DETERMINED
from ..protocol import UntestableError
from .association import Block, blocks, pillai, whiten
from .projector import Projector


class Side(NamedTuple):
    features: Floats
    groups: Sequence[int]
    values: Floats | None = None
    """A numeric column's own values."""


class Fit:
    """Both sides' residuals on one basis, as unit vectors.

    ``earlier`` is the fit that ``projector`` extends. This one takes over its residuals.
    """

    def __init__(self, sides: Sequence[Side], projector: Projector, earlier: "Fit | None" = None) -> None:
        self.sides, self.projector = sides, projector
        self.weights, self.units, alive = [], [], []
        features = [side.features for side in sides]
        if earlier is None:
            self.residuals = projector.residual(np.vstack(features), overwrite=True)
        else:
            self.residuals = projector.beyond(earlier.residuals, earlier.projector.width)
        for side, residual in zip(sides, np.split(self.residuals, [len(features[0])]), strict=True):
            weights, survivors = whiten(residual @ residual.T, np.einsum("ij,ij->i", side.features, side.features))
            if not survivors[: side.groups[0]].any():
                raise UntestableError(DETERMINED)
            self.weights.append(weights)
            self.units.append(weights @ residual)
            alive.append(survivors)
        self.correlations = self.units[0] @ self.units[1].T
        self.blocks: list[tuple[float, Block, int, int]] = []
        for block in blocks(sides[0].groups, sides[1].groups):
            first, second = int(alive[0][block.first].sum()), int(alive[1][block.second].sum())
            if first and second:
                pvalue = pillai((self.correlations[block[:2]] ** 2).sum(), first, second, projector.free)
                self.blocks.append((float(pvalue) / block.share, block, first, second))
        self.blocks.sort(key=lambda item: item[0])

    def variates(self, block: Block) -> tuple[Floats, Floats]:
        """The two combinations of features that correlate most in a block: their residuals, and their fits."""
        left, _, right = np.linalg.svd(self.correlations[block[:2]])
        residuals, fits = [], []
        for k, direction in enumerate((left[:, 0], right[0])):
            part = block.second if k else block.first
            residuals.append(direction @ self.units[k][part])
            fits.append(direction @ self.weights[k][part] @ self.sides[k].features - residuals[-1])
        return np.array(residuals), np.array(fits)
