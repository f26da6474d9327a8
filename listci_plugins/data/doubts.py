"""Refuse a column that would be misread: numbers that would pass for categories, or that have lost their digits."""

import re
from collections.abc import Collection, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, mention
from .numerals import EXACT_BELOW, FEW_NUMBERS, points_seem_for_thousands, read_number

_CURRENCY = r"(?:[A-Z]{1,3}\$|(?:Rs|Rp|RM|[Kk]r|Fr|zł|Kč|Ft|KSh)\.?)"  # Those that are written with letters.
# One number amid signs or units. Bands such as "10-19" or "(0.5, 1]", and codes such as "E11.9", are no such thing.
_DRESSED_NUMBER = re.compile(
    r"""[^\w\[]{0,4} \d[\d.,:'’\s]{0,40} (?:[eEdD][-+−]?\d+)? \W{0,3}(?<!\]) [^\W\d]{0,5}  # (1,200) or 12kg
    | \W{0,4} \d[\d.,]{0,40} \s[^\W\d]+  # 12 years
    | (?:[^\W\d]{1,6}\.?[\s$])? [^\w\[]{0,4} [\d,.'’]{0,40}[.,]\d{1,40} (?:[^\d\]]{1,15}[23]?)?  # EUR 1.50 or 1.5 kg/m2
    """
    rf"| -?{_CURRENCY} \s?-? \d[\d.,'’\s]{{0,40}}  # Rs. 1700",
    re.VERBOSE,
)
_TIME_SLOT = re.compile(r"[012]?\d:(00|15|30|45)(:00)?")  # The hours of a day, or their quarters, are categories.
BEGINS_AS_NUMBER = re.compile(rf"(?:[A-Z]{{3}} |{_CURRENCY})?\W*\d")  # The three capitals are a currency's code.
_ROUNDED_NAME = re.compile(r"\d[.,]\d+[eE]\+(1[1-9]|[2-9]\d)")  # Excel writes a number of 12 digits or more so.
_ZERO_DECIMALS = re.compile(r"(?<=\d)\.0+$")


def how_to_declare(name: Hashable) -> str:
    """Return the sentence that ends an error on a column which may be categorical after all."""
    return f"If they are categories, pass types={{{name!r}: 'label'}}, or --type '{name}=label'."


def refuse_stray_words(name: Hashable, number_count: int, words: list[Any], strict: bool) -> None:
    """Refuse a column that would pass for labels only because of a few of its cells."""
    texts = [word for word in words if isinstance(word, str)]
    is_coded = number_count + len(words) <= FEW_NUMBERS and all(re.search(r"\d", text) for text in texts)
    if number_count and (strict or (number_count >= max(len(words), 2) and not is_coded)):
        raise DataError(
            f"Column {name!r} holds numbers, but also {mention(words, 3)}. Correct or blank these. "
            f"{how_to_declare(name)}"
        )


def refuse_dressed_numbers(name: Hashable, levels: Any, suspects: list[Any]) -> None:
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


def refuse_points_for_thousands(name: Hashable, texts: Collection[str]) -> None:
    """Refuse text such as 950 and 4.900, which Python would read as 950 and 4.9."""
    if points_seem_for_thousands(texts):
        example = next(text for text in texts if "." in text)
        raise DataError(
            f"Column {name!r} has whole numbers, and also {example!r}, whose point may be for thousands. "
            "Convert the column to numbers."
        )


def refuse_alphabetical_order(name: Hashable, levels: Sequence[Any]) -> None:
    """Refuse ordered categories that are numbers, but were sorted as text, so that 1000 comes before 200."""
    numbers = [read_number(level) if isinstance(level, str) else None for level in levels]
    if None in numbers or list(levels) != sorted(levels):
        return
    for at in np.flatnonzero(np.diff(np.array(numbers, dtype=float)) < 0)[:1]:
        raise DataError(
            f"Column {name!r} is ordered by the alphabet, so that {levels[at]!r} comes before {levels[at + 1]!r}. "
            f"Convert it to numbers, or reorder its categories. {how_to_declare(name)}"
        )


def refuse_lost_digits(name: Hashable, series: Any) -> None:
    """Refuse long whole numbers that are mostly as close as floats can be. They were rounded, and so merged."""
    cells = series.cat.categories if isinstance(series.dtype, pd.CategoricalDtype) else series
    if cells.dtype.kind != "f":
        return
    floats = cells.to_numpy(dtype=float, na_value=np.nan)
    long_numbers = np.unique(floats[np.abs(floats) >= EXACT_BELOW])
    is_closest = long_numbers[1:] == np.nextafter(long_numbers[:-1], np.inf)
    if is_closest.sum() > len(is_closest) / 2:
        raise DataError(
            f"Column {name!r} holds floats such as {long_numbers[0]:.0f}, which have lost their last digits. "
            "Pass the file's path, or read the column as text. To go on with these values, convert them to integers."
        )


def refuse_doubtful_groups(name: Hashable, groups: Sequence[Any]) -> None:
    """Refuse names that would split or merge groups: blank ones, one in two spellings, or rounded numbers."""
    first_spellings: dict[str, Any] = {}
    for group in groups:
        text = _ZERO_DECIMALS.sub("", str(group).strip())
        if not text:
            raise DataError(f"groups: column {name!r} has the blank name {group!r}. Fill it in, or drop the rows.")
        if text in first_spellings:
            raise DataError(
                f"groups: column {name!r} has both {first_spellings[text]!r} and {group!r}. Spell them alike."
            )
        first_spellings[text] = group
    rounded = [text for text in first_spellings if _ROUNDED_NAME.fullmatch(text)]
    if len(rounded) > len(groups) / 2:
        raise DataError(
            f"groups: column {name!r} has names such as {rounded[0]!r}, which have lost their last digits, so that "
            "groups may have merged. Save the file again, with that column as text."
        )
