"""The options of a run, checked before any work starts. `refute_graph` has their defaults, and explains them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from ..core.listing import EXTENDED, SEM, check_method
from ..core.statement import Node

CORRECTIONS = {
    "holm": "Holm",
    "bonferroni": "Bonferroni",
    "bh": "Benjamini-Hochberg",
    "by": "Benjamini-Yekutieli",
    "none": "no",
}

OWN_TESTS = ("auto", "linear", "discrete")


class _AtLeastTheCover(int):
    """The default of ``max_tests``. Unlike a number that the user gives, it stretches to hold the whole cover."""


DEFAULT_MAX_TESTS = _AtLeastTheCover(1000)
# Under a time limit alone, an exponential list is cut where no run could get to.
_TESTS_PER_SECOND, _MOST_PLANNED = 2000, 1_000_000


# These change no result, or are stored with the graph.
_NOT_STORED = ("latents", "n_jobs", "progress")


@dataclass(kw_only=True)
class Options:
    method: str
    test: Any
    alpha: float
    correction: str
    order: Iterable[Node] | None
    latents: Iterable[Node]
    unspecified: Iterable[Iterable[Node]]
    feedback: bool
    max_tests: int | None
    time_limit: float | None
    n_jobs: int | None
    random_state: int
    tolerance: float
    types: Mapping[Node, str]
    regressor: Any
    statements: Iterable[Any] | None
    treatment: Any
    outcome: Any
    adjustment: Any
    instrument: Any
    tiers: Iterable[Iterable[Node]] | None
    forbid: Iterable[Any]
    groups: Any
    time: Any
    weights: Any
    sample_size: int | None
    max_rows: int | None
    permutations: int
    progress: bool

    def __post_init__(self) -> None:
        check_method(self.method, (EXTENDED, SEM))
        self.types = {} if self.types is None else self.types
        given, self.correction = self.correction, str(self.correction).lower().removeprefix("fdr_")
        if self.correction not in CORRECTIONS:
            raise ValueError(f"Unknown correction {given!r}. Choose from {', '.join(map(repr, CORRECTIONS))}.")
        rules: list[tuple[str, type, Any, str]] = [
            ("alpha", Real, lambda v: 0 < v < 1, "a number between 0 and 1"),
            ("tolerance", Real, lambda v: 0 <= v < 1, "an effect size of at least 0 and below 1"),
            ("max_tests", Integral, lambda v: v > 0, "a positive whole number, or None"),
            ("time_limit", Real, lambda v: v > 0, "a positive number of seconds, or None"),
            ("n_jobs", Integral, lambda v: v != 0, "a whole number other than 0, or None"),
            ("random_state", Integral, lambda v: 0 <= v < 2**32, "a whole number from 0 to 2**32 - 1"),
            ("permutations", Integral, lambda v: v >= 0, "a whole number of at least 0"),
            ("sample_size", Integral, lambda v: v > 1, "a whole number above 1, or None"),
            ("max_rows", Integral, lambda v: v > 0, "a positive whole number, or None"),
            ("types", Mapping, lambda v: True, "a dict from names to 'numeric' or 'label'"),
        ]
        for name, kind, holds, wanted in rules:
            value = getattr(self, name)
            if value is None and wanted.endswith("None"):
                continue
            if isinstance(value, bool) or not isinstance(value, kind) or not holds(value):
                raise ValueError(f"{name} must be {wanted}, not {value!r}.")

        self._check_combinations()

    def _check_combinations(self) -> None:
        """What can't be honoured is refused by name, never ignored."""
        test = self.test.lower() if isinstance(self.test, str) else None
        given = {
            "test": test not in ("auto", "linear"),
            "regressor": self.regressor is not None,
            "tolerance": self.tolerance > 0,
            "permutations": self.permutations > 0,
            "statements": self.statements is not None,
        }
        if self.method == SEM and any(given.values()):
            raise ValueError(
                f"method='sem' is one test of a linear model, and can't take {max(given, key=given.__getitem__)}=."
            )
        if self.sample_size is not None:
            if of_rows := self.design + ["max_rows"] * (self.max_rows is not None):
                raise ValueError(f"A matrix has no rows, so sample_size= can't go with {of_rows[0]}=.")
            if self.method == EXTENDED or (self.method != SEM and test != "linear"):
                raise ValueError(
                    "A matrix with sample_size= supports only test='linear', and method='sem' but not 'extended'."
                )
        own = test in OWN_TESTS
        if (design := self.design) and (not own or self.regressor is not None):
            what = "regressor=" if own else f"test={getattr(self.test, '__name__', self.test)!r}"
            raise ValueError(f"{what} assumes independent rows, so it can't honour {design[0]}=. Only {OWN_TESTS} do.")

    @property
    def design(self) -> list[str]:
        """The options that were given on how the rows were sampled."""
        return [name for name in ("groups", "time", "weights") if getattr(self, name) is not None]

    def stored(self) -> dict[str, Any]:
        """The options that a stored result keeps."""
        kept = {field.name: getattr(self, field.name) for field in fields(self) if field.name not in _NOT_STORED}
        return kept | {
            "alpha": float(self.alpha),
            "tolerance": float(self.tolerance),
            "feedback": bool(self.feedback),
            "time_limit": float(limit) if (limit := self.time_limit) and limit < float("inf") else None,
            "regressor": None if self.regressor is None else repr(self.regressor),
        }

    @property
    def budget(self) -> tuple[int | None, bool]:
        """The most statements to plan, and whether that stretches to hold the whole cover."""
        if self.time_limit is not None:
            reachable = int(min(1000 + _TESTS_PER_SECOND * self.time_limit, _MOST_PLANNED))
            if self.max_tests is None or self.max_tests > reachable:
                return reachable, True
        return self.max_tests, isinstance(self.max_tests, _AtLeastTheCover)
