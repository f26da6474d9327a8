"""Detect misfit that is a rough function of one conditioning column, as of a date or a store number.

Rows that are next to each other along that column share such a misfit but not their noise. So the products of one
side's residual with the other side's in nearby rows measure it, whatever its shape.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ...data.arrays import Array, Floats, Rows
from ...data.columns import Column
from .conditioning import Conditioning
from .projector import FIRST_ROWS, Projector

_REACH = 6
_CHANCE = 0.02  # How often a good fit may be taken for a rough one.
# Nearby rows share only part of the misfit: other columns stand in for the rough one, with their own noise.
_SAFETY = 4.0
_FAINT_SAFETY = 1.5
_MOSTLY = 0.5
_FEW_COLUMNS = 6


class _Axis:
    """The pairs of rows that are near each other along a column. A value that repeats pairs only with itself."""

    def __init__(self, column: Column, rows: Rows, shuffle: Array, projector: Projector) -> None:
        self.column, codes = column, column.codes[rows]
        has_ties = column.levels < len(column.codes)
        self.order = shuffle[np.argsort(codes[shuffle], kind="stable")] if has_ties else column.order(rows)
        codes = codes[self.order]
        self.is_whole = column.levels >= len(column.codes) / 2  # With few ties, all neighbours pair.
        keys = 0 * codes if self.is_whole else np.where(column.counts[codes] > 1, codes, -1)
        self.paired = np.zeros((_REACH, len(codes)), dtype=bool)
        for lag in range(1, _REACH + 1):
            self.paired[lag - 1, :-lag] = keys[lag:] == keys[:-lag]
        pairs = np.flatnonzero(self.paired)
        self.per_row = len(pairs) / len(codes)
        lags, some = np.divmod(pairs[:: len(pairs) // 500 + 1], len(codes))
        self.push = projector.push(self.order[some], self.order[some + lags + 1]) if len(pairs) else 0.0

    def _sum(self, first: Floats, second: Floats) -> float:
        if self.is_whole:
            return sum(float(first[:-lag] @ second[lag:]) for lag in range(1, _REACH + 1))
        return sum(float(first[:-lag] * mask[:-lag] @ second[lag:]) for lag, mask in enumerate(self.paired, 1))

    def sign(self, residual: Floats) -> float:
        """The evidence of roughness, in standard errors."""
        ordered = residual[self.order]
        squares = ordered**2
        excess = self._sum(ordered, ordered) + self.push * self.per_row * squares.sum()
        return float(excess / np.sqrt(max(self._sum(squares, squares), 1e-300)))

    def shared(self, pair: Floats) -> float:
        first, second = pair[:, self.order]
        nearby = (self._sum(first, second) + self._sum(second, first)) / max(2 * self.per_row, 1e-9)
        return float((nearby + self.push * (first @ second)) / np.sqrt((first @ first) * (second @ second) + 1e-300))


class Roughness:
    """Its methods take a pair of residuals that correlate positively."""

    def __init__(self, space: Conditioning, projector: Projector) -> None:
        self.space, self.projector, self.size = space, projector, min(space.size, FIRST_ROWS)

    @cached_property
    def _axes(self) -> list[_Axis]:
        rows, shuffle = self.space.first(self.size), np.random.RandomState(0).permutation(self.size)
        columns = (column for column in self.space.smoothed if column.levels > _REACH)
        return [_Axis(column, rows, shuffle, self.projector) for column in columns]

    def _signs(self, residuals: Floats) -> list[float]:
        """Every column's sign, or none if no column is clearly rough."""
        total = residuals[:, : self.size].sum(axis=0)
        signs = [round(axis.sign(total), 6) for axis in self._axes]
        return signs if signs and max(signs) > -ndtri(_CHANCE / len(signs)) else []

    def roughest(self, residuals: Floats) -> Column | None:
        signs = self._signs(residuals)
        return self._axes[int(np.argmax(signs))].column if signs else None

    def bound(self, residuals: Floats, explained: float) -> float:
        """The correlation that rough columns account for.

        Where the conditioning set has ``explained`` most of both sides, a misfit too faint to be clear is likely too.
        """
        if signs := self._signs(residuals):  # Of many columns only the rougher count, or chance would add up.
            bar = -ndtri(min(2 / len(signs), 0.5))
            rough = (axis for axis, sign in zip(self._axes, signs, strict=True) if sign > bar)
            return _SAFETY * sum(max(axis.shared(residuals), 0.0) for axis in rough)
        if explained < _MOSTLY or len(self._axes) > _FEW_COLUMNS:
            return 0.0
        return _FAINT_SAFETY * max(sum(axis.shared(residuals) for axis in self._axes), 0.0)
