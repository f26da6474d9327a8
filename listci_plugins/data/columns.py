"""One prepared column: its type, its ranks or level codes, and the features that the tests use."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .arrays import ALL, Array, Floats, Rows
from .series import curve, curves, normal_scores, slowest_wave, untied_scores

_T = TypeVar("_T")
MAX_LEVELS = 24  # Of a tested label. In a conditioning set no level is ever pooled.
MIN_LEVEL_ROWS = 3  # A rarer label is pooled when tested: it could show nothing, and would cost the others power.
# A number's views: its trend, a bowl, and three wiggles. Most real dependence has a trend.
_VIEW_ENDS, _VIEW_SHARES = (1, 2, 5), (0.78, 0.19, 0.03)
_RANKS_SUFFICE = 0.95  # The correlation of values and ranks, below which a tail may carry what the ranks flatten.
_OWN_SHARE = {"values": 0.35, "labels": 0.5}
_TAIL_ROWS = 5  # So many of the largest values are made equal, so that no single row decides a test.


class View(NamedTuple):
    """Some of a column's features, which are tested together, and their share of the error budget."""

    start: int
    stop: int
    share: float


@dataclass(eq=False)
class Column:
    name: Hashable
    is_label: bool
    codes: Array
    """Each row's level, or -1 if missing. Numbers count up from the smallest, labels from the commonest."""
    counts: Array
    values: Array
    """Each level's value."""
    is_ordinal: bool = False
    """Whether the numbers only count ordered labels. The order may be incidental, so the labels are tested too."""
    is_smooth: bool = False
    """Whether the user has declared it numeric, so that its values must never be taken as labels."""
    leaders: Array | None = None
    """If it is constant within the groups of rows, which rows are their group's first with a value."""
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
    def _is_untied(self) -> bool:
        return bool(self.counts.max(initial=1) == 1)

    @cached_property
    def _level_scores(self) -> Floats:
        return untied_scores(self.levels)[0] if self._is_untied else normal_scores(self.counts)

    @cached_property
    def _scores(self) -> Floats:
        return np.asarray(np.append(self._level_scores, 0.0)[self.codes])

    @cached_property
    def _waves(self) -> Floats:
        waves = untied_scores(self.levels)[1] if self._is_untied else slowest_wave(self._level_scores)
        return np.asarray(np.append(waves, 0.0)[self.codes])

    @cached_property
    def _standard(self) -> Floats:
        if self.is_label or self.levels < 2:
            return self.codes.astype(float)
        return np.asarray(np.append(_standardise(self.values, self.counts), 0.0)[self.codes])

    def score(self, rows: Rows = ALL) -> Floats:
        return self._scores[rows]

    def order(self, rows: Rows = ALL) -> Array:
        """The places, among ``rows``, that sort the column."""
        return self.remember("order", rows, lambda: np.argsort(self.codes[rows], kind="stable"))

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
            if self._is_sample(rows):  # That is no reason to build them for all rows.
                return self._series(size, rows)
            self.cache["series"] = self._series(size, ALL)
        return np.asarray(self.cache["series"][:size, rows])

    def _series(self, size: int, rows: Rows) -> Floats:
        if self.is_label:
            return self.indicators(rows, size)
        if not isinstance(rows, slice) and self._is_sample(rows):
            return curves(np.where((codes := self.codes[rows]) < 0, 0.0, self._level_scores[codes]), size)
        return curves(self._scores[rows], size, self._waves[rows] if size > 2 else None)

    def _is_sample(self, rows: Rows) -> bool:
        if isinstance(rows, slice):
            return rows.start is None and rows.stop is not None
        return 2 * len(rows) < len(self.codes)

    def term(self, k: int, rows: Rows) -> Floats:
        """One function of `series`."""
        if self.is_label:
            return np.asarray((self.codes[rows] == k) - self.counts[k] / self.counts.sum())
        return curve(self._scores[rows], k, self._waves[rows])

    @cached_property
    def views(self) -> tuple[View, ...]:
        """A label's indicators; or a number's trend, bowl and wiggles, and then its `own` features."""
        if self.is_label:  # Rare levels are pooled with the last.
            common = int((self.counts >= MIN_LEVEL_ROWS).sum())
            return (View(0, max(1, min(common, self.levels - 1, MAX_LEVELS - 1)), 1.0),)
        ends = sorted({min(end, max(self.levels - 1, 1)) for end in _VIEW_ENDS})
        own = _OWN_SHARE["labels" if self.is_ordinal else "values"] * bool(len(self.own))
        rest = (1 - own) / sum(_VIEW_SHARES[: len(ends)])
        views = [View(*span, share * rest) for span, share in zip(pairwise([0, *ends]), _VIEW_SHARES, strict=False)]
        return (*views, View(ends[-1], ends[-1] + len(self.own), own)) if own else tuple(views)

    @cached_property
    def own(self) -> Floats:
        """What ranks hide, as values for each level: the labels of an ordinal column, or a heavy tail."""
        if self.is_ordinal and self.levels <= MAX_LEVELS:
            return np.eye(self.levels)[np.argsort(-self.counts, kind="stable")[:-1]]
        if not self.is_label and self.levels > _VIEW_ENDS[-1]:
            below = np.cumsum(self.counts)
            ends = np.searchsorted(below, [_TAIL_ROWS, below[-1] + 1 - _TAIL_ROWS])
            if ends[0] < ends[1]:
                values = _standardise(np.clip(self.values, *self.values[ends]), self.counts)
                if values * self.counts @ _standardise(self._level_scores, self.counts) < _RANKS_SUFFICE * below[-1]:
                    return values[None]
        return np.empty((0, self.levels))

    @property
    def width(self) -> int:
        """How many features are tested."""
        return self.views[-1].stop

    def features(self, rows: Rows = ALL, count: int | None = None) -> Floats:
        """The first tested features, by default all. A missing cell takes their mean."""
        count, ranked = self.width if count is None else count, self.width - len(self.own)
        features = self.series(min(count, ranked), rows)
        if count > ranked:
            features = np.vstack([features, self.own[: count - ranked, self.codes[rows]]])
        if self.present is None or not (here := self.present[rows]).any():
            return features
        return np.asarray((features - (features @ here / here.sum())[:, None]) * here)

    @cached_property
    def skew(self) -> float:
        """The size of the skewness of the trend, or of the rarest tested label's indicator."""
        if self.levels in (0, 1) or (self._is_untied and not self.is_label):
            return 0.0
        if self.is_label:
            share = self.counts[min(self.width, self.levels - 1) - 1] / self.counts.sum()
            return float(abs(1 - 2 * share) / np.sqrt(share * (1 - share)))
        return abs(float(np.average(_standardise(self._level_scores, self.counts) ** 3, weights=self.counts)))

    def varies(self, rows: Rows = ALL) -> bool:
        if isinstance(rows, slice) and rows == ALL:
            return self.levels > 1
        codes = self.codes[rows]
        return bool(codes.max(initial=-1) > codes.min(initial=self.levels, where=codes >= 0))

    def __getstate__(self) -> dict[str, Any]:
        """Workers get the codes alone, and derive the rest."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return state | {"cache": None if self.cache is None else {}}


def _standardise(values: Floats, counts: Array) -> Floats:
    """Sorted levels' values with mean 0 and variance 1, worked out so that neither huge nor tiny ones are lost."""
    centred = values / 2 - values[len(values) // 2] / 2
    centred /= np.abs(centred).max()
    shares = counts / counts.sum()
    centred -= centred @ shares
    return np.asarray(centred / np.sqrt(centred**2 @ shares))
