"""Test the fit of a graph as a linear model."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from ..citests.parts import check_pieces
from ..citests.projector import Projector
from ..citests.protocol import UntestableError
from ..citests.rowwise import linear_basis
from ..citests.scores import DRIFT
from ..core.graph import MixedGraph
from ..core.statement import Node
from ..data.arrays import Floats, chunks
from ..data.sample import Sample, renumber
from ..data.table import Table
from ..errors import DataError
from .linear_model import LinearModel, Solution

_MOST_COLUMNS = 80  # The covariances of the moments grow with the fourth power.
_COLLINEAR = 1e-9  # The least eigenvalue of the correlations.
_WORST = 5


class ModelFit(NamedTuple):
    statistic: float
    """The likelihood ratio."""
    df: int
    pvalue: float
    """Of the verdict: robust to uneven noise, if there are rows."""
    worst: list[tuple[Node, Node, float]]
    """The pairs whose correlations the model misses most, and by how much."""
    sample: Sample


def fit_model(table: Table, graph: MixedGraph, has_rows: bool) -> ModelFit:
    """Without ``has_rows``, the table only stands in for a covariance matrix, and the rows are taken as normal."""
    columns = table.columns
    if labels := [column.name for column in columns if column.is_label and column.levels > 2]:
        raise DataError(f"Column {labels[0]!r} holds labels, which method='sem' can't take. Use method='extended'.")
    if len(columns) > _MOST_COLUMNS:
        raise DataError(f"method='sem' takes at most {_MOST_COLUMNS} observed nodes, not {len(columns)}.")
    model = LinearModel(graph, names := tuple(column.name for column in columns))
    if not (df := model.degrees_of_freedom()):
        raise UntestableError("as a linear model the graph has no degrees of freedom, so it fits any covariances")
    values, sample, rows = _standardised(table)
    correlations = values @ values.T / sample.size
    if np.linalg.eigvalsh(correlations)[0] < _COLLINEAR:
        raise UntestableError("a column is a linear function of the others, or the rows are too few")
    if (solution := model.fit(correlations)) is None:
        raise UntestableError("the fit of the linear model did not converge")
    statistic, missed = rows * solution.discrepancy, correlations - solution.covariance
    pvalue = _robust_pvalue(model, solution, df, values, sample) if has_rows else float(chdtrc(df, statistic))
    pairs = sorted(
        zip(*np.triu_indices(len(names), 1), strict=True), key=lambda pair: -round(abs(missed[pair].item()), 9)
    )
    return ModelFit(
        statistic, df, pvalue, [(names[i], names[j], float(missed[i, j])) for i, j in pairs[:_WORST]], sample
    )


def _standardised(table: Table) -> tuple[Floats, Sample, int]:
    """The complete rows, weighted and within groups as for other tests; their sample; and the rows that count."""
    sampling, rows = table.sampling, table.complete(table.columns)
    if sampling.groups and all(column.leaders is not None for column in table.columns):
        sample = sampling.one_row_a_group(rows)
    else:
        sample = sampling.sample(rows, table.count(rows))
    check_pieces(sample)
    if constant := [column.name for column in table.columns if not column.varies(sample.rows)]:
        raise UntestableError(f"{constant[0]!r} is constant in the {sample.size} complete rows")
    sweep = sampling.groups if sampling.swept.issuperset(table.columns) else None
    means = Projector(
        renumber(sweep.codes[sample.rows]) if sweep else np.zeros(sample.size, dtype=np.intp), sample.root
    )
    means = means.extended(
        linear_basis(
            table, [sampling.period] if sweep and sampling.period and sampling.time not in table.columns else [], sample
        )
    )
    values = means.residual(np.array([column.standard(sample.rows) for column in table.columns]))
    return values / np.sqrt(np.maximum((values**2).mean(axis=1, keepdims=True), 1e-300)), sample, means.free + 1


def _robust_pvalue(model: LinearModel, solution: Solution, df: int, values: Floats, sample: Sample) -> float:
    """The residual moments, which no parameter can move, against their sandwich variance.

    With one degree of freedom this is Browne's (1984) statistic. With more, his needs very many rows, so the mean and
    the variance of the sum of squares are matched in its place (Satorra and Bentler 1994).
    """
    free = np.linalg.svd(model.jacobian(solution.parameters))[0][:, -df:]  # (pairs, df)
    white = np.linalg.solve(np.linalg.cholesky(solution.covariance), values)
    if any(sample.drifts(row, row) for row in white):
        raise UntestableError(DRIFT)
    i, j = np.triu_indices(len(white))
    free *= np.where(i == j, 0.5**0.5, 1)[:, None]
    scores = np.hstack([free.T @ (white[i, part] * white[j, part]) for part in chunks(sample.size, 1024)])
    scores -= np.outer(free[i == j].sum(axis=0), np.ones(sample.size) if sample.weights is None else sample.weights)
    sums, (deviations, pieces) = scores.sum(axis=1), sample.spread(scores)
    covariance = deviations @ deviations.T if df < deviations.shape[1] else deviations.T @ deviations
    trace, squared = float(np.trace(covariance)), float((covariance**2).sum())
    # Few pieces scatter the eigenvalues by themselves, which is allowed for (Bai and Saranadasa 1996).
    squared = max((squared - trace**2 / pieces) * pieces**2 / ((pieces - 1) * (pieces + 2)), trace**2 / df)
    matched = max(trace**2 / squared, 1.0)
    return float(fdtrc(matched, matched * pieces, sums @ sums / trace))
