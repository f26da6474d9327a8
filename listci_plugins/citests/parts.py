"""Split a statement's members by how the sampling lets each be compared with ``x``."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..data.columns import Column
from ..data.sample import Sample
from ..data.sampling import MIN_GROUPS, MIN_SERIES_ROWS
from ..data.table import Table
from .protocol import UntestableError

GROUPING = "names the groups, whose shared influences groups= allows"


class Part(NamedTuple):
    members: list[Column]
    given: list[Column]
    sample: Sample
    """Of the rows that have ``x`` and ``given``."""
    sweep: Column | None
    """The groups, if their means are to be taken out."""


def split(
    table: Table, x: Column, members: Sequence[Column], given: list[Column], skipped: dict[Column, str]
) -> Iterator[Part]:
    """Two columns that vary within groups are compared there, at equal times. Those that don't are compared across."""
    sampling, rows = table.sampling, table.complete([x, *given])
    groups, time = sampling.groups, sampling.time
    if x is groups:
        raise UntestableError(f"{x.name!r}: {GROUPING}")
    kinds: dict[tuple[bool, bool, bool], list[Column]] = {}
    for column in members:
        if column is groups:
            skipped[column] = GROUPING
            continue
        across = all(other.leaders is not None for other in (x, column, *given))
        within = x in sampling.swept and column in sampling.swept
        kinds.setdefault((across, within, within and time is not None and time not in (x, column)), []).append(column)
    for (across, within, timed), columns in kinds.items():
        sample = sampling.one_row_a_group(rows) if across else sampling.sample(rows, table.count(rows))
        check_pieces(sample)
        if not within:
            yield Part(columns, given, sample, None)
        else:  # What all series share in one period is swept out too.
            periods = [sampling.period] if sampling.period and timed and time not in given else []
            yield Part(columns, [column for column in given if column is not groups] + periods, sample, groups)


def check_pieces(sample: Sample) -> None:
    if sample.groups is not None and sample.pieces < MIN_GROUPS:
        raise UntestableError(f"only {sample.pieces} groups, and at least {MIN_GROUPS} are needed")
    if sample.groups is None and sample.is_clustered and sample.size < MIN_SERIES_ROWS:
        raise UntestableError(f"only {sample.size} rows in time, and at least {MIN_SERIES_ROWS} are needed")
    if sample.weights is not None and sample.pieces < MIN_GROUPS:
        raise UntestableError(f"the weights leave only {sample.pieces} effective rows")
