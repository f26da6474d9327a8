"""Weigh a statement's suspects into one p-value."""

import numpy as np

from ...data.columns import Column
from ..combine import cauchy
from .screen import Screen, Suspect

SETTLED = 1e-10  # Below this, p-values differ in nothing that matters.
_INTERACTION_SHARE = 0.04


class Evidence:
    """A statement's suspects, and how they share its error budget."""

    def __init__(self, screen: Screen) -> None:
        self.singles = screen.suspects
        self.interactions, self._tried = screen.interactions()
        self._share = (1 - _INTERACTION_SHARE * bool(self._tried)) / max(len(self.singles), 1)

    def weighed(self, suspect: Suspect) -> float:
        return suspect.pvalue / (self._share if suspect.product is None else _INTERACTION_SHARE / self._tried)

    def ranked(self) -> list[Suspect]:
        suspects = self.singles + self.interactions
        return sorted(suspects, key=lambda suspect: (max(self.weighed(suspect), SETTLED), -suspect.effect))

    def pvalue(self, floor: float = 0.0) -> float:
        """Combine the suspects, raising the p-values of those not challenged to ``floor``."""
        if not self.singles:
            return 1.0
        pvalues = [max(s.pvalue, floor * (s.error is None)) for s in self.singles]
        weights = [self._share] * len(pvalues)
        if self.interactions:
            pvalues.append(min(max(self._sidak(s.pvalue), floor * (s.error is None)) for s in self.interactions))
            weights.append(_INTERACTION_SHARE)
        return float(cauchy(pvalues, weights))

    def _sidak(self, pvalue: float) -> float:
        return float(-np.expm1(self._tried * np.log1p(-min(pvalue, 0.999999))))

    def by_member(self) -> dict[Column, Suspect]:
        """Each member's own suspect, or a confirmed interaction of it that is stronger."""
        best = {suspect.column: suspect for suspect in self.singles}
        for joint in self.interactions:
            for column, rival in best.items() if joint.error is not None else ():
                stronger = self.weighed(joint) <= min(0.05, self.weighed(rival)) or rival.error is None
                if column in (joint.column, joint.partner) and stronger and self.weighed(joint) < 0.05:
                    best[column] = joint
        return best
