"""Look for signs that the rows are no simple random sample, for those who don't know to say so.

These are warnings. They never change a verdict.
"""

import re
from collections.abc import Hashable, Iterator
from itertools import chain, islice
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.fft import dct, idct
from scipy.special import fdtrc, ndtri

from ..citests.projector import Projector, orthonormaliser
from ..data.arrays import ALL, Array, Floats
from ..data.sampling import MIN_GROUPS
from ..data.series import curves, normal_scores
from ..data.table import Table, cells
from .records import Findings, Row
from .study import Study

_ROWS, _COLUMNS, _VIOLATIONS = 20_000, 40, 3  # The file's first rows, unused columns, and worst violations: for speed.
_ROWS_IN_ORDER = 3000  # Enough, where no unused column could tie rows that lie far apart.
_CHANCE = 1e-3  # For each of the two residuals.
_MATERIAL = 0.02  # The least rise in a sum's variance that counts. With many rows, less would be clear too.
_PLAUSIBLE, _GROSS = 20.0, 0.4  # A chi-squared that chance could give; and a rise that matters to any test.
_FEW_VALUES = 12  # A column with no more is often a trait, so it is named only if it can explain the violation.
_LARGEST = 0.4  # Of the rows. A column with a commoner value is a trait, and names no sites or people.
_SLOW_WAVES = 20  # What follows these in the file's order may be due to sorting.
_LAGS = 4
_REPEATED = 0.2  # The share of the distinct rows that must repeat.
_COUNTS = re.compile(r"(.*[_. ])?(n|counts?|freq(uency)?|cases)", re.IGNORECASE)
_WEIGHTS = re.compile(
    r"(.*[_. ])?(p|f|samp(le|ling)?|survey|per|hh)?(w|wts?|wgts?|weights?)|ipw|wt[a-z].*", re.IGNORECASE
)
_UNEVEN = 0.3  # The coefficient of variation below which weights change little. Body weights stay below it.


class _Pair(NamedTuple):
    """A violation's two residuals in the file's order, given the graph's other columns: (2, rows)."""

    plain: Floats
    apart: Floats
    """Each given the other one too, so that sorting the rows by any column leaves no trace in both."""
    material: float
    """The least by which sharing must raise a sum's variance to explain the violation."""


def suspect_design(study: Study, findings: Findings, frame: Any) -> Iterator[str]:
    table, given = study.table, study.options.design
    taken = {*table.source_columns.values()}
    spare = [name for at, name in enumerate(frame.columns) if at not in taken and name not in findings.diagram.hidden]
    if note := _count_table(table, frame, spare[:_COLUMNS]):  # Such a table is balanced, and would falsely pass.
        yield note
    elif findings.violations:
        unused = {name: frame[name].iloc[:_ROWS] for name in spare[:_COLUMNS]}
        if frame.index.names != [None] or frame.index.dtype.kind == "M":
            unused |= {
                name or "": pd.Series(frame.index.get_level_values(at)[:_ROWS])
                for at, name in enumerate(frame.index.names)
            }
        unused = {name: _plain(series) for name, series in unused.items() if series.notna().all()}
        if not {"groups", "time"} & set(given):
            pairs = _residuals(study, findings.violations[:_VIOLATIONS], _ROWS if unused else _ROWS_IN_ORDER)
            yield from filter(None, [_grouped(pairs, unused) or _repeated(table) or _serial(pairs, unused)])
        if "weights" not in given:
            yield from filter(None, [_weighted(unused)])


def _plain(series: Any) -> Any:
    """A file's unused cells are still text. Make them numbers or dates, if they are."""
    if series.dtype.kind in "biufM":
        return series
    text = series.astype(str)
    if (
        re.match(r"\d{4}-\d\d", text.iloc[0])
        and (dates := pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)).notna().all()
    ):
        return dates
    is_number = text.iloc[:1].str.fullmatch(r"[-+]?[\d.]+").all() and series.dtype != "category"
    return numbers if is_number and (numbers := pd.to_numeric(text, errors="coerce")).notna().all() else text


def _residuals(study: Study, violations: list[Row], size: int) -> list[_Pair]:
    """On the file's first ``size`` rows. All regressions are read off one matrix of cross-products."""
    table = study.table
    rows = np.flatnonzero(table.source_rows < size)
    rows = rows[np.argsort(table.source_rows[rows])]
    ends = [(row.subject, row.strongest) for row in violations]
    nodes = dict.fromkeys([*chain(*ends), *chain(*(row.statement.given for row in violations)), *study.nodes])
    columns = [
        table.columns[study.number[node]] for node in islice(nodes, min(_COLUMNS, 2 * len(ends) + len(rows) // 10))
    ]
    most = max(1, min(3, len(rows) // (20 * len(columns))))
    features = [column.features(rows, min(column.width, most)) for column in columns]
    owners = np.repeat(np.arange(len(columns)), list(map(len, features)))
    terms = np.vstack(features)
    terms -= terms.mean(axis=1, keepdims=True)
    gram, place = terms @ terms.T, list(nodes).index

    def residual(own: int, *left_out: int) -> Floats:
        used, target = np.flatnonzero(~np.isin(owners, [own, *left_out])), int(np.argmax(owners == own))
        basis, weights = orthonormaliser(gram[np.ix_(used, used)], gram.diagonal()[used]), np.zeros(len(terms))
        weights[used], weights[target] = -basis.T @ (basis @ gram[used, target]), 1
        return np.asarray(weights @ terms)

    def pair(row: Row) -> _Pair:
        a, b = place(row.subject), place(row.strongest)
        excess = float(ndtri(max(row.pvalue or 0.0, 1e-300) / 2)) ** 2 / _PLAUSIBLE - 1
        material = max(excess, _MATERIAL)
        return _Pair(np.array([residual(a, b), residual(b, a)]), np.array([residual(a), residual(b)]), material)

    return list(map(pair, violations))


def _grouped(pairs: list[_Pair], unused: dict[Hashable, Any]) -> str:
    found: dict[Hashable, float] = {}
    for name, series in unused.items():
        if series.dtype.kind in "iuf" and (series.min() < 0 or (series % 1).any()):  # A measurement names nothing.
            continue
        codes, values = pd.factorize(series, sort=series.dtype.kind in "iuf")
        if not MIN_GROUPS <= len(values) <= 0.9 * len(codes) or np.bincount(codes).max() > _LARGEST * len(codes):
            continue
        # A number may be a cause that was left out. Only what its smooth curves miss is a sign of groups.
        score = normal_scores(np.bincount(codes))[codes]
        smooth = Projector(0 * codes).extended(curves(score, min(len(values) // 4, 6) * (series.dtype.kind in "iuf")))
        groups, between = Projector(codes), len(values) - 1 - smooth.width
        gross = _GROSS if len(values) > _FEW_VALUES else np.inf
        for pair in pairs:
            total, within = ((fit.residual(pair.plain) ** 2).sum(axis=1) for fit in (smooth, groups))
            ratio = (total - within) / between / np.maximum(within / groups.free, 1e-12 * total + 1e-300)
            size = len(codes) / len(values)
            shares = np.maximum(ratio - 1, 0) / (ratio + size - 1)  # Fisher's intraclass correlations.
            if fdtrc(between, groups.free, ratio.min()) < _CHANCE and (raised := (size - 1) * shares.prod()) > min(
                pair.material, gross
            ):
                found[name] = max(found.get(name, 0.0), raised)
    if not found:
        return ""
    name = max(found, key=found.__getitem__)
    return (
        f"Rows with the same {name!r} share their residuals, so they may not be independent, and that alone can refute "
        f"a true graph. If it names sites, people or clusters, pass groups={_spell(name)}."
    )


def _repeated(table: Table) -> str:
    """Rows that are equal where no two should be, or that all occur a multiple of some number of times."""
    copies = np.unique(
        sum((c.codes.astype(np.int64) + 1) * k for c, k in zip(table.columns, _multipliers(table), strict=True)),
        return_counts=True,
    )[1]
    fine = sum(column.levels >= len(copies) / 2 for column in table.columns)
    if len(copies) < 12 or not (np.gcd.reduce(copies) > 1 or (fine > 1 and (copies > 1).mean() >= _REPEATED)):
        return ""
    return (
        f"Only {len(copies):,} of the {table.rows:,} rows are distinct, and repeats alone can refute a true graph. "
        'Drop the copies, or name the unit of each row in a column and pass it, as in groups="unit".'
    )


def _multipliers(table: Table) -> Array:
    """Large odd multipliers, with which different rows have different sums."""
    return np.random.RandomState(0).randint(1 << 40, 1 << 62, len(table.columns), dtype=np.int64) | 1


def _serial(pairs: list[_Pair], unused: dict[Hashable, Any]) -> str:
    clocks = {name: series for name, series in unused.items() if series.dtype.kind in "iufM" and series.is_unique}
    for name in sorted(
        clocks,
        key=lambda name: (
            clocks[name].dtype.kind != "M",
            not re.search("time|da[yt]|month|year|week", str(name).lower()),
        ),
    ):
        order, is_date = np.asarray(clocks[name].argsort()), clocks[name].dtype.kind == "M"
        if any(
            _follows(pair.plain[:, order], 0) if is_date else _follows(pair.apart[:, order], _SLOW_WAVES)
            for pair in pairs
        ):
            option = f"pass time={_spell(name)}" if name != "" else 'make it a column and pass it, as in time="date"'
            return (
                f"Rows that are neighbours in {repr(name) if name != '' else 'the index'} share their residuals, and "
                f"that alone can refute a true graph. If they are a series, {option}."
            )
    if any(_follows(pair.apart, _SLOW_WAVES) for pair in pairs):
        return (
            "Neighbouring rows share their residuals, and that alone can refute a true graph. If they are a series, "
            'number them in a column and pass it, as in time="step". If they come in groups, pass groups=.'
        )
    return ""


def _follows(pair: Floats, slow: int) -> bool:
    """Whether both residuals correlate with their next few rows, beyond so many slow waves."""
    waves, rows = dct(pair, norm="ortho"), pair.shape[1]
    waves[:, : 1 + min(slow, rows // 50)] = 0
    left = idct(waves, norm="ortho")
    lagged = sum((left[:, lag:] * left[:, :-lag]).sum(axis=1) for lag in range(1, _LAGS + 1)) / _LAGS
    lagged = np.maximum(lagged / np.maximum((left**2).sum(axis=1), 1e-300), 0)
    is_clear = fdtrc(1, rows, lagged.min() ** 2 * rows * _LAGS) < 2 * _CHANCE
    return bool(is_clear and 2 * _LAGS * lagged.prod() > _MATERIAL)


def _weighted(unused: dict[Hashable, Any]) -> str:
    for name, series in unused.items():
        if (
            _WEIGHTS.fullmatch(str(name))
            and series.dtype.kind in "iuf"
            and series.min() >= 0
            and series.std() > _UNEVEN * series.mean()
        ):
            return (
                f"Column {name!r} looks like sampling weights. A sample that favours some values can refute a true "
                f"graph. If that is what it holds, pass weights={_spell(name)}."
            )
    return ""


def _count_table(table: Table, frame: Any, spare: list[Hashable]) -> str:
    """A table with one row for each combination of labels, and a column of whole numbers."""
    if table.rows > _ROWS or any(
        column.present is not None or column.levels > max(table.rows / 2, 2) for column in table.columns
    ):
        return ""
    others = {name: _plain(frame[name]) for name in spare if frame[name].notna().all()}
    for name, series in others.items():
        if series.dtype.kind not in "iuf" or series.min() < 0 or (series % 1).any() or series.diff().nunique() < 3:
            continue
        is_named = bool(_COUNTS.fullmatch(str(name)))
        keys = pd.DataFrame({"": cells(table.columns, ALL, table.rows)[np.argsort(table.source_rows)]})
        if is_named:  # The table may cross more labels than the graph has.
            keys = pd.concat(
                [
                    keys,
                    *(
                        other.reset_index(drop=True)
                        for other in others.values()
                        if other.nunique() <= 12 and other is not series
                    ),
                ],
                axis=1,
            )
        is_full = table.rows >= prod(column.levels for column in table.columns) * (0.25 if is_named else 0.8)
        if is_full and not keys.duplicated().any():
            return (
                f"Each combination of values has one row, so this looks like a table of counts in {name!r}, but "
                f"each row was read as one unit. Expand it: data.loc[data.index.repeat(data[{_spell(name)}])]."
            )
    return ""


def _spell(name: Hashable) -> str:
    return f'"{name}"' if isinstance(name, str) and name.isprintable() and not {'"', "\\"} & set(name) else repr(name)
