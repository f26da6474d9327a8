"""A graph as a linear model: its covariances are Σ = (I − B)⁻¹ Ω (I − B)⁻ᵀ, with the hidden nodes kept.

Every parameter changes Σ by a matrix a bᵀ + b aᵀ, so the gradient and the information need only those two vectors.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.graph import MixedGraph
from ..core.statement import Nodes
from ..data.arrays import Floats

_STARTS, _STEPS = 8, 500
_CONVERGED = 1e-11  # The fall in the discrepancy that a full step still promises.
_SAME = 1e-7  # Two starts whose discrepancies differ by less have found the same minimum.


class Solution(NamedTuple):
    discrepancy: float
    """The likelihood ratio, for each row."""
    covariance: Floats
    parameters: Floats


class LinearModel:
    """The parameters are the slopes of the arrows, the covariances of the ``<->``, and the observed nodes' variances.

    A hidden node's noise has variance 1, which sets its scale.
    """

    def __init__(self, graph: MixedGraph, observed: Nodes) -> None:
        place = {node: at for at, node in enumerate(dict.fromkeys([*observed, *graph.nodes]))}
        self.nodes, self.observed = len(place), len(observed)
        arrows = sorted((place[v], place[u]) for u, v in graph.directed_edges if u != v)
        links = sorted((place[u], place[v]) for u, v in graph.bidirected_edges) + [(v, v) for v in range(len(observed))]
        self.arrows, self.links = (tuple(np.array(pairs, dtype=int).reshape(-1, 2).T) for pairs in (arrows, links))
        self.size = len(arrows) + len(links)

    def implied(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """Σ, and each parameter's two vectors: (observed, parameters)."""
        slopes, noise, count = np.zeros((self.nodes,) * 2), np.eye(self.nodes), len(self.arrows[0])
        slopes[self.arrows] = parameters[:count]
        noise[self.links] = noise[self.links[::-1]] = parameters[count:]
        total = np.linalg.inv(np.eye(self.nodes) - slopes)
        seen = total[: self.observed]
        covariance = seen @ noise @ total.T  # (observed, nodes)
        halves = np.where(self.links[0] == self.links[1], 0.5, 1)
        first = np.hstack([seen[:, self.arrows[0]], seen[:, self.links[0]] * halves])
        return covariance[:, : self.observed], first, np.hstack([covariance[:, self.arrows[1]], seen[:, self.links[1]]])

    def jacobian(self, parameters: Floats) -> Floats:
        """(pairs, parameters), in the units in which the moments of normal rows have unit variance."""
        covariance, *vectors = self.implied(parameters)
        a, b = (np.linalg.solve(np.linalg.cholesky(covariance), side) for side in vectors)
        i, j = np.triu_indices(self.observed)
        return np.asarray((a[i] * b[j] + a[j] * b[i]) * np.where(i == j, 0.5**0.5, 1)[:, None])

    def degrees_of_freedom(self) -> int:
        """The moments less the Jacobian's rank at random parameters. A count fails if any is unidentified."""
        rng, count = np.random.default_rng(0), len(self.arrows[0])
        parameters = rng.uniform(0.4, 0.9, self.size) * rng.choice([-1, 1], self.size)
        parameters[:count] /= np.sqrt(np.bincount(self.arrows[0])[self.arrows[0]]) if count else 1
        parameters[count:] /= 1 + np.bincount(np.concatenate(self.links), minlength=1).max()  # Ω stays definite.
        parameters[-self.observed :] = rng.uniform(1, 2, self.observed)
        values = np.linalg.svd(jacobian := self.jacobian(parameters), compute_uv=False)
        return len(jacobian) - int((values > 1e-9 * values[0]).sum())

    def fit(self, correlations: Floats) -> Solution | None:
        """The best of several starts, or None unless that one has converged."""
        found: list[tuple[Solution, bool]] = []
        for start in self._starts(correlations):
            found = sorted([*found, self._descend(correlations, start)], key=lambda one: one[0].discrepancy)
            if sum(done and one.discrepancy < found[0][0].discrepancy + _SAME for one, done in found) > 2:
                break
        return next((one for one, done in found if done and one.discrepancy < found[0][0].discrepancy + _SAME), None)

    def _starts(self, correlations: Floats) -> Iterator[Floats]:
        """First each node's regression on its observed parents, with loadings whose signs follow the first child's."""
        (children, parents), rng = self.arrows, np.random.default_rng(0)
        slopes = np.full(len(children), 0.3)
        for v in np.unique(children[children < self.observed]):
            own = np.flatnonzero((children == v) & (parents < self.observed))
            slopes[own] = np.linalg.solve(
                correlations[np.ix_(parents[own], parents[own])], correlations[parents[own], v]
            )
        for u in range(self.observed, self.nodes):
            own = np.flatnonzero((parents == u) & (children < self.observed))
            slopes[own] = np.copysign(0.6, correlations[children[own[:1]], children[own]]) if len(own) else 0
        for start in range(_STARTS):
            yield np.r_[slopes + rng.normal(0, 0.1 * start, len(slopes)), 0.6 * (self.links[0] == self.links[1])]

    def _descend(self, correlations: Floats, parameters: Floats) -> tuple[Solution, bool]:
        """Fisher scoring, damped as by Levenberg and Marquardt, since unidentified models have singular information."""
        current, damping = self._solution(correlations, parameters), 1e-3
        for _ in range(_STEPS if np.isfinite(current.discrepancy) else 0):
            covariance, a, b = self.implied(current.parameters)
            inverse = np.linalg.inv(covariance)
            slope = 2 * np.einsum("ik,ik->k", a, inverse @ (correlations - covariance) @ inverse @ b)
            mixed = a.T @ inverse @ b
            information = 2 * ((a.T @ inverse @ a) * (b.T @ inverse @ b) + mixed * mixed.T)
            scale = np.diag(information.diagonal() + 1e-6)
            if slope @ np.linalg.solve(information + 1e-4 * scale, slope) < _CONVERGED:
                return current, True
            while (
                tried := self._solution(
                    correlations, current.parameters + np.linalg.solve(information + damping * scale, slope)
                )
            ).discrepancy >= current.discrepancy:
                if (damping := damping * 10) > 1e12:
                    return current, False
            gain, current = current.discrepancy - tried.discrepancy, tried
            promised = slope @ np.linalg.solve(information + damping * scale, slope)
            damping = max(damping / 5, 1e-9) if gain > promised / 4 else damping * 2
        return current, False

    def _solution(self, correlations: Floats, parameters: Floats) -> Solution:
        try:
            covariance = self.implied(parameters)[0]
            root = np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError:
            return Solution(np.inf, correlations, parameters)
        ratio = np.linalg.solve(root, np.linalg.solve(root, correlations).T)
        return Solution(
            max(float(np.trace(ratio) - np.linalg.slogdet(ratio)[1]) - self.observed, 0.0), covariance, parameters
        )
