"""One prepared column: its type, its ranks or level codes, and the features that the tests use."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .arrays import ALL, Array, Floats, Rows
from .series import curve, curves, normal_scores, slowest_wave

_T = TypeVar("_T")
MAX_LEVELS = 24  # Of a tested label. In a conditioning set no level is ever pooled.
MIN_LEVEL_ROWS = 5


@dataclass(eq=False)
class Column:
    name: Hashable
    is_label: bool
    codes: Array
    """Each row's level, or -1 if missing. Numbers count up from the smallest, labels from the commonest."""
    counts: Array
    values: Array
    """Each level's value."""
    cache: dict[Hashable, Any] | None = field(default=None, repr=False)

    @property
    def levels(self) -> int:
        return len(self.counts)

    @cached_property
    def present(self) -> Array | None:
        """Which rows have a value, or None if all do."""
        return None if self.codes.min(initial=0) >= 0 else self.codes >= 0

    @cached_property
    def fingerprint(self) -> tuple[bool, int]:
        """Equal for two columns that carry the same information in the same way."""
        return self.is_label, hash(self.codes.tobytes())

    @cached_property
    def _scores(self) -> Floats:
        return np.asarray(np.append(normal_scores(self.counts), 0.0)[self.codes])

    @cached_property
    def _waves(self) -> Floats:
        return slowest_wave(self._scores)

    @cached_property
    def _standard(self) -> Floats:
        if self.is_label or self.levels < 2:
            return self.codes.astype(float)
        centred = self.values / 2 - self.values[self.levels // 2] / 2
        centred /= np.abs(centred).max()
        centred -= np.average(centred, weights=self.counts)
        centred /= np.sqrt(np.average(centred**2, weights=self.counts))
        return np.asarray(np.append(centred, 0.0)[self.codes])

    def score(self, rows: Rows = ALL) -> Floats:
        return self._scores[rows]

    def order(self, rows: Rows = ALL) -> Array:
        """The places, among ``rows``, that sort the column."""
        return self.remember("order", rows, lambda: np.argsort(self.codes[rows]))

    def remember(self, key: Hashable, rows: Rows, make: Callable[[], _T]) -> _T:
        """Keep what is derived from all rows, if the table is small enough to keep anything."""
        if self.cache is None or not isinstance(rows, slice) or rows != ALL:
            return make()
        if key not in self.cache:
            self.cache[key] = make()
        found: _T = self.cache[key]
        return found

    def standard(self, rows: Rows = ALL) -> Floats:
        """The values, free of their units."""
        return self._standard[rows]

    def indicators(self, rows: Rows = ALL, count: int | None = None) -> Floats:
        """One centred indicator for each of the first levels; by default, for all but the last."""
        levels = np.arange(self.levels - 1 if count is None else count)
        centred: Floats = (self.codes[rows] == levels[:, None]) - (self.counts[levels] / self.counts.sum())[:, None]
        return centred

    def linear(self, rows: Rows = ALL) -> Floats:
        """The column as a linear model takes it."""
        return self.indicators(rows) if self.is_label else self.standard(rows)[None]

    def series(self, size: int, rows: Rows = ALL) -> Floats:
        """The first ``size`` functions of the column, the smoothest or commonest first."""
        size = max(min(size, self.levels - 1), 0)
        if self.cache is None or size > MAX_LEVELS:
            return self._series(size, rows)
        if len(self.cache.get("series", ())) < size or "series" not in self.cache:
            self.cache["series"] = self._series(size, ALL)
        return np.asarray(self.cache["series"][:size, rows])

    def _series(self, size: int, rows: Rows) -> Floats:
        if self.is_label:
            return self.indicators(rows, size)
        return curves(self._scores[rows], size, self._waves[rows] if size > 2 else None)

    def term(self, k: int, rows: Rows) -> Floats:
        """One function of `series`."""
        if self.is_label:
            return np.asarray((self.codes[rows] == k) - self.counts[k] / self.counts.sum())
        return curve(self._scores[rows], k, self._waves[rows])

    @cached_property
    def groups(self) -> tuple[int, ...]:
        """Where each group of tested features ends: a label's indicators; a number's trend, bowl and wiggles."""
        if self.is_label:  # Rare levels are pooled with the last.
            common = int((self.counts >= MIN_LEVEL_ROWS).sum())
            return (max(1, min(common, self.levels - 1, MAX_LEVELS - 1)),)
        return tuple(sorted({min(end, max(self.levels - 1, 1)) for end in (1, 2, 5)}))

    def features(self, count: int, rows: Rows = ALL) -> Floats:
        """The first tested features. A missing cell takes their mean."""
        features = self.series(count, rows)
        if self.present is None or not (here := self.present[rows]).any():
            return features
        return np.asarray((features - (features @ here / here.sum())[:, None]) * here)

    def varies(self, rows: Rows = ALL) -> bool:
        if isinstance(rows, slice) and rows == ALL:
            return self.levels > 1
        codes = self.codes[rows]
        return bool(codes.max(initial=-1) > codes.min(initial=self.levels, where=codes >= 0))

    def __getstate__(self) -> dict[str, Any]:
        """Workers get the codes alone, and derive the rest."""
        state = {key: getattr(self, key) for key in ("name", "is_label", "codes", "counts", "values")}
        return state | {"cache": None if self.cache is None else {}}
