"""How names are compared when they need not match to the letter."""

import unicodedata


def loosely(name: object) -> str:
    """A name without its case and outer spaces."""
    return unicodedata.normalize("NFC", str(name)).strip().strip("\ufeff\u200b").casefold()
