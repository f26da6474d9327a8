"""What a test of conditional independence is asked, and what it answers."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

MIN_FREE_ROWS = 12  # Rows that must be left once the conditioning set has taken its degrees of freedom.


class Query(NamedTuple):
    """Is ``x`` independent of ``y`` given ``given``? The numbers are columns of the table."""

    x: int
    y: tuple[int, ...]
    given: tuple[int, ...]


class Member(NamedTuple):
    """How strongly one member of ``y`` depends on ``x``."""

    column: int
    pvalue: float
    effect: float
    error: float
    """The standard error of ``effect``."""
    rows: int
    checked: bool = True
    """False if the figures come from a screen that may overstate them."""


@dataclass(frozen=True)
class Outcome:
    """``pvalue`` is None if nothing could be tested. ``reason`` says why, or which members were left out."""

    pvalue: float | None
    rows: int
    members: tuple[Member, ...] = ()
    reason: str = ""


class UntestableError(Exception):
    """The data can't support a test. The message is the reason."""


class CITest(Protocol):
    @property
    def name(self) -> str: ...

    def run(self, query: Query) -> Outcome:
        """Test one statement, or raise `UntestableError`. The answer may not depend on earlier calls."""
        ...
