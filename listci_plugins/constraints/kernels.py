"""Test any Verma constraint on a few discrete columns, from their table of counts and by the delta method."""

from collections.abc import Iterable, Mapping
from math import prod

import numpy as np

from ..citests.protocol import UntestableError
from ..citests.sizes import Size
from ..core.statement import Constraint, Node
from ..data.arrays import Array, Floats
from ..data.columns import Column
from ..data.sample import Sample, renumber
from .moments import Moment, weigh

_MOST_CELLS = 1024  # The derivatives cost the square.
_MOST_CONTRASTS = 60
_STEP = 1e-20  # Of the complex step, which gives a derivative without cancellation (Squire and Trapp 1998).
_PRIOR = 0.5  # Rows added to each cell for the smoothed variance, so that a cell without events has some.
_AVERAGE_SHARE = 0.7  # Of the error budget. The rest is for single strata of the conditioning set.


def is_small_table(columns: Iterable[Column]) -> bool:
    return prod(column.levels for column in columns) <= _MOST_CELLS


def by_table(constraint: Constraint, columns: Mapping[Node, Column], sample: Sample) -> tuple[float, Size]:
    nodes = list(constraint.rounds[0].ancestral)  # In a topological order, with x last.
    codes = [renumber(columns[node].codes[sample.rows]) for node in nodes]
    shape = tuple(int(levels.max()) + 1 for levels in codes)
    cell = np.ravel_multi_index(codes, shape)
    counts = np.bincount(cell, sample.weights, prod(shape)).astype(float)
    if not counts.reshape(shape).sum(axis=-1).all():
        raise UntestableError("some combination of the columns' values never occurs")
    shares = counts / sample.size
    nudged = (shares + 1j * _STEP * np.eye(len(shares))).reshape(-1, *shape)
    contrasts, budgets = _contrasts(constraint, nodes, _conditional(constraint, nodes, nudged), shares.reshape(shape))
    smooth = (counts + _PRIOR) / (counts + _PRIOR).sum()
    moments = []
    for contrast, budget in zip(contrasts.T, budgets, strict=True):
        slopes = contrast.imag / _STEP  # (cells,)
        influence = (slopes[cell] - slopes @ shares) / sample.size * (1 if sample.weights is None else sample.weights)
        smoothed = float((slopes - slopes @ smooth) ** 2 @ smooth) / sample.size
        moments.append(Moment(float(contrast[0].real), influence, smoothed, budget))
    return weigh(moments, sample)


def _conditional(constraint: Constraint, nodes: list[Node], kernel: Array) -> Array:
    """The distribution of x given the rest, after all rounds. The axes are a batch, and then the nodes."""

    def total(array: Array, over: Iterable[Node]) -> Array:
        return np.asarray(array.sum(axis=tuple(nodes.index(node) + 1 for node in over), keepdims=True))

    random = set(nodes)
    for ancestral, district in constraint.rounds:
        kernel = total(kernel, random - set(ancestral))
        margins = [total(kernel, ancestral[at:]) for at in range(len(ancestral) + 1)]
        factors = (margins[at + 1] / margins[at] for at, node in enumerate(ancestral) if node in district)
        kernel, random = prod(factors, start=np.ones(())), set(district)
    return np.asarray(kernel / total(kernel, constraint.x))


def _contrasts(constraint: Constraint, nodes: list[Node], conditional: Array, shares: Floats) -> tuple[Array, Floats]:
    """Each level of y against the others, for each level of x: on average, and in each stratum. (batch, contrasts)."""
    y, given = nodes.index(constraint.y[0]), [nodes.index(node) for node in constraint.given]
    others = [at for at in range(len(nodes) - 1) if at != y and at not in given]
    order, levels = [*given, *others, y, len(nodes) - 1], (shares.shape[y], shares.shape[-1])
    layout = prod(shares.shape[at] for at in given), -1, *levels
    table = shares.transpose(order).reshape(layout)  # (strata, others, y, x)
    spread = np.broadcast_to(conditional, (len(conditional), *shares.shape)).transpose(0, *(at + 1 for at in order))
    # Where the constraint holds the other nodes don't matter, so any weights will do that don't depend on y.
    weights, of_y, of_x = table.sum(axis=(2, 3)), table.sum(axis=(0, 1, 3)), table.sum(axis=(0, 1, 2))
    means = np.einsum(
        "bsoyx,so->bsyx", spread.reshape(len(spread), *layout), weights / weights.sum(axis=1, keepdims=True)
    )
    scale = np.sqrt(np.outer(of_y / (1 - of_y), 1 / (of_x * (1 - of_x))))  # To the scale of phi.
    by_stratum = ((means - np.einsum("bsyx,y->bsx", means, of_y)[:, :, None]) * scale)[
        ..., levels[0] == 2 :, levels[1] == 2 :
    ]
    average = np.einsum("bsyx,s->byx", by_stratum, weights.sum(axis=1)).reshape(len(means), -1)
    single = by_stratum.reshape(len(means), -1)[:, : None if 1 < layout[0] <= _MOST_CONTRASTS / average.shape[1] else 0]
    budgets = [
        np.full(part.shape[1], share / max(part.shape[1], 1))
        for part, share in ((average, _AVERAGE_SHARE), (single, 1 - _AVERAGE_SHARE))
    ]
    return np.hstack([average, single]), np.concatenate(budgets)
