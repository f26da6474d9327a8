"""Turn the ``test`` argument into a test."""

from typing import Any

from ..data.table import Table
from .auto import AutoTest
from .discrete import DiscreteTest
from .function import FunctionTest
from .kci import KernelTest
from .linear import LinearTest
from .pgmpy import PgmpyTest, pgmpy_tests
from .protocol import CITest

_CHOICES = "Choose 'auto', 'linear', 'discrete', 'kci', one of pgmpy's tests, or a function (x, y, z) -> p."


def make_test(test: Any, table: Table, regressor: Any, seed: int, sandwich: bool) -> CITest:
    name = test.lower() if isinstance(test, str) else None
    if name == "auto":
        return AutoTest(table, regressor, seed)
    if regressor is not None:
        raise ValueError("regressor= works with test='auto' only.")
    if name == "linear":
        return LinearTest(table, sandwich)
    if name == "discrete":
        return DiscreteTest(table)
    if name == "kci":
        return KernelTest(table, seed)
    if name is not None:
        try:
            known = pgmpy_tests()
        except ImportError as error:
            raise ValueError(f"Unknown test {test!r}. {_CHOICES} {error}") from None
        if name not in known:
            raise ValueError(f"Unknown test {test!r}. {_CHOICES} pgmpy has {', '.join(known)}.")
        return PgmpyTest(table, seed, known[name])
    if hasattr(test, "run_test") and hasattr(test, "get_class_tag"):
        return PgmpyTest(table, seed, test)
    if callable(test):
        return FunctionTest(table, seed, test)
    hint = " A scikit-learn model goes in regressor=." if hasattr(test, "predict") else ""
    raise ValueError(f"Unknown test {test!r}. {_CHOICES}{hint}")
