"""How names are compared when they need not match to the letter."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import TypeVar

_Name = TypeVar("_Name")


def tidy(text: str) -> str:
    """Text without the differences that a reader can't see: outer, doubled and unusual spaces, and split accents."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "").split())


def loosely(name: object) -> str:
    """A name without its case either."""
    return tidy(str(name)).casefold()


def dummy_names(names: Iterable[object], columns: Iterable[_Name]) -> dict[str, list[_Name]]:
    """For each of ``names``, taken loosely, the columns named as its dummies: ``region_north`` for ``region``."""
    stems = set(map(loosely, names))
    found: dict[str, list[_Name]] = {}
    for column in columns if stems else ():
        stem = loosely(column)
        while stem := stem.rpartition("_")[0]:  # The longest stem first, so age_group_old goes to age_group.
            if stem in stems:
                found.setdefault(stem, []).append(column)
                break
    return found


def matching_columns(names: Iterable[object], columns: Sequence[_Name]) -> list[_Name]:
    """The columns that may hold ``names``: those that match loosely, and the dummies of the names that none does."""
    wanted = set(map(loosely, names))
    dummies = dummy_names(wanted - set(map(loosely, columns)), columns).values()
    kept = wanted.union(loosely(name) for found in dummies for name in found)
    return [name for name in columns if loosely(name) in kept]
