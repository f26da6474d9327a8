"""Bound the correlation that two poor fits alone could put between their residuals.

Residuals of a good fit are unrelated between rows that are neighbours in the conditioning set. What neighbours do
share is misfit, and the two misfits together limit the spurious correlation.
"""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ...data.arrays import Array, Floats
from ...data.columns import Column
from ..polynomials import predict_locally
from .conditioning import Conditioning
from .projector import Projector

_SAMPLE = 20_000
_NEIGHBOURS = 3
_MAX_DIMENSIONS = 6
_SAFETY = 2.0  # Neighbours are some way apart, so they show only part of the misfit.
_FEW_TERMS = 5
_FULL_GAIN, _WEAK_GAIN = 10.0, 4.0  # In chi-squared: of a term that counts as needed, and of one overlooked.
_OUTDONE = 0.5  # The ratio of errors. With noise alone it is about 1.


class Misfit:
    def __init__(self, space: Conditioning, projector: Projector, fits: Floats) -> None:
        self.space, self.projector, self.fits = space, projector, fits
        self.size = min(space.size, _SAMPLE)

    @cached_property
    def _neighbours(self) -> tuple[Array, float]:
        """Each row's neighbours, and how far the regression itself pushes their residuals apart."""
        rows, columns = self.space.first(self.size), self.space.columns
        if len(columns) <= _MAX_DIMENSIONS:
            axes = [column.codes[rows] * 10.0 if column.is_label else column.score(rows) for column in columns]
        else:
            axes = [(fit[: self.size] / (fit.std() + 1e-12)).round(8) for fit in self.fits]
        # A fixed jitter spreads tied rows over different neighbours.
        points = np.transpose(axes) + np.random.RandomState(0).uniform(0, 1e-6, (self.size, len(axes)))
        tree, neighbours = KDTree(points, balanced_tree=False), np.empty((_NEIGHBOURS, self.size), dtype=np.intp)
        neighbours[:, tree.indices] = tree.query(points[tree.indices], _NEIGHBOURS + 1)[1][:, 1:].T  # Faster in order.
        some = np.arange(min(self.size, 1000))
        return neighbours, self.projector.push(np.tile(some, _NEIGHBOURS), neighbours[:, some].ravel())

    def bound(self, first: Floats, second: Floats) -> float:
        neighbours, push = self._neighbours
        shared = []
        for residual in (first[: self.size], second[: self.size]):
            products = residual * residual[neighbours].mean(axis=0) / max(float(np.mean(residual**2)), 1e-300)
            share = float(products.mean()) + push
            if share < 2 * 1.3 * products.std() / np.sqrt(self.size):
                return 0.0
            shared.append(share)
        return _SAFETY * float(np.sqrt(shared[0] * shared[1]))


def overlooked(projector: Projector, fits: Floats, added: int, sample: int) -> float:
    """The correlation to expect from terms too weak to be chosen on ``sample`` rows.

    If both sides needed many of the last ``added`` terms, the series converges slowly, and about as many again lie just
    under the bar. ``fits`` are in units of their residuals' lengths.
    """
    if added <= _FEW_TERMS:
        return 0.0
    gains = projector.coordinates(fits, slice(None))[:, -added:] ** 2 * sample
    needed = np.minimum(gains / _FULL_GAIN, 1).sum(axis=1)
    return _WEAK_GAIN * max(float(np.sqrt(needed.prod())) - _FEW_TERMS, 0) / sample


def is_mostly_misfit(column: Column, space: Conditioning, residual: Floats) -> bool:
    """Whether a fit through a row's neighbours removes most of the ``residual`` of the column's score."""
    rows = np.arange(len(column.codes))[space.rows][:_SAMPLE]
    if (found := predict_locally(column, space.columns, rows)) is None:
        return False
    scores = np.interp(found.predicted, np.sort(column.standard(rows)), np.sort(column.score(rows)))
    errors = scores - column.score(rows[found.places])
    return bool(np.median(np.abs(errors)) < _OUTDONE * np.median(np.abs(residual[found.places])))
