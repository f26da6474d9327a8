"""How names are compared when they need not match to the letter, and how a sentence lists them."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import TypeVar

_Name = TypeVar("_Name")


def tidy(text: str) -> str:
    """Return text without the differences that a reader can't see.

    These are outer, doubled and unusual spaces, and accents that are stored apart from their letters.
    """
    return " ".join(unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "").split())


def loosely(name: object) -> str:
    """Return a name as tidy text in one case. Two names match loosely if this makes them equal."""
    return tidy(str(name)).casefold()


def dummy_names(names: Iterable[object], columns: Iterable[_Name]) -> dict[str, list[_Name]]:
    """Find the columns that are named as dummy variables, such as ``region_north`` for ``region``.

    Parameters
    ----------
    names : iterable
        The variables whose dummies are sought.
    columns : iterable
        The names of the columns.

    Returns
    -------
    dict
        The dummies of each variable that has any, by its name as `loosely` gives it.
    """
    stems = set(map(loosely, names))
    found: dict[str, list[_Name]] = {}
    if not stems:
        return found
    for column in columns:
        stem = loosely(column).rpartition("_")[0]
        while stem and stem not in stems:  # The longest stem comes first, so age_group_old goes to age_group.
            stem = stem.rpartition("_")[0]
        if stem:
            found.setdefault(stem, []).append(column)
    return found


def matching_columns(names: Iterable[object], columns: Sequence[_Name]) -> list[_Name]:
    """Find the columns that may hold some variables.

    Parameters
    ----------
    names : iterable
        The variables.
    columns : sequence
        The names of the columns.

    Returns
    -------
    list
        In their own order, the columns that match a name loosely, and the dummies of the names that none matches.
    """
    wanted = set(map(loosely, names))
    unmatched = wanted - set(map(loosely, columns))
    dummies = dummy_names(unmatched, columns).values()
    kept = wanted.union(loosely(name) for found in dummies for name in found)
    return [name for name in columns if loosely(name) in kept]


def in_a_sentence(names: Sequence[str]) -> str:
    """Return the names as in ``a, b and c``."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
