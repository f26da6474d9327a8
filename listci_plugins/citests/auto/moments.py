"""The residual second moments that the screen needs, from the rows or from one matrix that all statements share."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ...data.arrays import Floats, chunks
from ...data.columns import MAX_LEVELS, Column
from ...data.table import Table
from .conditioning import Conditioning, curves_for
from .projector import orthonormaliser

Features = Callable[[Column, Conditioning, int], Floats]  # So many first features of a column.
_BATCH = 8_000_000  # Numbers held at once.
_MAX_SHARED = 2000


class Moments(NamedTuple):
    """One entry for each column, padded with zeros to the most features that any has."""

    scale: Floats
    """The features' squared lengths before the regression."""
    covariance: Floats
    cross: Floats
    """With the first column's features."""


class Regression(Protocol):
    @property
    def free(self) -> int: ...

    def moments(self, columns: Sequence[Column]) -> Moments: ...

    def residuals(self, wanted: Sequence[tuple[Column, int]]) -> Floats:
        """The residuals of so many first features of each column."""
        ...


class RowRegression:
    """Works on the rows, so it serves strata, missing cells and cross-fitted features."""

    def __init__(self, space: Conditioning, features: Features) -> None:
        self.space, self.features, self.free = space, features, space.projector.free

    def moments(self, columns: Sequence[Column]) -> Moments:
        space, most, own = self.space, max(column.groups[-1] for column in columns), columns[0].groups[-1]
        found = Moments(*(np.zeros((len(columns), most, *more)) for more in ((), (most,), (own,))))
        step = max(1, _BATCH // (most * space.size))
        for start in range(0, len(columns), step):
            batch = columns[start : start + step]
            features = np.vstack([self.features(column, space, column.groups[-1]) for column in batch])
            scale, residual = np.einsum("ij,ij->i", features, features), space.projector.residual(features)
            if not start:
                subject = residual[:own].copy()
            cross, end = residual @ subject.T, 0
            for i, column in enumerate(batch, start):
                part = slice(end, end := end + (k := column.groups[-1]))
                found.scale[i, :k], found.cross[i, :k] = scale[part], cross[part]
                found.covariance[i, :k, :k] = residual[part] @ residual[part].T
        return found

    def residuals(self, wanted: Sequence[tuple[Column, int]]) -> Floats:
        return self.space.projector.residual(np.vstack([self.features(column, self.space, k) for column, k in wanted]))


class CrossProducts:
    """The cross-products of all features of all complete columns, computed once."""

    def __init__(self, table: Table) -> None:
        self.rows, self.width = table.rows, 0
        self.places: dict[Column, range] = {}
        for column in table.columns:
            if column.present is None and (column.levels <= MAX_LEVELS or not column.is_label):
                count = min(column.levels - 1, MAX_LEVELS if column.is_label else max(curves_for(table.rows), 5))
                self.places[column] = range(self.width, self.width + count)
                self.width += count

    def serves(self, columns: Sequence[Column]) -> bool:
        return self.width <= _MAX_SHARED and all(column in self.places for column in columns)

    @cached_property
    def sums(self) -> tuple[Floats, Floats]:
        """The centred cross-products and the means. Both end with a feature that is zero, for padding."""
        gram, means = np.zeros((self.width + 1,) * 2), np.zeros(self.width + 1)
        for part in chunks(self.rows, 4096):
            features = np.vstack([column.series(len(place), part) for column, place in self.places.items()])
            gram[:-1, :-1] += features @ features.T
            means[:-1] += features.sum(axis=1) / self.rows
        return gram - np.outer(means, means) * self.rows, means


class SharedRegression:
    """An additive regression read off the shared cross-products. Its moments cost nothing per row."""

    def __init__(self, shared: CrossProducts, space: Conditioning) -> None:
        self.shared, (self.gram, self.means) = shared, shared.sums
        self.terms = [(column, space.terms(column)) for column in space.columns]
        self.basis = self._places(self.terms)
        gram = self.gram[np.ix_(self.basis, self.basis)]
        self.weights = orthonormaliser(gram, gram.diagonal())
        self.free = space.size - 1 - len(self.weights)

    def _places(self, wanted: Sequence[tuple[Column, int]]) -> list[int]:
        return [at for column, k in wanted for at in self.shared.places[column][:k]]

    def moments(self, columns: Sequence[Column]) -> Moments:
        places = np.full((len(columns), max(column.groups[-1] for column in columns)), self.shared.width)
        for row, column in zip(places, columns, strict=True):
            row[: column.groups[-1]] = self.shared.places[column][: column.groups[-1]]
        own = columns[0].groups[-1]
        explained = self.gram[self.basis][:, places].transpose(1, 2, 0) @ self.weights.T
        return Moments(
            self.gram[places, places],
            self.gram[places[:, :, None], places[:, None]] - explained @ explained.transpose(0, 2, 1),
            self.gram[places[:, :, None], places[0, :own]] - explained @ explained[0, :own].T,
        )

    def residuals(self, wanted: Sequence[tuple[Column, int]]) -> Floats:
        places = self._places(wanted)
        slopes = self.gram[np.ix_(places, self.basis)] @ self.weights.T @ self.weights
        intercepts = (self.means[places] - slopes @ self.means[self.basis])[:, None]
        residuals = np.empty((len(places), self.shared.rows))
        for part in chunks(self.shared.rows):
            np.concatenate([column.series(k, part) for column, k in wanted], out=residuals[:, part])
            residuals[:, part] -= intercepts
            if self.terms:
                residuals[:, part] -= slopes @ np.vstack([column.series(k, part) for column, k in self.terms])
        return residuals
