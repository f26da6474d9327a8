"""The kinds of array. A matrix holds one function of the rows to a row, so its shape is (functions, rows)."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Array: TypeAlias = NDArray[Any]
Rows: TypeAlias = Array | slice
ALL = slice(None)


def chunks(rows: int, size: int = 8192) -> list[slice]:
    """Stretches of rows that fit the processor's cache."""
    return [slice(start, start + size) for start in range(0, rows, size)]


def mix(keys: Array) -> Array:
    """SplitMix64's finaliser."""
    keys = (keys ^ keys >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ keys >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(keys ^ keys >> np.uint64(31))
