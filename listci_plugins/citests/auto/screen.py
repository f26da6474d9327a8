"""The screen: a quick look at every member of ``y``, and at their products, that names the suspects.

It can overstate a dependence, so nothing that it finds decides until `challenge` has confirmed it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr

from ...data.arrays import Array, Floats, chunks
from ...data.columns import Column
from ..combine import cauchy
from ..determinism import CONSTANT, DETERMINED, is_determined
from ..protocol import MIN_FREE_ROWS, UntestableError
from .association import SHARES, beyond_chance, pillai, whiten
from .conditioning import Conditioning
from .moments import Regression

_MAX_FACTORS = 64
_FACTORS_PER_LABEL = 3
_INTERACTIONS_KEPT = 2


@dataclass(eq=False)
class Suspect:
    """One member of ``y`` or, with ``product``, its interaction with ``partner``."""

    column: Column
    pvalue: float
    effect: float
    rows: int
    product: Floats | None = None
    partner: Column | None = None
    depth: tuple[int, int] = (1, 1)
    """How many groups of the features of ``x`` and of the member show any sign of dependence."""
    error: float | None = None
    """The effect's standard error, once the suspect has been challenged."""


class Screen:
    def __init__(self, x: Column, y: Sequence[Column], space: Conditioning, regression: Regression) -> None:
        self.x, self.space, self.regression = x, space, regression
        self.skipped: dict[Column, str] = {}
        if not x.varies(space.rows):
            raise UntestableError(f"{x.name!r}: {CONSTANT}")
        rows = {x: space.size}
        for column in y:
            count = space.size if column.present is None else int(column.present[space.rows].sum())
            if regression.free - space.size + count < MIN_FREE_ROWS and column.present is not None:
                self.skipped[column] = f"only {count} complete rows"
            elif not column.varies(space.rows):
                self.skipped[column] = CONSTANT
            else:
                rows[column] = count
        pvalues, effects, depths = (found.tolist() for found in self._screen(list(rows)))
        self.suspects = [
            Suspect(column, pvalue, effect, count, depth=tuple(depth))
            for (column, count), pvalue, effect, depth in zip(rows.items(), pvalues, effects, depths, strict=True)
            if column is not x and column not in self.skipped
        ]

    def _screen(self, columns: list[Column]) -> tuple[Floats, Floats, Array]:
        """The p-value, the effect size and the depth of each column against the first."""
        space, free = self.space, self.regression.free
        scale, covariance, cross = self.regression.moments(columns)
        weights, alive = whiten(covariance, scale)
        groups = np.array([_membership(column.groups, scale.shape[1]) for column in columns]) * alive[:, None]
        sizes = groups.sum(axis=2)
        well_explained = (covariance.diagonal(axis1=1, axis2=2) < scale / 2).any(axis=1)
        for i in np.flatnonzero(well_explained | (sizes[:, 0] == 0)):
            if not sizes[i, 0] or is_determined(columns[i], space.columns, space.rows):
                if not i:
                    raise UntestableError(f"{self.x.name!r}: {DETERMINED}")
                self.skipped[columns[i]] = DETERMINED
        own = cross.shape[2]
        correlations = (weights @ cross @ weights[0, :own, :own].T).transpose(0, 2, 1)
        squares = groups[0, :, :own] @ correlations**2 @ groups.transpose(0, 2, 1)
        first, second = sizes[0][:, None], sizes[:, None]
        shares = SHARES * (first * second > 0)
        by_block = pillai(squares, first, second, free)
        pvalues = cauchy(by_block.reshape(len(columns), -1), shares.reshape(len(columns), -1))
        signs = by_block < shares / 2
        depths = np.maximum((np.stack([signs.any(axis=2), signs.any(axis=1)], axis=1) * [1, 2, 3]).max(axis=2), 1)
        effects = beyond_chance(squares, first * second, free) * (shares > 0)
        if sizes[0, 0] > 1:  # Between two labels, only the largest canonical correlation is the effect.
            leads = correlations[:, : self.x.groups[0]] * groups[:, :1]
            chance = (np.sqrt(sizes[0, 0]) + np.sqrt(sizes[:, 0]) - 1) ** 2
            effects[:, 0, 0] = beyond_chance(np.linalg.svd(leads, compute_uv=False)[:, 0] ** 2, chance, free)
        return pvalues, effects.max(axis=(1, 2)), depths

    def interactions(self) -> tuple[list[Suspect], int]:
        """The strongest products of a member with another, or with a conditioning column; and how many were tried."""
        space = self.space
        members = _factors([suspect.column for suspect in self.suspects], _MAX_FACTORS)
        given = _factors(space.columns, _MAX_FACTORS // 2)
        if not members or len(members) + len(given) < 2:
            return [], 0
        owners = [column for column, k in members + given for _ in range(k)]
        ((_, own),) = subject = _factors([self.x], _MAX_FACTORS)
        residuals = self.regression.residuals(subject + members)
        residuals[:own] /= np.sqrt(np.maximum(np.einsum("ij,ij->i", residuals[:own], residuals[:own]), 1e-12))[:, None]
        factors = list(residuals[own:])
        factors += [row - row.mean() for column, k in given for row in column.series(k, space.rows)]
        count, ids = len(residuals) - own, np.array([id(column) for column in owners])
        tried = np.triu(ids[:count, None] != ids, 1)
        sums, variance = np.zeros((own, *tried.shape)), np.zeros(tried.shape)
        for part in chunks(space.size, 2048):
            right, subject_rows = np.array([row[part] for row in factors]), residuals[:own, part]
            for k, row in enumerate(subject_rows):
                sums[k] += right[:count] * row @ right.T
            right *= right
            variance += right[:count] * ((subject_rows**2).mean(axis=0) / 3 + 2 / 3 / self.regression.free) @ right.T
        scores = np.abs(sums).max(axis=0) / np.sqrt(np.maximum(variance, 1e-12)) * tried
        suspects = []
        for flat in np.argsort(-scores.round(9), axis=None, kind="stable")[: min(_INTERACTIONS_KEPT, tried.sum())]:
            i, j = divmod(int(flat), len(owners))
            pvalue, effect = float(2 * ndtr(-scores[i, j])), min(float(scores[i, j] / np.sqrt(space.size)), 1.0)
            suspects.append(Suspect(owners[i], pvalue, effect, space.size, factors[i] * factors[j], owners[j]))
        return suspects, int(tried.sum()) * own


def _factors(columns: Sequence[Column], limit: int) -> list[tuple[Column, int]]:
    """How many first features of each column take part in products: fewer, where there would be too many."""
    most = max(1, min(_FACTORS_PER_LABEL, limit // max(len(columns), 1)))
    return [(column, min(column.groups[0], most)) for column in columns[:limit]]


@cache
def _membership(groups: tuple[int, ...], width: int) -> Floats:
    """Which of ``width`` features belong to each of the three groups."""
    group = np.searchsorted(groups, np.arange(width), side="right")
    return np.asarray((group == np.arange(3)[:, None]) & (group < len(groups)), dtype=float)
