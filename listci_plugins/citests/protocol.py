"""What a test of conditional independence is asked, and what it answers."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..core.statement import Constraint
from ..messages import Message, reasons
from ..messages.untestable import UntestableError
from ..sampling import Variable
from ..stats.combining import cauchy_combination
from .effect_sizes import EffectSize

MIN_RESIDUAL_DF = 12  # What must be left of the rows, once the conditioning set has taken its degrees of freedom.


class Query(NamedTuple):
    """Is ``x`` independent of ``y`` given ``given``? The numbers are positions in `Dataset.variables`."""

    x: int
    y: tuple[int, ...]
    given: tuple[int, ...]
    level: float
    """A significance level. A p-value of at least this can't make a violation once it is corrected, so it may be an
    approximate one."""
    constraint: Constraint | None = None
    """If given, this is to be tested in place of the independence."""

    @property
    def statement(self) -> tuple[object, ...]:
        """What is asked, apart from the level."""
        return self.x, self.y, self.given, self.constraint


class MemberResult(NamedTuple):
    """How strongly one member of ``y`` depends on ``x``."""

    number: int
    """The member's position in `Dataset.variables`."""
    pvalue: float
    size: EffectSize
    rows: int
    effective_rows: int
    """The groups, or the number of independent rows that the rows are worth."""
    is_final: bool = True
    """False if the figures come only from the default test's quick first pass, which may overstate them."""

    @property
    def strength(self) -> tuple[bool, float, float]:
        """Orders members: final figures count first, then a large effect, then a small p-value."""
        return self.is_final, self.size.value, -self.pvalue


class MemberTable(Sequence[MemberResult]):
    """The results of many members, as one array with a column for each figure. A record is made only when read.

    A graph of 1,000 nodes has half a million, of which the verdict reads one for each statement.
    """

    def __init__(self, *columns: ArrayLike) -> None:
        """Take the fields of `MemberResult` in their order, with those of the size in its place."""
        self._table = np.array(columns, dtype=float).T

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, position: Any) -> Any:
        return tuple(self)[position] if isinstance(position, slice) else self._record(self._table[position].tolist())

    def __iter__(self) -> Iterator[MemberResult]:
        return map(self._record, self._table.tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and tuple(self) == tuple(other)

    def strongest(self) -> MemberResult:
        _, pvalues, values, *_, is_final = self._table.T
        return self._record(self._table[np.lexsort((pvalues, -values, -is_final))[0]].tolist())

    @staticmethod
    def _record(row: list[float]) -> MemberResult:
        return MemberResult(int(row[0]), row[1], EffectSize(*row[2:7]), int(row[7]), int(row[8]), bool(row[9]))


@dataclass(frozen=True)
class CITestResult:
    """The answer to a `Query`."""

    pvalue: float | None
    """None if nothing could be tested."""
    members: Sequence[MemberResult] = ()
    reason: Message | None = None
    """Why nothing was tested, or which members were left out."""
    degenerate: tuple[int, ...] = ()
    """The members that no test could take: they are constant, or determined by the conditioning set."""
    taken_as_labels: tuple[Hashable, ...] = ()
    """The names of the numeric conditioning variables that got a mean for each of their many values."""
    pvalue_if_numeric: float | None = None
    """The p-value with those variables kept numeric, if only then the dependence is strong."""
    is_screened_only: bool = False
    """Whether a full run needed only the screen. Then it is also the answer at any other level up to its p-value."""
    retests: tuple[Message, ...] = ()
    """If a first test found a dependence and this is the answer of a second, what that allowed for."""
    members_before_slopes: Sequence[MemberResult] = ()
    """What the first test found, if the second gave each group a slope of its own."""

    def strongest_member(self) -> MemberResult:
        """Return the member with the greatest `MemberResult.strength`."""
        if isinstance(self.members, MemberTable):
            return self.members.strongest()
        return max(self.members, key=lambda member: member.strength)


class CITest(Protocol):
    """A test offers two answers to a query. Each may raise `UntestableError`, and neither depends on earlier calls."""

    @property
    def name(self) -> str: ...

    @property
    def is_slow(self) -> bool:
        """Whether a full run costs far more than a built-in test's, so that it should be asked for sparingly."""
        ...

    def run(self, query: Query) -> CITestResult:
        """Test one statement in full."""
        ...

    def screen(self, query: Query) -> CITestResult:
        """Take a quick first look, which may overstate a dependence. It orders a search, and decides nothing."""
        ...


Ask = Callable[[Query], CITestResult]
"""A test's `run`, or its `screen`."""


def answer(ask: Ask, query: Query) -> CITestResult:
    """Put a query to a test. If the statement is untestable, return the reason as its result."""
    try:
        return ask(query)
    except UntestableError as error:
        return CITestResult(None, reason=error.reason)


def merge_results(parts: Sequence[tuple[float, CITestResult]]) -> CITestResult:
    """Join the results for some blocks of members, each with its share of the significance level.

    Of a member that is in two blocks, the result with the smaller p-value is kept.
    """
    results = [result for _, result in parts]
    tested = [(result.pvalue, share) for share, result in parts if result.pvalue is not None]
    members = sorted((member for result in results for member in result.members), key=lambda member: -member.pvalue)
    whys = [result.reason for result in results if result.reason]
    return CITestResult(
        cauchy_combination(*zip(*tested, strict=True)) if tested else None,
        tuple(sorted({member.number: member for member in members}.values(), key=lambda member: member.number)),
        reasons.several(whys) if whys else None,
        tuple(number for result in results for number in result.degenerate),
        tuple(name for result in results for name in result.taken_as_labels),
        min((result.pvalue_if_numeric for result in results if result.pvalue_if_numeric is not None), default=None),
        retests=tuple(dict.fromkeys(retest for result in results for retest in result.retests)),
        members_before_slopes=tuple(member for result in results for member in result.members_before_slopes),
    )


def explain_skipped(skipped: Mapping[Variable, Message]) -> Message | None:
    """Word the reasons for which members were left out, if any were."""
    if not skipped:
        return None
    return reasons.by_column({variable.name: why for variable, why in skipped.items()})
