"""Weighted least squares on a growing basis."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpstrf, dtrtri

from ..data.arrays import Array, Floats, chunks
from ..data.sample import renumber

_NEGLIGIBLE = 1e-8  # Of a function's squared length.
_MERGED = 8_000_000  # One block projects twice as fast as several, so up to this many numbers are copied into one.
_MOST_LEVERAGE = 0.95  # A row alone in its stratum has 1, and a residual of 0.
_RIDGE = 1e-9


class Projector:
    """Projects on the indicators of some strata, which are never built, and on orthonormal blocks of functions.

    Residuals and blocks are multiplied by the ``root`` of the rows' weights, so their plain products are weighted.
    """

    def __init__(self, strata: Array, root: Floats | None = None, blocks: tuple[Floats, ...] = ()) -> None:
        self.strata, self.root, self.blocks = strata, root, blocks
        self.sizes = np.bincount(strata, None if root is None else root**2).astype(float)

    @property
    def width(self) -> int:
        return sum(map(len, self.blocks))

    @property
    def free(self) -> int:
        """The residual degrees of freedom."""
        return len(self.strata) - len(self.sizes) - self.width

    def scaled(self, functions: Floats, power: int = 1) -> Floats:
        return functions if self.root is None else (functions * self.root**power).astype(functions.dtype, copy=False)

    def extended(self, functions: Floats) -> "Projector":
        """A projector that also spans ``functions``, whose memory it takes over."""
        if not len(functions):
            return self
        lengths = squares(functions)
        functions = self.residual(functions, overwrite=True)
        weights = orthonormaliser(functions @ functions.T, lengths)
        if not (rank := len(weights)):
            return self
        for part in chunks(len(self.strata)):  # In place, so that a million rows are held once.
            functions[:rank, part] = weights @ functions[:, part]
        blocks = (*self.blocks, functions[:rank])
        merge = len(blocks) > 1 and (self.width + rank) * len(self.strata) <= _MERGED
        return Projector(self.strata, self.root, (np.vstack(blocks),) if merge else blocks)

    def head(self, rows: int) -> "Projector":
        """The same functions on the first rows only."""
        if rows >= len(self.strata):
            return self
        smaller = Projector(renumber(self.strata[:rows]), None if self.root is None else self.root[:rows])
        basis = np.vstack([np.empty((0, rows)), *(block[:, :rows] for block in self.blocks)])
        return smaller.extended(smaller.scaled(basis, -1))

    def cast(self, dtype: Any) -> "Projector":
        return Projector(self.strata, self.root, tuple(block.astype(dtype, copy=False) for block in self.blocks))

    def sums(self, functions: Floats, part: slice = slice(None)) -> Floats:
        """Over each stratum: (functions, strata)."""
        if len(self.sizes) == 1:
            return np.asarray(functions.sum(axis=1, keepdims=True))
        return np.array([np.bincount(self.strata[part], row, len(self.sizes)) for row in functions])

    def coordinates(self, functions: Floats, part: slice) -> Floats:
        """What the unweighted rows in ``part`` add to the functions' coordinates in the orthonormal basis."""
        in_blocks = (functions @ block[:, part].T for block in self.blocks)
        return np.hstack([self.sums(functions, part) / np.sqrt(self.sizes), *in_blocks])

    def residual(self, functions: Floats, *, overwrite: bool = False) -> Floats:
        means = (self.sums(self.scaled(functions, 2)) / self.sizes).astype(functions.dtype, copy=False)
        residual = functions if overwrite else np.empty_like(functions)
        for part in chunks(len(self.strata)):
            fitted = means if len(self.sizes) == 1 else means.take(self.strata[part], axis=1)
            np.subtract(functions[:, part], fitted, out=residual[:, part])
        return self.beyond(self.scaled(residual), 0)

    def beyond(self, residual: Floats, done: int) -> Floats:
        """Finish, in place, a residual that the strata and the first ``done`` functions have been taken from."""
        parts = chunks(len(self.strata), 2048 if len(residual) > 16 else 16_384)
        for whole in self.blocks:
            block, done = whole[done:], max(done - len(whole), 0)
            if len(block):
                coordinates = sum(residual[:, part] @ block[:, part].T for part in parts)
                for part in parts:
                    residual[:, part] -= coordinates @ block[:, part]
        return residual

    def push(self, rows: Array, others: Array) -> float:
        """The mean negative correlation that the fit alone puts between the residuals of some rows and others."""
        shared = ((self.strata[rows] == self.strata[others]) / self.sizes[self.strata[rows]]).sum()
        shared += sum(np.vdot(block.take(rows, axis=1), block.take(others, axis=1)) for block in self.blocks)
        return float(shared) / max(len(rows), 1) * len(self.strata) / self.free

    @cached_property
    def restorers(self) -> Floats:
        """What makes up for the share of each row's residual that the fit has taken: its leverage (HC2)."""
        in_strata = self.scaled(1 / self.sizes[self.strata], 2)
        leverage = sum((np.einsum("ij,ij->j", block, block) for block in self.blocks), in_strata)
        return np.asarray(1 / np.sqrt(1 - np.minimum(leverage, _MOST_LEVERAGE)))


def squares(functions: Floats) -> Floats:
    """Each function's squared length."""
    return np.asarray(np.einsum("ij,ij->i", functions, functions))


def orthonormaliser(gram: Floats, lengths: Floats) -> Floats:
    """Weights that combine functions into an orthonormal basis, given their cross-products and first lengths."""
    scale = 1 / np.sqrt(np.maximum(lengths, 1e-300))
    gram = gram * scale * scale[:, None]
    if gram.diagonal().max(initial=0) <= _NEGLIGIBLE:
        return np.zeros((0, len(gram)))
    factor, pivots, rank, _ = dpstrf(gram, tol=_NEGLIGIBLE, lower=1)
    weights = np.zeros((rank, len(gram)))
    weights[:, pivots[:rank] - 1] = dtrtri(np.tril(factor[:rank, :rank]), lower=1)[0]
    return np.asarray(weights * scale)


def whiten(covariance: Floats, scale: Floats) -> tuple[Floats, Array]:
    """Weights that make each feature a unit vector orthogonal to the earlier ones, and which features survive.

    ``scale`` holds the features' squared lengths before the regression. Leading axes are batches.
    """
    unit = 1 / np.sqrt(np.maximum(scale, 1e-300))
    scaled = covariance * unit[..., None] * unit[..., None, :]
    try:
        factor = np.linalg.cholesky(scaled + _RIDGE * np.eye(scale.shape[-1]))
    except np.linalg.LinAlgError:  # Rounding has left a feature that the regression explains with a negative variance.
        values, vectors = np.linalg.eigh(scaled)
        values = np.where(values < -2 * values.min(axis=-1, keepdims=True), 0, values) + _RIDGE
        factor = np.linalg.cholesky(vectors * values[..., None, :] @ np.swapaxes(vectors, -1, -2))
    weights = np.linalg.inv(factor)
    alive = _RIDGE * (weights**2).sum(axis=-1) < 0.01  # The ridge is less than 1% of what is left of the feature.
    return weights * alive[..., None] * unit[..., None, :], alive
