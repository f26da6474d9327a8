"""Shortlist the terms that could explain what a basis has left in two columns' residuals."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from ...data.arrays import Array, Floats, chunks
from ...data.columns import Column
from .conditioning import Conditioning
from .cuts import Cuts
from .cycles import Cycles
from .indices import Index
from .selection import Candidates
from .terms import LABELS, Step, Term, centred, own_axis, own_values, product, series_term, wave

Offer = list[tuple[Term, Floats]]  # Terms with their values in the sample.
_FEW_COLUMNS = 6
_SHORTLIST = 16
_HARMONICS = 3  # Enough for any pattern of seven days.
_FREE_RIVALS = 250  # The best of so many terms seldom earns its place by chance.
_RIVALS_PER_AXIS = 30


class Dictionary:
    def __init__(self, space: Conditioning, sample: int) -> None:
        self.space, self.sample = space, sample
        # Single precision is enough to choose terms. On many rows threads share the sums, and might round differently.
        self.precision: Any = np.float32 if sample == space.size else np.float64
        rows, columns = space.first(sample), space.columns
        numbers = [column for column in columns if not column.is_label]
        depth = max(2, min(6, 18 // len(columns)))
        finest = max(6, min(24, sample // 20, 240 // max(len(numbers), 1)))
        self.series: dict[Column, Floats] = {column: column.series(finest, rows) for column in numbers}
        self.raw = [own_values(space, column) for column in numbers]
        self.axes = [own_axis(space, column, sample) for column in numbers]
        cells = max(4096, 1 << min(8 * sample, 32_768, 131_072 // max(len(numbers), 1)).bit_length() - 1)
        self.cycles = [
            (raw, column.remember(("cycles", cells), rows, partial(Cycles, raw(sample), cells)))
            for raw, column in zip(self.raw, numbers, strict=True)
            if column.levels > 12
        ]
        # A product is a parent times a factor. At first the parents are the factors, so half are mirror images.
        factors = [
            column.series(LABELS, rows) if column.is_label else self.series[column][:depth] for column in columns
        ]
        self.factors = [
            series_term(space, column, k) for column, own in zip(columns, factors, strict=True) for k in range(len(own))
        ]
        self.factor_values: Array = np.vstack(factors, dtype=self.precision)
        self.mirrored = np.triu_indices(len(self.factors), 1)
        self.parents, self.parent_values = list(self.factors), centred(self.factor_values)
        if 2 < len(columns) <= _FEW_COLUMNS:  # A product of three may show in none of its pairs.
            pairs = list(combinations(np.cumsum([0, *map(len, factors[:-1])]), 2))
            products = [product(self.factors[i], self.factors[j], sample) for i, j in pairs]
            self.adopt(products, np.array([self.parent_values[i] * self.factor_values[j] for i, j in pairs]))

    def adopt(self, terms: Sequence[Term], values: Floats) -> None:
        """Let chosen terms be multiplied further. Steps multiply each other too, as the splits of a tree do."""
        self.parents += terms
        self.parent_values = np.vstack([self.parent_values, centred(values)], dtype=self.precision)
        if steps := [i for i, term in enumerate(terms) if isinstance(term, Step)][:_FEW_COLUMNS]:
            self.factors += [terms[i] for i in steps]
            self.factor_values = np.vstack([self.factor_values, values[steps]], dtype=self.precision)

    def shortlist(self, residuals: Floats, indices: Sequence[Index]) -> tuple[list[Term], Candidates]:
        """``residuals`` come in pairs, the strongest first."""
        found = [curve for index in indices for curve in index.curves]
        found += [(term, term(self.sample)) for term in self._skews(residuals) + self._waves(residuals)]
        found += self._curves(residuals)
        products, (splits, bends, jumps) = self._products(residuals), self._steps(residuals, indices)
        axes = len(self.axes) + len(indices)
        rivals = len(self.parents) * len(self.factors) - len(self.mirrored[0]), _RIVALS_PER_AXIS * axes
        by_chance = 2 * np.log(np.maximum(np.array(rivals) / _FREE_RIVALS, 1))
        handicaps = np.repeat([0, *by_chance], [len(found), len(products), len(splits + bends + jumps)])
        found += products + splits + bends + jumps
        values = np.array([row for _, row in found], dtype=self.precision)
        is_jump = np.arange(len(found)) >= len(found) - len(jumps)
        return [term for term, _ in found], Candidates(values, handicaps, is_jump)

    def _curves(self, residuals: Floats) -> Offer:
        owners = [(column, k) for column, series in self.series.items() for k in range(len(series))]
        promises = [
            ((series @ residuals.T) ** 2).sum(axis=1) / (np.einsum("ij,ij->i", series, series) + 1e-9)
            for series in self.series.values()
        ]
        best = (owners[i] for i in _best(np.concatenate([[], *promises]), _SHORTLIST))
        return [(series_term(self.space, column, k), self.series[column][k]) for column, k in best]

    def _skews(self, residuals: Floats) -> list[Term]:
        """Columns' own values. Of many, those are taken whose departure from their score promises most."""
        if len(self.raw) <= _SHORTLIST:
            return self.raw
        promises = []
        for raw, (score, _, _) in zip(self.raw, self.axes, strict=True):
            values, trend = raw(self.sample), score(self.sample)
            excess = values - trend * (values @ trend / max(float(trend @ trend), 1e-9))
            promises.append(((residuals @ excess) ** 2).sum() / (excess @ excess + 1e-9))
        return [self.raw[i] for i in _best(np.array(promises), _SHORTLIST)]

    def _waves(self, residuals: Floats) -> list[Term]:
        """The first harmonics of each cycle that the strongest pair of residuals share."""
        shared = residuals[0] + residuals[1]
        return [
            wave(raw, harmonic * frequency, phase)
            for raw, cycles in self.cycles
            for frequency in cycles.frequencies(shared)
            for harmonic in range(1, _HARMONICS + 1)
            for phase in (0, np.pi / 2)
        ][: 4 * _SHORTLIST]

    def _products(self, residuals: Floats) -> Offer:
        parents, factors, residuals = self.parent_values, self.factor_values, residuals.astype(self.precision)
        sums, lengths = (
            np.zeros((len(parents), len(residuals), len(factors))),
            np.full((len(parents), len(factors)), 1e-9),
        )
        for part in chunks(self.sample, 1024):
            left, right = parents[:, part], factors[:, part]
            sums += (left @ (residuals[:, None, part] * right).reshape(-1, right.shape[1]).T).reshape(sums.shape)
            lengths += left**2 @ (right**2).T
        promise = (sums**2).sum(axis=1) / lengths
        promise[self.mirrored] = 0
        return [
            (product(self.parents[i], self.factors[j], self.sample), parents[i] * factors[j])
            for i, j in (divmod(flat, len(factors)) for flat in _best(promise.ravel(), _SHORTLIST))
        ]

    def _steps(self, residuals: Floats, indices: Sequence[Index]) -> list[Offer]:
        """The best few splits of any axis, the clearest jumps along indices, and those along columns."""
        splits: list[tuple[float, Term]] = []
        along_indices, along_columns = splits.copy(), splits.copy()
        for axes, jumps in ((self.axes, along_columns), ([index.axis for index in indices], along_indices)):
            for term, order, ordered in axes:
                cuts = Cuts(residuals, order, ordered)
                promise, threshold = cuts.best_split()
                splits.append((promise, Step(term, threshold)))
                jumps.extend((size, Step(term, at)) for size, at in cuts.jumps())
        return [
            [(steps[i][1], steps[i][1](self.sample)) for i in _best(np.array([size for size, _ in steps]), count)]
            for steps, count in ((splits, 4), (along_indices, 6), (along_columns, 24))
        ]


def _best(promise: Array, count: int) -> list[int]:
    return [int(i) for i in np.argsort(-promise.astype(np.float32), kind="stable")[:count]]
