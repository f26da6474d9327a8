"""The colours and the type that the pictures share. This module imports matplotlib."""

from typing import Any

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

RED, AMBER, BLUE, GREY, GRID = "#c0392b", "#d99a00", "#2a6fb0", "#555b63", "#e3e5e8"
FONT = 9.0
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # Names stay text: no $...$, no TeX.


def text_width(text: str) -> float:
    """In inches. Wide characters are counted in full, since the font may lack them."""
    narrow = "".join(c if ord(c) < 0x2300 else "W" for c in text)
    return float(TextToPath().get_text_width_height_descent(narrow, FontProperties(size=FONT), False)[0]) / 72
