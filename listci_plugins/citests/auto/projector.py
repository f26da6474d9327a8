"""Least squares on a growing basis. Matrices hold one function to a row."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpstrf, dtrtri

from ...data.arrays import Array, Floats, chunks

FIRST_ROWS = 50_000  # Rows on which terms are chosen and misfit is looked for. The table's rows are shuffled.
_NEGLIGIBLE = 1e-8  # Of a function's squared length.
_MERGED = 8_000_000  # One block projects twice as fast as several, so up to this many numbers are copied into one.


class Projector:
    """Projects on the indicators of some strata, which are never built, and on orthonormal blocks of functions."""

    def __init__(self, strata: Array, blocks: tuple[Floats, ...] = ()) -> None:
        self.strata, self.blocks = strata, blocks
        self.sizes = np.bincount(strata).astype(float)

    @property
    def width(self) -> int:
        return sum(map(len, self.blocks))

    @property
    def free(self) -> int:
        """The residual degrees of freedom."""
        return len(self.strata) - len(self.sizes) - self.width

    def extended(self, functions: Floats) -> "Projector":
        """A projector that also spans ``functions``, whose memory it takes over."""
        if not len(functions):
            return self
        lengths = np.einsum("ij,ij->i", functions, functions)
        functions = self.residual(functions, overwrite=True)
        weights = orthonormaliser(functions @ functions.T, lengths)
        if not (rank := len(weights)):
            return self
        for part in chunks(len(self.strata)):  # In place, so that a million rows are held once.
            functions[:rank, part] = weights @ functions[:, part]
        blocks = (*self.blocks, functions[:rank])
        merge = len(blocks) > 1 and (self.width + rank) * len(self.strata) <= _MERGED
        return Projector(self.strata, (np.vstack(blocks),) if merge else blocks)

    def head(self, rows: int) -> "Projector":
        """The same functions on the first rows only."""
        if rows >= len(self.strata):
            return self
        smaller = Projector(np.unique(self.strata[:rows], return_inverse=True)[1])
        return smaller.extended(np.vstack([block[:, :rows] for block in self.blocks])) if self.blocks else smaller

    def cast(self, dtype: Any) -> "Projector":
        return Projector(self.strata, tuple(block.astype(dtype, copy=False) for block in self.blocks))

    def sums(self, functions: Floats, part: slice = slice(None)) -> Floats:
        if len(self.sizes) == 1:
            return np.asarray(functions.sum(axis=1, keepdims=True))
        return np.array([np.bincount(self.strata[part], row, len(self.sizes)) for row in functions])

    def coordinates(self, functions: Floats, part: slice) -> Floats:
        """What the rows in ``part`` add to the functions' coordinates in the orthonormal basis."""
        in_blocks = (functions @ block[:, part].T for block in self.blocks)
        return np.hstack([self.sums(functions, part) / np.sqrt(self.sizes), *in_blocks])

    def residual(self, functions: Floats, *, overwrite: bool = False) -> Floats:
        means = (self.sums(functions) / self.sizes).astype(functions.dtype, copy=False)
        residual = functions if overwrite else np.empty_like(functions)
        for part in chunks(len(self.strata)):
            fitted = means if len(self.sizes) == 1 else means.take(self.strata[part], axis=1)
            np.subtract(functions[:, part], fitted, out=residual[:, part])
        return self.beyond(residual, 0)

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
        """The mean negative correlation that the fit alone puts between the residuals of some first rows and others."""
        shared = ((self.strata[rows] == self.strata[others]) / self.sizes[self.strata[rows]]).sum()
        shared += np.vdot(self._by_row.take(rows, axis=0), self._by_row.take(others, axis=0))
        return float(shared) / len(rows) * len(self.strata) / self.free

    @cached_property
    def _by_row(self) -> Floats:
        heads = [np.empty((0, min(len(self.strata), FIRST_ROWS))), *(block[:, :FIRST_ROWS] for block in self.blocks)]
        return np.ascontiguousarray(np.vstack(heads).T)

    @cached_property
    def row_weights(self) -> Floats:
        """What makes up for the share of each row's residual that the fit has taken: its leverage."""
        leverage = sum((np.einsum("ij,ij->j", q, q) for q in self.blocks), 1 / self.sizes[self.strata])
        return np.asarray(1 / np.sqrt(np.maximum(1 - leverage, 0.05)))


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
