"""The default test: a generalised covariance measure (Shah and Peters 2020) on rank features, in two stages.

`screen` regresses the features of ``x`` and of every member of ``y`` on a small basis of the conditioning set.
`challenge` takes each suspect, grows the basis until nothing more explains the dependence, and tests what is left
with a robust variance. Only the few suspects pay for that.
"""

from functools import cache
from typing import Any

import numpy as np

from ..columns import Column
from ..combine import cauchy, explain
from ..protocol import Floats, Member, Outcome, Query, UntestableError
from ..table import Table
from .challenge import Side, challenge
from .conditioning import Conditioning
from .crossfit import CrossFit
from .screen import Features, Screen, Suspect

_INTERACTION_SHARE = 0.08
_HARMLESS = 0.1  # A p-value above this decides nothing, so it needs no challenge.
_SETTLED = 1e-10
_MAX_CHALLENGES = 12


def _own_features(column: Column, space: Conditioning) -> Floats:
    return column.features(space.rows)


class AutoTest:
    name = "auto"

    def __init__(self, table: Table, regressor: Any = None, seed: int = 0) -> None:
        self.table = table
        self.crossfit = None if regressor is None else CrossFit(regressor, seed)

    def run(self, query: Query) -> Outcome:
        table = self.table
        x, given = table.columns[query.x], table.conditions(query)
        numbers = {table.columns[i]: i for i in query.y}
        rows = table.complete([x, *given])
        space = Conditioning(given, rows, table.count(rows))
        features: Features = cache(self.crossfit) if self.crossfit else _own_features
        screen = Screen(x, list(numbers), space, features)
        interactions, tried = screen.interactions()
        shares = {suspect: (1 - _INTERACTION_SHARE * bool(tried)) / len(screen.suspects) for suspect in screen.suspects}
        shares |= {suspect: _INTERACTION_SHARE / tried for suspect in interactions}
        self._challenge_suspects(shares, screen)
        reason = explain({column.name: reason for column, reason in screen.skipped.items()})
        singles = [suspect for suspect in shares if suspect.product is None]
        if not singles:
            return Outcome(None, space.size, reason=reason)
        pvalues = [_counted(suspect) for suspect in singles]
        weights = [shares[suspect] for suspect in singles]
        best = {suspect.column: suspect for suspect in singles}
        if interactions := [suspect for suspect in interactions if suspect in shares]:
            top = min(interactions, key=lambda suspect: suspect.pvalue)
            top.pvalue = float(-np.expm1(tried * np.log1p(-min(top.pvalue, 0.999999))))
            pvalues.append(_counted(top))
            weights.append(_INTERACTION_SHARE)
            for column in (top.column, top.partner):
                rival = best.get(column) if column and top.error is not None else None
                if column and rival and top.pvalue / _INTERACTION_SHARE < min(0.05, rival.pvalue / shares[rival]):
                    best[column] = top if top.effect > rival.effect else rival
        members = tuple(
            Member(numbers[column], suspect.pvalue, suspect.effect, _error(suspect), suspect.rows, suspect.error is not None)
            for column, suspect in best.items()
        )
        return Outcome(float(cauchy(pvalues, weights)), space.size, members, reason)

    def _challenge_suspects(self, shares: dict[Suspect, float], screen: Screen) -> None:
        """Challenge suspects, worst first, until the rest can't matter. Drop those that prove untestable."""
        ranked = sorted(shares, key=lambda suspect: (max(suspect.pvalue / shares[suspect], _SETTLED), -suspect.effect))
        smallest = 1.0
        for suspect in ranked[:_MAX_CHALLENGES]:
            if suspect.pvalue / shares[suspect] > min(2 * _HARMLESS, 20 * smallest) or smallest < _SETTLED:
                break
            try:
                self._challenge(suspect, screen)
                smallest = min(smallest, suspect.pvalue / shares[suspect])
            except UntestableError as error:
                del shares[suspect]
                if suspect.product is None:
                    screen.skipped[suspect.column] = str(error)

    def _challenge(self, suspect: Suspect, screen: Screen) -> None:
        space = screen.space

        def side(column: Column) -> Side:
            values = None if column.is_label else column.standard(space.rows)
            return Side(screen.features(column, space), column.groups, values)

        if suspect.product is not None:
            first = side(screen.x)
            lead = first.groups[0]
            sides = Side(first.features[:lead], [lead], first.values), Side(suspect.product[None], [1])
        else:
            if suspect.rows < space.size:
                space = Conditioning(space.columns, self.table.complete([screen.x, suspect.column, *space.columns]), suspect.rows)
            sides = side(screen.x), side(suspect.column)
        suspect.pvalue, suspect.effect, suspect.error = challenge(*sides, space, adapt=self.crossfit is None)


def _counted(suspect: Suspect) -> float:
    """The p-value as it enters the combination: an unchallenged one can't be small enough to decide."""
    return suspect.pvalue if suspect.error is not None else max(suspect.pvalue, _HARMLESS)


def _error(suspect: Suspect) -> float:
    return suspect.error if suspect.error is not None else float((1 - suspect.effect**2) / np.sqrt(suspect.rows))
