"""How the rows were sampled: in groups, in time, with weights. One record of it serves every test and estimate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import ALL, Array, Floats, Rows
from .columns import Column
from .sample import Sample

MIN_GROUPS = 5  # With fewer, their spread says too little for any test.
MIN_SERIES_ROWS = 36  # So that there are six slow cosines.
_MOST_PERIODS = 60  # Each costs a term in every regression. More get smooth curves.
_LEAST_WITHIN = 1 / 3  # Of the rows. If sweeping out the groups' means would leave fewer, most groups have one row.


class Described(NamedTuple):
    groups: int | None
    effective_rows: int | None


class Sampling:
    """The columns are in the table's order. Those of ``columns`` that are constant within groups get leaders."""

    def __init__(
        self, columns: Sequence[Column], groups: Column | None, time: Column | None, weights: Column | None
    ) -> None:
        self.groups, self.time = groups, time
        self.weights: Floats | None = None
        if weights is not None and weights.levels > 1:
            self.weights = (weights.values / weights.values.max())[weights.codes]
        self.is_serial = time is not None and (groups is None or groups.levels < MIN_GROUPS)
        """Whether variances come from stretches of time. With enough series, they come from whole series."""
        self._whole: Sample | None = None
        self._places: Array | None = None
        if time is not None and self.is_serial:
            self._places = time.codes + (0 if groups is None else groups.codes.astype(np.int64) * time.levels)
        self.period: Column | None = None
        """The time, as what several series share: as labels, if there are few."""
        if time is not None and groups is not None and min(groups.levels, time.levels) > 1:
            self.period = replace(time, is_label=time.levels <= _MOST_PERIODS, is_smooth=False, cache=None)
        self.swept: set[Column] = set()
        """The columns that vary within groups. Two of them are compared only there."""
        if groups is not None:
            for column in columns:
                self._classify(column, groups)

    @property
    def is_simple(self) -> bool:
        return self.groups is None and self.time is None and self.weights is None

    def describe(self, rows: int) -> Described:
        effective = None if self.weights is None else Sample(ALL, rows, self.weights).pieces
        return Described(self.groups.levels if self.groups else None, effective)

    def _classify(self, column: Column, groups: Column) -> None:
        rows = np.flatnonzero(column.codes >= 0)
        group, codes = groups.codes[rows], column.codes[rows]
        leader = np.zeros(groups.levels, dtype=np.intp)
        leader[group[::-1]] = np.arange(len(rows))[::-1]
        varying = np.count_nonzero(np.bincount(group[codes != codes[leader[group]]]))
        if not varying:
            column.leaders = np.zeros(len(column.codes), dtype=bool)
            column.leaders[rows[leader[group]]] = True
        elif varying >= min(MIN_GROUPS, groups.levels) and groups.levels <= (1 - _LEAST_WITHIN) * len(groups.codes):
            self.swept.add(column)

    def sample(self, rows: Rows, size: int) -> Sample:
        if not isinstance(rows, slice) or rows != ALL:
            return self._sample(rows, size)
        self._whole = self._whole or self._sample(rows, size)  # Most statements use it, and it remembers its sorting.
        return self._whole

    def _sample(self, rows: Rows, size: int) -> Sample:
        weights = None if self.weights is None else self.weights[rows]
        if self._places is not None:
            return Sample(
                rows, size, weights, places=self._places[rows], series=self.groups.levels if self.groups else 1
            )
        return Sample(rows, size, weights, None if self.groups is None else self.groups.codes[rows])

    def one_row_a_group(self, rows: Rows) -> Sample:
        """For columns that are all constant within groups. With weights, a group weighs what its rows do together."""
        assert self.groups is not None
        groups = self.groups.codes[rows]
        found, first = np.unique(groups, return_index=True)
        order = np.argsort(first)
        weights = None if self.weights is None else np.bincount(groups, self.weights[rows])[found[order]]
        return Sample(first[order] if isinstance(rows, slice) else rows[first[order]], len(first), weights)
