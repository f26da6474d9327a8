"""pgmpy's tests, by name or as an instance. They take single columns, so the members of ``y`` go one by one."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..data.arrays import Array
from ..data.columns import Column
from ..data.table import Table
from ..errors import DataError, require
from .external import ExternalTest

# These two don't return the p-value of a test whose null hypothesis is independence.
_UNSUITABLE = ("pearsonr_equivalence", "independence_match")


def pgmpy_tests() -> dict[str, Any]:
    module = require("pgmpy.ci_tests", "pgmpy", "A test of pgmpy's")
    classes = [getattr(module, name) for name in module.__all__ if name[0].isupper()]
    return {cls.get_class_tag("name"): cls for cls in classes}


class PgmpyTest(ExternalTest):
    takes_blocks = False
    factory: Any

    def __init__(self, table: Table, seed: int, test: Any) -> None:
        """``test`` is a class, or an instance whose settings are used on the data being checked."""
        super().__init__(table, seed)
        self.factory = type(test) if (is_instance := not isinstance(test, type)) else test
        self.settings = test.get_params(deep=False) if is_instance else {}
        self.settings.pop("data", None)
        self.name = test.get_class_tag("name") or self.factory.__name__
        if self.name in _UNSUITABLE:
            raise ValueError(f"pgmpy's {self.name} does not test the null hypothesis of independence. Choose another.")
        accepted = tuple(test.get_class_tag("data_types") or ())
        self._numbers_only = accepted == ("continuous",)
        for column in table.columns:
            if self._numbers_only and column.is_label and column.levels > 2:
                raise DataError(f"Column {column.name!r} holds labels, which {self.name} can't take. Use test='auto'.")
            if accepted == ("discrete",) and not column.is_label and column.levels > max(table.rows // 3, 10):
                raise DataError(f"Column {column.name!r} is continuous, which {self.name} can't take. Use test='auto'.")

    def pvalue(self, x: Column, y: Sequence[Column], given: Sequence[Column], rows: Array) -> float:
        frame = pd.DataFrame({f"v{k}": self._values(column, rows) for k, column in enumerate([x, *y, *given])})
        test = self.factory(data=frame, **self.settings)
        return float(test.run_test("v0", "v1", list(frame.columns[2:]))[1])

    def _values(self, column: Column, rows: Array) -> Any:
        codes = column.codes[rows]
        if not column.is_label:
            return column.values[codes]
        return codes.astype(float) if self._numbers_only else pd.Categorical(codes)
