"""What a test of conditional independence is asked, and what it answers."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ..core.statement import Constraint

if TYPE_CHECKING:
    from .sizes import Size

MIN_FREE_ROWS = 12  # Rows that must be left once the conditioning set has taken its degrees of freedom.


class Query(NamedTuple):
    """Is ``x`` independent of ``y`` given ``given``? The numbers are columns of the table."""

    x: int
    y: tuple[int, ...]
    given: tuple[int, ...]
    level: float
    """A p-value of at least this decides nothing in the corrected run, so it may be a rough one."""
    constraint: Constraint | None = None
    """If given, this is to be tested in place of the independence."""


class Member(NamedTuple):
    """How strongly one member of ``y`` depends on ``x``."""

    column: int
    pvalue: float
    size: "Size"
    rows: int
    effective: int
    """The groups, or the number of independent rows that the rows are worth."""
    checked: bool = True
    """False if the figures come from a screen that may overstate them."""


@dataclass(frozen=True)
class Outcome:
    """``pvalue`` is None if nothing could be tested. ``reason`` says why, or which members were left out."""

    pvalue: float | None
    members: tuple[Member, ...] = ()
    reason: str = ""
    degenerate: tuple[int, ...] = ()
    """The members that no test could take: they are constant, or determined by the conditioning set."""
    labelled: tuple[Hashable, ...] = ()
    """The names of the numeric conditioning columns whose many values were taken as labels."""
    is_screened_only: bool = False
    """If so, it is also the answer at any other level up to its p-value."""


class UntestableError(Exception):
    """The data can't support a test. The message is the reason."""


class DegenerateError(UntestableError):
    """Nor could they support any other: a column is constant, or determined by the conditioning set."""


class CITest(Protocol):
    @property
    def name(self) -> str: ...

    def run(self, query: Query) -> Outcome:
        """Test one statement, or raise `UntestableError`. The answer may not depend on earlier calls."""
        ...
