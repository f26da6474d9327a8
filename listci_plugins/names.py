"""How names are compared when they need not match to the letter."""

import unicodedata


def tidy(text: str) -> str:
    """Text without the differences that a reader can't see: outer, doubled and unusual spaces, and split accents."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "").split())


def loosely(name: object) -> str:
    """A name without its case either."""
    return tidy(str(name)).casefold()
