"""Test a one-step Verma constraint by regression, on any mix of columns.

In ``z -> a -> m -> y; a <-> y``, take the effect of the fixed node m out of y, as a regression on z, a and m gives
it. What is left may not depend on z. This is g-estimation (Robins 1986). Weights of inverse densities fail here.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..citests.auto.basis import curves_for, regress_out
from ..citests.projector import Projector, squares, whiten
from ..citests.protocol import UntestableError
from ..citests.scores import DRIFT, restorer
from ..citests.sizes import Size
from ..core.statement import Constraint, Node
from ..data.arrays import Floats
from ..data.columns import Column
from ..data.sample import Sample
from ..data.sampling import Sampling
from .moments import Moment, weigh

_LABELS = 5  # So many of the commonest levels of a label are used.
_SLOPE_SHARE = 0.1  # Of the error budget, for a y that changes the fixed nodes' effect.
_ROWS_PER_TERM, _MOST_TERMS = 25, 120  # Of the terms that let that effect vary. Each costs power.


def by_regression(
    constraint: Constraint, columns: Mapping[Node, Column], sample: Sample, sampling: Sampling
) -> tuple[float, Size]:
    x, y, rows = columns[constraint.x[0]], columns[constraint.y[0]], sample.rows
    fixed = [column for node in constraint.fixed if (column := columns[node]).varies(rows)]
    earlier = [
        column
        for node, column in columns.items()
        if node not in (*constraint.x, *constraint.fixed) and column.levels > 1
    ]
    given = [column for node in constraint.given if (column := columns[node]) in earlier]
    if not fixed:
        raise UntestableError("the fixed columns are constant in the rows used")
    sweep = sampling.groups if sampling.swept.issuperset([x, y, *fixed]) else None
    periods = [sampling.period] if sweep and sampling.period and sampling.time not in columns.values() else []
    targets, leads = _leads([x], sample), _leads(fixed, sample)
    effect = _Effect(fixed, earlier, regress_out(targets[0], leads[0], earlier + periods, sample, sweep), sample)
    features = y.features(rows, min(y.width, _LABELS if y.is_label else 2))
    shares = np.ones(len(features)) if y.is_label else np.array([view.share for view in y.views[:2]])
    moments: list[Moment] = []
    for target in targets:
        known = regress_out(target - effect.slopes(target) @ effect.terms, features[0], given + periods, sample, sweep)
        moments += effect.moments(target, known, known.residual(features), shares)
    return weigh(moments, sample)


def _leads(columns: Sequence[Column], sample: Sample) -> Floats:
    """The columns' trends or indicators, centred."""
    leads = np.vstack([column.features(sample.rows, min(column.views[0].stop, _LABELS)) for column in columns])
    return np.asarray(leads - leads.mean(axis=1, keepdims=True))


class _Effect:
    """The effect of the fixed columns: curves of each, and their trends' slopes varying with the ``earlier`` ones.

    ``whole`` regresses on those. The trends are centred, so taking the effect out sets them to their means.
    """

    def __init__(self, fixed: Sequence[Column], earlier: Sequence[Column], whole: Projector, sample: Sample) -> None:
        self.whole, self.sample, rows = whole, sample, sample.rows
        leads = _leads(fixed, sample)
        main = [row for c in fixed for row in c.series(c.levels if c.is_label else curves_for(sample.size) + 2, rows)]
        main += [first * second for at, first in enumerate(leads) for second in leads[:at]]
        most = min(sample.size // _ROWS_PER_TERM, _MOST_TERMS) // len(leads)
        is_cells = not whole.blocks and len(whole.sizes) <= most
        modifiers = (
            1.0 * (whole.strata == np.arange(1, len(whole.sizes))[:, None])
            if is_cells
            else _leads(earlier, sample)[:most]
        )
        terms = np.vstack([*main, *(modifiers * lead for lead in leads)])
        left = whole.residual(terms)
        # The main terms go first, so that where a cell is empty the effect is taken to be the usual one.
        weights, alive = whiten(left @ left.T, squares(terms))
        if not alive[: len(main)].any():
            raise UntestableError("the fixed columns are determined by their causes, so their effect can't be told")
        self.terms, self._units = weights[alive] @ terms, weights[alive] @ left
        self._first_slope = weights[alive][:, len(main) : len(main) + len(modifiers)] @ modifiers * leads[0].std()
        """(terms, rows): how each term's slope on the first trend varies from row to row."""
        self._fit = whole.extended(self.terms.copy())

    def slopes(self, target: Floats) -> Floats:
        return np.asarray(self._units @ self.whole.residual(target[None])[0])

    def moments(self, target: Floats, known: Projector, features: Floats, shares: Floats) -> Iterator[Moment]:
        """``known`` regresses on the conditioning set, and has left the ``features`` of y."""
        sample, slopes = self.sample, self.slopes(target)
        noise = self._fit.residual(target[None])[0] * restorer(self._fit, sample)[0]
        adjusted, slope = known.residual(np.array([target - slopes @ self.terms, slopes @ self._first_slope]))
        if sample.drifts(adjusted, features[0]):
            raise UntestableError(DRIFT)
        scale, restored = float(np.linalg.norm(adjusted)), restorer(known, sample)[0]
        for feature, share in zip(features, shares, strict=True):
            if (length := float(np.linalg.norm(feature))) < 1e-6 or scale < 1e-6:
                continue
            feature = feature / length / scale
            for values, terms, part in (
                (adjusted, -self.terms, 1 - _SLOPE_SHARE),
                (slope, self._first_slope, _SLOPE_SHARE),
            ):
                # A row counts by itself, and through the slopes that it helps to estimate.
                through = known.scaled(terms) @ feature @ self._units
                if through.any():
                    direct = feature * (values is adjusted)
                    even = ((direct + through) ** 2).sum() * np.mean(noise**2)
                    yield Moment(
                        float(feature @ values),
                        feature * values * restored + through * noise,
                        float(even),
                        share * part,
                    )
