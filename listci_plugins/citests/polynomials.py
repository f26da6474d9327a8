"""Polynomials in the conditioning set's own values: over all rows, or through a row's neighbours."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..data.arrays import Array, Floats
from ..data.columns import Column

MAX_TERMS = 60
_MAX_DIMENSIONS = 6


def polynomial(terms: list[Floats], degree: int, most: int) -> Floats:
    """A constant, the terms, and their products up to ``degree`` for as long as there are at most ``most``."""
    columns = [np.ones_like(terms[0]), *terms]
    for size in range(2, degree + 1):
        if len(columns) + comb(len(terms) + size - 1, size) > most:
            break
        columns += [np.prod(factors, axis=0) for factors in combinations_with_replacement(terms, size)]
    return np.stack(columns, axis=-1)


def spread(values: Floats) -> float:
    """A median, since one huge value can make any other noise look like rounding."""
    distinct = np.unique(values)
    return float(np.median(np.abs(distinct - np.median(distinct))))


class LocalFit(NamedTuple):
    places: Array
    """Among the rows that were given."""
    predicted: Floats
    spread: float
    """Of the values that the predictions rest on."""


def predict_locally(column: Column, given: Sequence[Column], rows: Array) -> LocalFit | None:
    """Where rows lie densest, predict each by a cubic through its neighbours, or a quadratic if columns are many."""
    numbers = [other for other in given if other.levels > 12 and not other.is_label]
    places = np.flatnonzero(column.counts[column.codes[rows]] == 1)
    if column.is_label or not 0 < len(numbers) <= _MAX_DIMENSIONS or len(places) < max(100, len(rows) / 3):
        return None
    untied, degree = rows[places], 3 if len(numbers) <= 4 else 2
    points = np.transpose([c.score(untied) if c in numbers else c.codes[untied] * 100.0 for c in given])
    distances, near = KDTree(points).query(points[:300], 1 + 2 * comb(len(numbers) + degree, degree))
    densest = np.argsort(distances[:, -1], kind="stable")[:60]
    places, near = places[near[densest, 0]], untied[near[densest]]
    offsets = [other.standard(near) - other.standard(near[:, :1]) for other in numbers]
    design = polynomial([o[:, 1:] / (o.std(axis=1, keepdims=True) + 1e-300) for o in offsets], degree, MAX_TERMS)
    values = column.standard(near)
    return LocalFit(places, (np.linalg.pinv(design)[:, 0] * values[:, 1:]).sum(axis=1), spread(values))
