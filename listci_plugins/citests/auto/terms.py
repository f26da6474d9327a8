"""Candidate functions of the conditioning set, for explaining what a first basis left in two columns' residuals.

A term maps a number of rows to its values on that many first rows. It is scored on a sample, and built in full
only if it is chosen.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from ..columns import Column
from ..protocol import Array, Floats
from ..series import chunks, curve, curves, slowest_wave
from .conditioning import Conditioning
from .cuts import Cuts
from .cycles import Cycles
from .index import fit_index, solve
from .selection import Candidates

Term = Callable[[int], Floats]
_INDEX_CURVES = 10
_FEW_COLUMNS = 6
_SHORTLIST = 16
_HARMONICS = 3  # Enough for any pattern of seven days.
_ROWS_PER_WEIGHT = 10
_FREE_RIVALS = 250  # The best of so many terms seldom earns its place by chance.
_RIVALS_PER_AXIS = 30


class Dictionary:
    def __init__(self, space: Conditioning, sample: int) -> None:
        self.space, self.sample = space, sample
        # Single precision is enough to choose terms. On many rows threads share the sums, and might round differently.
        self.precision = np.float32 if sample == space.size else np.float64
        rows, columns = space.first(sample), space.columns
        numbers = [column for column in columns if not column.is_label]
        depth = max(2, min(6, 18 // len(columns)))
        finest = max(6, min(24, sample // 20, 240 // max(len(numbers), 1)))
        self.factors: list[Term] = []
        self.singles: list[Term] = []
        factors, singles = [], [np.empty((0, sample))]
        for column in columns:
            series = column.series(12 if column.is_label else finest, rows)
            terms: list[Term] = [partial(self._series_term, column, k) for k in range(len(series))]
            count = len(series) if column.is_label else depth
            self.factors += terms[:count]
            factors.append(series[:count])
            if not column.is_label:
                self.singles += terms
                singles.append(series)
        self.factor_values, self.single_values = np.vstack(factors, dtype=self.precision), np.vstack(singles)
        self.raw: list[Term] = [partial(self._raw, column) for column in numbers]
        self.axes: list[tuple[Term, Array, Array]] = []
        for column in numbers:
            order = column.order(rows)
            self.axes.append((partial(self._score, column), order, column.score(rows)[order]))
        cells = max(4096, 1 << min(8 * sample, 32_768, 131_072 // max(len(numbers), 1)).bit_length() - 1)
        self.cycles = [
            (raw, column.remember(("cycles", cells), rows, partial(Cycles, raw(sample), cells)))
            for raw, column in zip(self.raw, numbers, strict=True)
            if column.levels > 12
        ]
        self.indices: list[tuple[Term, Floats]] = []
        self.mirrored = np.triu_indices(len(self.factors), 1)
        self.parents, self.parent_values = list(self.factors), _centred(self.factor_values)
        if 2 < len(columns) <= _FEW_COLUMNS:  # A product of three may show in none of its pairs.
            leads = np.cumsum([0, *map(len, factors[:-1])])
            pairs = list(combinations(leads, 2))
            products = [partial(_product, self.factors[i], self.factors[j], sample) for i, j in pairs]
            self.adopt(products, np.array([self.parent_values[i] * self.factor_values[j] for i, j in pairs]))

    def _series_term(self, column: Column, k: int, count: int) -> Floats:
        return column.term(k, self.space.first(count))

    def _raw(self, column: Column, count: int) -> Floats:
        return column.standard(self.space.first(count))

    def _score(self, column: Column, count: int) -> Floats:
        return column.score(self.space.first(count))

    def weighted_sums(self, values: Sequence[Floats], leads: Sequence[Floats]) -> list[tuple[Floats, Floats]]:
        """Targets with their fits on the conditioning set's own values: where a model has an index, these find it.

        Columns' own ``values`` are fitted by least squares, and their ``leads`` (first features) through a curve.
        """
        if not self.raw or len(self.space.columns) < 2:
            return []
        labels: list[Term] = [
            partial(self._series_term, column, k)
            for column in self.space.columns
            if column.is_label
            for k in range(min(column.levels - 1, 12))
        ]
        terms, targets = [*self.raw, *labels], [*values, *leads]
        design = _centred(np.array([term(self.sample) for term in terms]))
        if not targets:
            return []
        heads = _centred(np.array([target[: self.sample] for target in targets]))
        sums = heads @ design.T
        weights = solve(design @ design.T, sums.T).T
        for k in range(len(values), len(targets)):
            is_strong = weights[k] @ sums[k] > 0.1 * heads[k] @ heads[k]
            if is_strong and self.sample >= _ROWS_PER_WEIGHT * len(terms):
                weights[k] = fit_index(design, heads[k], weights[k])
        fits = np.zeros((len(targets), self.space.size))
        for weight, term in zip(weights.T, terms, strict=True):
            fits += weight[:, None] * term(self.space.size)
        return list(zip(targets, fits, strict=True))

    def set_indices(self, fits: Sequence[tuple[Floats, Floats]]) -> None:
        """Offer curves of fitted values. They catch a bend in a sum of many columns, which no few products can.

        ``fits`` pairs each target with its fit. One that is weak, or adds nothing to an earlier one, is passed over.
        """
        del self.axes[len(self.raw) :]
        self.indices = []
        taken = np.empty((0, self.sample))
        for target, fit in fits if len(self.space.columns) > 1 else ():
            head = fit[: self.sample]
            spread, noise = head.std(), (target[: self.sample] - head).std()
            if spread <= noise * 2 * self.space.size**-0.25 + 1e-12:
                continue
            rounded = ((fit - head.mean()) / spread).round(8)
            likeness = np.abs(taken @ rounded[: self.sample]).max(initial=0) / self.sample
            if (1 - likeness**2) * spread**2 < noise**2 * self.space.size**-0.5:
                continue
            taken = np.vstack([taken, rounded[: self.sample]])
            self._add_index(rounded)

    def _add_index(self, index: Floats) -> None:
        order = np.argsort(index[: self.sample])
        ordered = index[order]
        starts = np.flatnonzero(np.append(True, ordered[1:] > ordered[:-1]))
        counts = np.diff(starts, append=self.sample)
        # Each level takes the score of its middle rank, which is a whole or a half number.
        scores, waves = (table[2 * starts + counts - 1] for table in _by_half_rank(self.sample))
        codes = np.empty(self.sample, dtype=np.intp)
        codes[order] = np.repeat(np.arange(len(starts)), counts)
        score = partial(_interpolate, index, ordered[starts], scores, {self.sample: scores[codes]})
        self.axes.append((score, order, np.repeat(scores, counts)))
        values = curves(score(self.sample), _INDEX_CURVES, waves[codes])
        self.indices += [(partial(_curve, score, k, row), row) for k, row in enumerate(values)]

    def adopt(self, terms: Sequence[Term], values: Floats) -> None:
        """Let chosen terms be multiplied further. Steps multiply each other too, as the splits of a tree do."""
        self.parents += terms
        self.parent_values = np.vstack([self.parent_values, _centred(values)], dtype=self.precision)
        if steps := [i for i, term in enumerate(terms) if getattr(term, "func", None) is _step][:_FEW_COLUMNS]:
            self.factors += [terms[i] for i in steps]
            self.factor_values = np.vstack([self.factor_values, values[steps]], dtype=self.precision)

    def shortlist(self, residuals: Floats) -> tuple[list[Term], Candidates]:
        """The terms most likely to explain ``residuals``."""
        found = [*self.indices, *((term, term(self.sample)) for term in self._skews(residuals) + self._waves(residuals))]
        values = self.single_values
        promise = ((values @ residuals.T) ** 2).sum(axis=1) / (np.einsum("ij,ij->i", values, values) + 1e-9)
        found += [(self.singles[i], values[i]) for i in _best(promise, _SHORTLIST)]
        products, (splits, bends, jumps) = self._products(residuals), self._steps(residuals)
        rivals = len(self.parents) * len(self.factors) - len(self.mirrored[0]), _RIVALS_PER_AXIS * len(self.axes)
        by_chance = 2 * np.log(np.maximum(np.array(rivals) / _FREE_RIVALS, 1))
        handicaps = np.repeat([0, *by_chance], [len(found), len(products), len(splits + bends + jumps)])
        found += products + splits + bends + jumps
        values = np.array([row for _, row in found], dtype=self.precision)
        is_jump = np.arange(len(found)) >= len(found) - len(jumps)
        return [term for term, _ in found], Candidates(values, handicaps, is_jump)

    def _skews(self, residuals: Floats) -> list[Term]:
        """Columns' own values. Of many, those are taken whose departure from their score promises most."""
        if len(self.raw) <= _SHORTLIST:
            return self.raw
        promises = []
        for raw, (score, _, _) in zip(self.raw, self.axes, strict=False):
            values, trend = raw(self.sample), score(self.sample)
            excess = values - trend * (values @ trend / max(trend @ trend, 1e-9))
            promises.append(((residuals @ excess) ** 2).sum() / (excess @ excess + 1e-9))
        return [self.raw[i] for i in _best(np.array(promises), _SHORTLIST)]

    def _waves(self, residuals: Floats) -> list[Term]:
        """The first harmonics of each cycle that the strongest pair of residuals share."""
        shared = residuals[0] + residuals[1]
        return [
            partial(_wave, raw, harmonic * frequency, phase)
            for raw, cycles in self.cycles
            for frequency in cycles.frequencies(shared)
            for harmonic in range(1, _HARMONICS + 1)
            for phase in (0, np.pi / 2)
        ][: 4 * _SHORTLIST]

    def _products(self, residuals: Floats) -> list[tuple[Term, Floats]]:
        parents, factors, residuals = self.parent_values, self.factor_values, residuals.astype(self.precision)
        sums, lengths = np.zeros((len(parents), len(residuals), len(factors))), np.full((len(parents), len(factors)), 1e-9)
        for part in chunks(self.sample, 1024):
            left, right = parents[:, part], factors[:, part]
            sums += (left @ (residuals[:, None, part] * right).reshape(-1, right.shape[1]).T).reshape(sums.shape)
            lengths += left**2 @ (right**2).T
        promise = (sums**2).sum(axis=1) / lengths
        promise[self.mirrored] = 0
        return [
            (partial(_product, self.parents[i], self.factors[j], self.sample), parents[i] * factors[j])
            for i, j in (divmod(flat, len(factors)) for flat in _best(promise.ravel(), _SHORTLIST))
        ]

    def _steps(self, residuals: Floats) -> list[list[tuple[Term, Floats]]]:
        """The best few splits of any axis, the clearest jumps along indices, and those along columns."""
        found: list[list[tuple[float, Term]]] = [[], [], []]
        for k, (axis, order, ordered) in enumerate(self.axes):
            cuts = Cuts(residuals, order, ordered)
            promise, threshold = cuts.best_split()
            found[0].append((promise, partial(_step, axis, threshold)))
            found[2 if k < len(self.raw) else 1] += [(size, partial(_step, axis, at)) for size, at in cuts.jumps()]
        return [
            [(step := steps[i][1], step(self.sample)) for i in _best(np.array([size for size, _ in steps]), count)]
            for steps, count in zip(found, (4, 6, 24), strict=True)
        ]


@lru_cache(maxsize=2)
def _by_half_rank(count: int) -> tuple[Floats, Floats]:
    scores = ndtri(np.arange(1, 2 * count) / (2 * count))
    return scores, slowest_wave(scores)


def _centred(values: Floats) -> Floats:
    return np.asarray(values - values.mean(axis=1, keepdims=True))


def _best(promise: Array, count: int) -> list[int]:
    return [int(i) for i in np.argsort(-promise.astype(np.float32), kind="stable")[:count]]


def _interpolate(values: Floats, levels: Floats, scores: Floats, known: dict[int, Floats], count: int) -> Floats:
    if count not in known:
        known[count] = np.interp(values[:count], levels, scores)
    return known[count]


def _curve(score: Term, k: int, known: Floats, count: int) -> Floats:
    return known if count == len(known) else curve(score(count), k)


def _wave(axis: Term, frequency: float, phase: float, count: int) -> Floats:
    return np.asarray(np.cos(frequency * axis(count) + phase))


def _step(axis: Term, threshold: float, count: int) -> Floats:
    return (axis(count) > threshold).astype(float)


def _product(parent: Term, factor: Term, sample: int, count: int) -> Floats:
    values = parent(count)
    return np.asarray((values - values[:sample].mean()) * factor(count))
