"""The statements as records, a DataFrame or CSV."""

import csv
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from ..advice.records import Support
from ..core.statement import Claim, fixed_by, kind_of
from .records import Report

COLUMNS = (
    *("x", "y", "given", "n", "test", "pvalue", "adjusted_pvalue", "effect_size", "effect_low", "effect_high"),
    *("strongest", "status", "reason", "threat", "effective_n", "kind", "fixed"),
)
_FIGURES = ("pvalue", "adjusted_pvalue", "effect_size", "effect_low", "effect_high")


def claim_fields(claim: Claim) -> dict[str, Any]:
    return {"x": claim.x, "y": claim.y, "given": claim.given, "kind": kind_of(claim), "fixed": fixed_by(claim)}


def records(report: Report) -> list[dict[str, Any]]:
    shared = {"test": report.settings["test"]}
    return [
        {name: fields[name] for name in COLUMNS}
        for row in report.findings.rows
        for fields in [claim_fields(row.statement) | vars(row) | shared | {"threat": report.is_threat(row)}]
    ]


def to_frame(report: Report) -> Any:
    import pandas as pd

    rows = records(report)
    # An untestable statement has no figures: pandas.NA, rather than a NaN that could pass for a failed computation.
    kinds: dict[str, Any] = dict.fromkeys(
        _FIGURES, float if all(row["pvalue"] is not None for row in rows) else "Float64"
    )
    kinds |= {"n": int, "threat": "boolean", "effective_n": "Int64"}
    return pd.DataFrame(
        {name: pd.Series([row[name] for row in rows], dtype=kinds.get(name, object)) for name in COLUMNS}
    )


def edges_frame(edges: Sequence[Support]) -> Any:
    import pandas as pd

    names = ("edge", "effect_size", "pvalue", "status", "effect_low", "effect_high", "statement", "reason")
    figure = float if all(edge.pvalue is not None for edge in edges) else "Float64"
    return pd.DataFrame(
        {
            name: pd.Series([getattr(edge, name) for edge in edges], dtype=figure if name in _FIGURES else object)
            for name in names
        }
    )


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write rows whose cells are numbers, text or tuples of names. No cell can be taken for a formula."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, tuple):
        value = ", ".join('"' + n.replace('"', '""') + '"' if "," in n or '"' in n else n for n in map(str, value))
    if isinstance(value, str) and (value.lstrip()[:1] in ("=", "+", "-", "@") or value[:1] in ("\t", "\r")):
        return "'" + value
    return value
