"""The screen: a quick look at every member of ``y``, and at their products, that names the suspects.

It can overstate a dependence, so nothing that it finds counts until `challenge` has confirmed it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..columns import Column
from ..combine import cauchy
from ..determinism import CONSTANT, DETERMINED, is_determined
from ..protocol import MIN_FREE_ROWS, Floats, UntestableError
from .association import blocks, effect_size, pillai, whiten
from .conditioning import Conditioning
from .projector import chunks

Features = Callable[[Column, Conditioning], Floats]
_BATCH = 8_000_000  # Numbers held at once.
_MAX_FACTORS = 64
_FACTORS_PER_LABEL = 3


@dataclass(eq=False)
class Suspect:
    """One member of ``y`` or, with ``product``, an interaction in which ``column`` takes part."""

    column: Column
    pvalue: float
    effect: float
    rows: int
    product: Floats | None = None
    partner: Column | None = None
    error: float | None = None
    """Set once the suspect has been challenged."""


class Screen:
    def __init__(self, x: Column, y: Sequence[Column], space: Conditioning, features: Features) -> None:
        self.x, self.space, self.features = x, space, features
        self.suspects: list[Suspect] = []
        self.skipped: dict[Column, str] = {}
        self._factors: list[tuple[Column, Floats]] = []
        if not x.varies(space.rows):
            raise UntestableError(f"{x.name!r}: {CONSTANT}")
        residual, weights, alive = self._regress([x])
        if self.skipped:
            raise UntestableError(f"{x.name!r}: {DETERMINED}")
        self._subject, self._alive = weights[0] @ residual[0], alive[0]
        batches: dict[tuple[int, ...], list[Column]] = {}
        for column in y:
            if not column.varies(space.rows):
                self.skipped[column] = CONSTANT
            elif space.projector.free - space.size + (rows := self._rows(column)) < MIN_FREE_ROWS:
                self.skipped[column] = f"only {rows} complete rows"
            else:
                batches.setdefault(column.groups, []).append(column)
        self._interacting = set(y[-_MAX_FACTORS:])
        for groups, columns in batches.items():
            step = max(1, _BATCH // (groups[-1] * space.size))
            for start in range(0, len(columns), step):
                self._screen(columns[start : start + step])

    def _rows(self, column: Column) -> int:
        return self.space.size if column.present is None else int(column.present[self.space.rows].sum())

    def _regress(self, columns: list[Column]) -> tuple[Floats, Floats, Floats]:
        """The residuals of columns with equally many features, the weights that whiten them, and which survive."""
        space = self.space
        features = np.vstack([self.features(column, space) for column in columns])
        shape = len(columns), -1, space.size
        scale = np.einsum("ij,ij->i", features, features).reshape(shape[:2])
        residual = space.projector.residual(features).reshape(shape)
        covariance = residual @ residual.transpose(0, 2, 1)
        weights, alive = whiten(covariance, scale)
        left = (covariance.diagonal(axis1=1, axis2=2) / np.maximum(scale, 1e-300)).min(axis=1)
        for i in np.flatnonzero(left < 0.5) if space.columns else ():
            lead = alive[i, : columns[i].groups[0]]
            if not lead.any() or is_determined(columns[i], space.columns, space.rows):
                self.skipped[columns[i]] = DETERMINED
        return residual, weights, alive

    def _screen(self, columns: list[Column]) -> None:
        residual, weights, alive = self._regress(columns)
        correlations = (weights @ (residual @ self._subject.T)).transpose(0, 2, 1)
        free = self.space.projector.free
        pvalues, shares, effects = [], [], []
        for block in blocks(self.x.groups, columns[0].groups):
            part = correlations[:, block.first, block.second]
            first, second = self._alive[block.first].sum(), alive[:, block.second].sum(axis=1)
            pvalues.append(pillai((part**2).sum(axis=(1, 2)), first, second, free))
            shares.append(block.share * (first * second > 0))
            effects.append(effect_size(part, first, second, free))
        combined, largest = cauchy(np.transpose(pvalues), np.transpose(shares)), np.max(effects, axis=0)
        for i, column in enumerate(columns):
            if column not in self.skipped:
                self.suspects.append(Suspect(column, float(combined[i]), float(largest[i]), self._rows(column)))
                if column in self._interacting:
                    count = min(column.groups[0], _FACTORS_PER_LABEL)
                    self._factors += [(column, row) for row in weights[i, :count] @ residual[i]]

    def interactions(self, keep: int = 2) -> tuple[list[Suspect], int]:
        """The strongest products of a member with another, or with a conditioning column; and how many were tried."""
        space = self.space
        factors = self._factors[-_MAX_FACTORS:]
        given = [
            (column, row - row.mean())
            for column in space.columns[-_MAX_FACTORS // 2 :]
            for row in column.series(min(column.groups[0], _FACTORS_PER_LABEL), space.rows)
        ]
        owners = np.array([id(column) for column, _ in factors + given])
        tried = np.triu(owners[: len(factors), None] != owners, 1)
        subject = self._subject[: min(self.x.groups[0], _FACTORS_PER_LABEL)]
        count = int(tried.sum()) * len(subject)
        if not count:
            return [], 0
        sums = np.zeros((len(subject) + 2, *tried.shape))
        for part in chunks(space.size):
            right = np.array([row[part] for _, row in factors + given])
            left, squares = right[: len(factors)], right**2
            for k, row in enumerate(subject[:, part]):
                sums[k] += left * row @ right.T
            sums[-2] += squares[: len(factors)] @ squares.T
            sums[-1] += squares[: len(factors)] * (subject[:, part] ** 2).mean(axis=0) @ squares.T
        variance = np.maximum(sums[-2] / space.projector.free * 2 / 3 + sums[-1] / 3, 1e-300)
        scores = np.abs(sums[:-2]).max(axis=0) / np.sqrt(variance) * tried
        suspects = []
        for flat in np.argsort(-scores.round(9), axis=None, kind="stable")[: min(keep, int(tried.sum()))]:
            i, j = divmod(int(flat), tried.shape[1])
            (column, first), (partner, second) = factors[i], (factors + given)[j]
            pvalue, effect = 2 * ndtr(-scores[i, j]), scores[i, j] / np.sqrt(space.size)
            suspects.append(Suspect(column, float(pvalue), min(float(effect), 1), space.size, first * second, partner))
        return suspects, count
