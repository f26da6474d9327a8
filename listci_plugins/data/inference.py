"""Decide whether a pandas column holds numbers or labels, and code it. Anything doubtful is a DataError."""

import math
import numbers
import re
from collections.abc import Hashable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, mention
from ..stats.arrays import Array
from .columns import Column
from .dates import read_dates, seconds
from .numerals import EXACT_BELOW, FEW_NUMBERS, FRACTION, exact_number, with_plain_signs

TYPES = {
    **dict.fromkeys(("numeric", "continuous", "count", "ordinal", "date"), False),
    **dict.fromkeys(("label", "categorical", "nominal", "discrete", "binary"), True),
}
# One number amid signs or units. Bands such as "10-19" or "(0.5, 1]", and codes such as "E11.9", are no such thing.
_DRESSED_NUMBER = re.compile(
    r"""[^\w\[]{0,4} \d[\d.,:'’\s]{0,40} (?:[eEdD][-+−]?\d+)? \W{0,3}(?<!\]) [^\W\d]{0,5}  # (1,200) or 12kg
    | \W{0,4} \d[\d.,]{0,40} \s[^\W\d]+  # 12 years
    | (?:[^\W\d]{1,6}\.?[\s$])? [^\w\[]{0,4} [\d,.'’]{0,40}[.,]\d{1,40} (?:[^\d\]]{1,15}[23]?)?  # EUR 1.50 or 1.5 kg/m2
    """,
    re.VERBOSE,
)
_TIME_SLOT = re.compile(r"[012]?\d:(00|15|30|45)(:00)?")  # The hours of a day, or their quarters, are categories.
_BEGINS_AS_NUMBER = re.compile(r"(?:[A-Z]{3} )?\W*\d")  # The capitals are a currency's code.


def prepare_column(name: Hashable, series: Any, declared: str | None = None) -> Column:
    """Code a pandas Series. ``declared`` is a key of `TYPES`, if the user has given the column a type."""
    as_label = None if declared is None else TYPES[declared]
    if as_label is not False:
        refuse_lost_digits(name, series)
    column = _read(name, series, as_label)
    column.is_smooth = declared in ("numeric", "continuous")
    column.is_ordinal &= declared is None and not column.is_label
    if isinstance(series.dtype, pd.CategoricalDtype):
        column.declared_order = tuple(series.cat.remove_unused_categories().cat.categories)
    return column


def _read(name: Hashable, series: Any, as_label: bool | None) -> Column:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind == "f" and not as_label:
        return _numeric(name, slice(len(series)), series.to_numpy(float))
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.cat.remove_unused_categories()
        codes, levels = series.cat.codes.to_numpy(), series.cat.categories
        if series.dtype.ordered and not as_label:
            if levels.dtype.kind not in "iuf":
                return replace(_numeric(name, codes, np.arange(len(levels), dtype=float)), is_ordinal=True)
        elif as_label is None and not _are_measurements(levels):
            # A factor of whole numbers is meant as one. But R also makes one of any column that has a stray word.
            _refuse_dressed_numbers(name, levels, [level for level in levels if FRACTION.search(str(level))])
            as_label = True
    else:
        try:
            codes, levels = pd.factorize(series)
        except (TypeError, NotImplementedError):
            raise DataError(f"Column {name!r} holds lists or other containers, not numbers or labels.") from None
    found = _as_numbers(name, levels, as_label) if not as_label else None
    if found is not None:
        return _numeric(name, codes, found)
    if as_label is False and len(levels) > 2:
        raise DataError(f"Column {name!r} holds labels, which have no order. Make it an ordered pandas Categorical.")
    codes = codes.astype(np.int32)
    counts = np.bincount(codes[codes >= 0], minlength=len(levels))
    if len(levels) > 5 and len(levels) > 0.95 * counts.sum():
        raise DataError(
            f"Column {name!r} has a different label in nearly every row ({mention(levels, 3)}), like an identifier. "
            "Convert it to numbers, group its values, or leave it out of the graph."
        )
    column = Column(name, True, codes, counts, np.asarray(levels, dtype=object))
    if as_label is None and len(levels) > 2:
        is_like_a_number = np.array([bool(_BEGINS_AS_NUMBER.match(str(level))) for level in levels])
        if max(is_like_a_number.mean(), np.average(is_like_a_number, weights=counts)) > 0.5:
            column.not_numbers = tuple(level for level in levels if _number(level) is None)
    return column


def _are_measurements(levels: Any) -> bool:
    return levels.dtype.kind in "Mm" or (levels.dtype.kind == "f" and bool((levels % 1 != 0).any()))


def _numeric(name: Hashable, codes: Array | slice, numbers: Array) -> Column:
    """Rank ``numbers[codes]``, where a code of -1 or a NaN is a missing cell."""
    if np.isinf(numbers).any():
        raise DataError(f"Column {name!r} has infinite values. Replace them, with NaN if they are missing.")
    order = np.argsort(numbers)[: np.count_nonzero(~np.isnan(numbers))]
    ordered = numbers[order]
    is_new = np.append(True, ordered[1:] != ordered[:-1])[: len(order)]
    ranks = np.full(len(numbers) + 1, -1, dtype=np.int32)
    ranks[order] = np.cumsum(is_new, dtype=np.int32) - 1
    ranks, values = ranks[codes], ordered[is_new]
    if isinstance(codes, slice):
        counts = np.diff(np.append(np.flatnonzero(is_new), len(order)))
    else:
        counts = np.bincount(ranks[ranks >= 0], minlength=len(values))
    return Column(name, len(values) <= 2, ranks, counts, values)  # Two values are two labels, however spelled.


def _as_numbers(name: Hashable, levels: Any, as_label: bool | None) -> Array | None:
    """The distinct values as floats, or None if they are labels."""
    if isinstance(levels, pd.PeriodIndex):
        return np.asarray(levels.asi8, dtype=float)
    kind = levels.dtype.kind
    if kind in "iu" and len(levels) and max(-int(levels.min()), int(levels.max())) >= EXACT_BELOW:
        return _distinct_floats([int(level) for level in levels])
    if kind in "biuf":
        return np.asarray(levels.to_numpy(dtype=float, na_value=np.nan))
    if kind in "Mm":
        return seconds(name, levels, durations=kind == "m")
    if kind == "c":
        raise DataError(f"Column {name!r} holds complex numbers. Use their real part or their modulus.")
    items = list(levels)
    plain = with_plain_signs([item.strip() for item in items if isinstance(item, str)])
    parsed = [_number(plain[item.strip()] if isinstance(item, str) else item) for item in items]
    words = [item for item, number in zip(items, parsed, strict=True) if number is None]
    if not words:
        return _distinct_floats(parsed)
    dates = read_dates(name, items, how_to_declare(name))
    if dates is None:
        _refuse_stray_words(name, len(items) - len(words), words, strict=as_label is False)
        _refuse_dressed_numbers(name, items, sorted(items, key=lambda item: _number(item) is not None))
    return dates


def _number(item: Any) -> float | None:
    is_text = isinstance(item, str) and "_" not in item  # Python reads 1_2 as twelve.
    try:
        return exact_number(item) if is_text or isinstance(item, numbers.Real | Decimal | np.bool_) else None
    except ValueError:
        return None


def _distinct_floats(exact: list[Any]) -> Array:
    """Convert numbers to floats that keep their order and their differences, even if some are too long for a float."""
    floats = np.array(exact, dtype=float)
    finite = floats[np.isfinite(floats)]
    if not (np.abs(finite) >= EXACT_BELOW).any():
        return floats
    distinct = sorted({number for number in exact if math.isfinite(number)})
    # The leading digits that all share say nothing, and without them the others fit.
    origin = Fraction(distinct[0]) if distinct[-1] - distinct[0] < np.abs(finite).min() else 0
    converted, previous = {}, -math.inf
    for number in distinct:
        converted[number] = previous = max(float(Fraction(number) - origin), math.nextafter(previous, math.inf))
    return np.array([converted.get(number, number) for number in exact], dtype=float)


def how_to_declare(name: Hashable) -> str:
    """Return the sentence that ends an error on a column which may be categorical after all."""
    return f"If they are categories, pass types={{{name!r}: 'label'}}, or --type '{name}=label'."


def _refuse_stray_words(name: Hashable, number_count: int, words: list[Any], strict: bool) -> None:
    """Refuse a column that would pass for labels only because of a few of its cells."""
    texts = [word for word in words if isinstance(word, str)]
    is_coded = number_count + len(words) <= FEW_NUMBERS and all(re.search(r"\d", text) for text in texts)
    if number_count and (strict or (number_count >= max(len(words), 2) and not is_coded)):
        raise DataError(
            f"Column {name!r} holds numbers, but also {mention(words, 3)}. Correct or blank these. "
            f"{how_to_declare(name)}"
        )


def _refuse_dressed_numbers(name: Hashable, levels: Any, suspects: list[Any]) -> None:
    """Refuse many labels if most of them are suspects that look like numbers."""
    if all(_TIME_SLOT.fullmatch(str(one)) for one in levels):
        return
    dressed = [level for level in suspects if _DRESSED_NUMBER.fullmatch(str(level).strip())]
    units = {re.sub(r"[\W\d]", "", str(level)) for level in dressed}  # A unit recurs, unlike the name in "11 Mining".
    if len(levels) > FEW_NUMBERS and len(dressed) > max(len(levels) / 2, 2 * len(units)):
        raise DataError(
            f"Column {name!r} seems to hold numbers written as text, such as {dressed[0]!r}. "
            f"Convert them to plain numbers, without separators or units. {how_to_declare(name)}"
        )


def refuse_lost_digits(name: Hashable, series: Any) -> None:
    """Refuse long whole numbers that are mostly as close as floats can be. They were rounded, and so merged."""
    cells = series.cat.categories if isinstance(series.dtype, pd.CategoricalDtype) else series
    if cells.dtype.kind != "f":
        return
    floats = cells.to_numpy(dtype=float, na_value=np.nan)
    if (np.abs(floats) < EXACT_BELOW).any():
        return
    values = np.unique(floats[np.isfinite(floats)])
    is_closest = values[1:] == np.nextafter(values[:-1], np.inf)
    if is_closest.sum() > len(is_closest) / 2:
        raise DataError(
            f"Column {name!r} holds floats such as {values[0]:.0f}, which have lost their last digits. "
            "Pass the file's path, or read the column as text. To go on with these values, convert them to integers."
        )
