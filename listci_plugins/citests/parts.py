"""Split a statement's members by how the sampling lets each be compared with ``x``."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..data.columns import Column
from ..data.sample import Sample, renumber
from ..data.sampling import MIN_GROUPS, MIN_SERIES_ROWS
from ..data.table import Table
from .projector import Projector
from .protocol import UntestableError
from .scores import DRIFT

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
        part = Part(columns, given, sample, None)
        if within:  # What all series share in one period is swept out too.
            periods = [sampling.period] if sampling.period and timed and time not in given else []
            part = Part(columns, [column for column in given if column is not groups] + periods, sample, groups)
        if sampling.is_serial and not {time, sampling.period} & {x, *part.given}:
            skipped |= {column: DRIFT for column in _adrift(x, part) if column is not time}
        if left := [column for column in columns if column not in skipped]:
            yield part._replace(members=left)


def _adrift(x: Column, part: Part) -> list[Column]:
    """The members that wander as ``x`` does, and still do after a regression (Granger and Newbold 1974).

    No test of such a pair holds its level: other wandering columns can fit a part of any random walk by chance.
    """
    sample, rows = part.sample, part.sample.rows
    means = Projector(renumber(part.sweep.codes[rows]) if part.sweep else np.zeros(sample.size, dtype=np.intp))

    def wanders(column: Column) -> bool:
        return column.levels > 1 and sample.wanders(means.residual(column.features(rows, 1))[0])

    if not wanders(x):
        return []
    wandering = [x, *filter(wanders, part.members)]
    fit = means.extended(np.vstack([np.empty((0, sample.size)), *(column.linear(rows) for column in part.given)]))
    adrift = [column for column in wandering if sample.persists(fit.residual(column.linear(rows)[:1].copy())[0])]
    return adrift[1:] if x in adrift else []


def check_pieces(sample: Sample) -> None:
    if sample.groups is not None and sample.pieces < MIN_GROUPS:
        raise UntestableError(f"only {sample.pieces} groups, and at least {MIN_GROUPS} are needed")
    if sample.groups is None and sample.is_clustered and sample.size < MIN_SERIES_ROWS:
        raise UntestableError(f"only {sample.size} rows in time, and at least {MIN_SERIES_ROWS} are needed")
    if sample.weights is not None and sample.pieces < MIN_GROUPS:
        raise UntestableError(f"the weights leave only {sample.pieces} effective rows")
