"""What a statsmodels formula was made from: the columns behind each of its regressors, and the rows that it used.

A formula is only read, and never evaluated. So the names of the caller's own, and the knots of splines, stay as they
were when the model was fitted.
"""

import ast
import re
from collections.abc import Collection, Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..data.frames import as_frame
from ..errors import DataError

Names = tuple[Hashable, ...]


def read_regressors(model: Any, columns: Collection[Hashable]) -> tuple[list[Names], set[Hashable]]:
    """Return the columns behind each regressor, and those that ``C()`` makes categorical.

    A regressor's name says which factors it has. The slices of the terms don't, once phreg has dropped its intercept.
    """
    spec = getattr(model.data, "model_spec", None) or model.data.design_info
    codes = (getattr(factor, "code", None) or factor.expr for term in spec.terms for factor in term.factors)
    factors = {code: columns_in(code, columns) for code in codes if code != "1"}
    regressors = []
    for name in model.data.orig_exog.columns:
        own = (code for code in factors if re.search(rf"(^|:){re.escape(code)}(\[|:|$)", name))
        regressors.append(tuple(dict.fromkeys(column for code in own for column in factors[code])))
    return regressors, {names[0] for code, names in factors.items() if is_category(code)}


def is_category(code: str) -> bool:
    """Say whether a factor makes one column categorical, as ``C(stage)`` does."""
    return re.match(r"C\((\w+|Q\(.*?\)|`.*?`)\s*[,)]", code) is not None


def columns_in(code: str, columns: Collection[Hashable]) -> Names:
    """Return the columns that a factor such as ``np.log(income)`` names. One that names none stands for itself."""
    if code in columns:
        return (code,)
    try:
        tree = ast.parse(re.sub(r"`(.*?)`", lambda quoted: f"Q({quoted[1]!r})", code.strip()), mode="eval")
    except SyntaxError:
        return (code,)
    return tuple(dict.fromkeys(name for name in _names(tree, columns) if name in columns)) or (code,)


def _names(node: ast.AST, columns: Collection[Hashable]) -> Iterator[Hashable]:
    """The names that could be columns: ``age``, ``Q("age")``, ``data.age`` and ``data["age"]``, but no function's."""
    match node:
        case ast.Name(id=name) | ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)]):
            yield name
        case ast.Attribute(ast.Name(id=table), name) | ast.Subscript(ast.Name(id=table), ast.Constant(value=name)):
            yield table if table in columns else name
        case ast.Call(func=function, args=arguments, keywords=keywords):
            is_method = isinstance(function, ast.Attribute)  # As in age.clip(20, 80).
            for part in (*([function.value] if is_method else []), *arguments, *keywords):  # type: ignore[attr-defined]
                yield from _names(part, columns)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _names(child, columns)


def read_rows(model: Any, further: Any) -> tuple[Any, Any]:
    """Return a copy of a model's table, numbered from 0, and the numbers of the rows that the model used.

    Its other rows are those that were dropped for missing cells. It has any columns that only ``further`` has.
    """
    table = as_frame(model.data.frame)
    if further is not None and _lacks_only_incomplete_rows(table, further):
        table = further
    used = _find_rows(model, table, model.data.orig_exog.index)
    if further is not None:
        table = _with_columns(table, further, used)
    table = table.reset_index(drop=any(name is None or name in table for name in table.index.names)).copy()
    for arrays in (model.data.orig_endog, model.data.orig_exog):  # A formula may also name the caller's own arrays.
        for name in arrays.columns:
            if name.isidentifier() and name != "Intercept" and name not in table:
                table[name] = pd.Series(arrays[name].to_numpy(), used)
    return table, used


def on_every_row(values: Any, table: Any, used: Any) -> Any:
    """Extend values that a model holds for the rows that it ``used`` to its whole table. None if no column gives them.

    They may be a column, or rise or fall with one, as its logarithm does. A dropped row then takes the value of the
    next used row in that column's order.
    """
    if len(used) == len(table):
        return pd.Series(values, used).sort_index()
    if (name := column_holding(values, table.loc[used])) is not None:
        return table[name]
    for _, column in table.select_dtypes(["number", "bool"]).items():
        if moves_with(column[used], values):
            in_order = pd.Series(values, used).reindex(column.dropna().sort_values().index)
            return in_order.bfill().ffill().reindex(table.index)
    return None


def column_holding(values: Any, rows: Any) -> Hashable:
    """Return the name of the first column that holds just these values, or None."""
    complete = (name for name, column in rows.items() if column.notna().all())
    return next((name for name in complete if np.array_equal(rows[name], values)), None)


def moves_with(column: Any, values: Any) -> bool:
    """Say whether some values are a function of a column of numbers, which never falls or never rises."""
    if column.dtype.kind not in "iufb" or column.isna().any():
        return False
    by_number = pd.Series(np.asarray(values)).groupby(column.to_numpy(float))
    steps = by_number.first()
    return bool(by_number.nunique().max() == 1 and (steps.is_monotonic_increasing or steps.is_monotonic_decreasing))


def changed_columns(model: Any, rows: Any) -> list[Hashable]:
    """Return the columns that no longer hold what the model was fitted on."""
    fitted = (column for arrays in (model.data.orig_endog, model.data.orig_exog) for column in arrays.items())
    now = ((name, then, pd.to_numeric(rows[name], errors="coerce")) for name, then in fitted if name in rows)
    return [name for name, then, values in now if not np.allclose(values.to_numpy(float, na_value=np.nan), then)]


def _find_rows(model: Any, frame: Any, labels: Any) -> Any:
    """Their places in the model's table. Where labels repeat, the rows that were dropped must tell."""
    if _holds(frame, labels):
        return frame.index.get_indexer(labels)
    written = [*read_regressors(model, frame.columns)[0], *(columns_in(one, frame) for one in model.data.orig_endog)]
    is_complete = frame[list({name for names in written for name in names if name in frame})].notna().all(axis=1)
    kept = np.setdiff1d(np.arange(len(frame)), getattr(model.data, "missing_row_idx", []))
    for places in (kept, np.flatnonzero(is_complete)):  # GEE keeps no record of them.
        if frame.index[places].equals(labels):
            return places
    raise DataError("The rows of the fit can't be found in its data, which may have changed since. Fit it again.")


def _holds(frame: Any, labels: Any) -> bool:
    return bool(frame.index.is_unique and labels.isin(frame.index).all())


def _lacks_only_incomplete_rows(table: Any, whole: Any) -> bool:
    """mixedlm keeps no trace of the rows that it drops, and nor does a user's own dropna()."""
    if not (table.index.is_unique and _holds(whole, table.index) and set(table) <= set(whole)):
        return False
    is_same = whole.loc[table.index, list(table)].astype(object).equals(table.astype(object))
    return bool(is_same and whole.drop(index=table.index)[list(table)].isna().any(axis=1).all())


def _with_columns(table: Any, others: Any, used: Any) -> Any:
    if not others.index.equals(table.index):
        others = others.reindex(table.index) if _holds(others, table.index[used]) else None
    shared = [] if others is None else [name for name in table if name in others]
    agree = [table[name].iloc[used].astype(object).equals(others[name].iloc[used].astype(object)) for name in shared]
    if others is None or 2 * sum(agree) < len(shared):  # A few may have been recoded for the fit.
        raise DataError(
            "data= does not hold the rows of the fit under the same index. Fit the model on the whole table, and leave "
            "data= out."
        )
    return pd.concat([table, others.drop(columns=shared).set_axis(table.index)], axis=1)
