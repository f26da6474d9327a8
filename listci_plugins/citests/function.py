"""A user's function ``(x, y, z) -> p`` on arrays, such as the tests of DoWhy's ``gcm``."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..data.arrays import Array
from ..data.columns import Column
from ..data.table import Table
from .external import ExternalTest


class FunctionTest(ExternalTest):
    def __init__(self, table: Table, seed: int, function: Callable[..., Any]) -> None:
        super().__init__(table, seed)
        self.function = function
        self.name = getattr(function, "__name__", type(function).__name__)
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            parameters = []
        self._wants_none = len(parameters) > 2 and parameters[2].default is None

    def pvalue(self, x: Column, y: Sequence[Column], given: Sequence[Column], rows: Array) -> float:
        rows = rows[np.argsort(self.table.source_rows[rows])]
        z = None if self._wants_none and not given else _matrix(given, rows)
        answer: float = self.function(_matrix([x], rows), _matrix(y, rows), z)
        return answer


def _matrix(columns: Sequence[Column], rows: Array) -> Array:
    """One row to a row of the data. Numbers are floats; labels are text, in an array of objects."""
    is_text = [column.values.dtype == object for column in columns]
    matrix = np.empty((len(rows), len(columns)), dtype=object if any(is_text) else float)
    for k, column in enumerate(columns):
        values = np.array(list(map(str, column.values)), dtype=object) if is_text[k] else column.values
        matrix[:, k] = values[column.codes[rows]]
    return matrix
