"""Simulated studies built to break a test of conditional independence.

A family is a rule for drawing a variable from its parents. The graphs give many nodes the same parents, since that
is where a poor regression makes a false dependence.
"""

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import expit


def unit(values):
    values = np.asarray(values, dtype=float)
    return (values - values.mean()) / (values.std() or 1)


def numbers(parent, rng):
    """A parent as numbers: each label gets a random effect."""
    if isinstance(parent, pd.Categorical):
        return unit(rng.normal(size=len(parent.categories))[parent.codes])
    return unit(parent)


def total(parents, rng, rows, bend=lambda values: values):
    terms = [rng.uniform(0.4, 0.9) * unit(bend(numbers(parent, rng))) for parent in parents]
    return sum(terms, np.zeros(rows)) / max(1, len(terms) / 3) ** 0.5


def rare_labels(parents, rng, rows):
    odds = np.log([1, 0.02, 0.01] if rng.random() < 0.5 else [1, 1, 0.02, 0.01])[:, None]
    pull = np.outer(rng.normal(size=len(odds)), np.clip(total(parents, rng, rows), -3, 3))
    return pd.Categorical(np.argmax(odds + pull + rng.gumbel(size=pull.shape), axis=0))


def rare_events(parents, rng, rows):
    if not parents:
        return rng.normal(size=rows)
    return rng.random(rows) < expit(-4.5 + 1.5 * np.clip(total(parents, rng, rows), -3, 3))


def heavy_tails(parents, rng, rows):
    return sum((rng.uniform(0.4, 0.9) * parent for parent in parents), rng.standard_cauchy(rows))


def log_normal(parents, rng, rows):
    return total(parents, rng, rows) + unit(rng.lognormal(sigma=1.5, size=rows))


def ties(parents, rng, rows):
    return np.clip(np.round(total(parents, rng, rows) + rng.normal(size=rows) + rng.normal()), -2, 2).astype(int)


def zero_inflated(parents, rng, rows):
    index = np.clip(total(parents, rng, rows), -3, 3)
    return rng.poisson(np.exp(1 + 0.7 * index)) * (rng.random(rows) < expit(index - 0.5))


def uneven_noise(parents, rng, rows):
    index = np.clip(total(parents, rng, rows), -3, 3)
    return index + np.exp(0.8 * index) * rng.normal(size=rows)


def nearly_exact(parents, rng, rows):
    return total(parents, rng, rows) + (0.02 if parents else 1) * rng.exponential(size=rows)


def nearly_exact_curves(parents, rng, rows):
    bend = [np.tanh, np.square, np.abs, np.sin][rng.integers(4)]
    return total(parents, rng, rows, bend) + (0.05 if parents else 1) * rng.normal(size=rows)


def products(parents, rng, rows):
    product = np.prod([numbers(parent, rng) for parent in parents], axis=0) if parents else np.zeros(rows)
    return unit(product) + 0.5 * total(parents, rng, rows) + 0.3 * rng.normal(size=rows)


def steps(parents, rng, rows):
    return total(parents, rng, rows, lambda values: values > 0.3) + 0.3 * rng.normal(size=rows)


def stairs(parents, rng, rows):
    return total(parents, rng, rows, lambda values: np.floor(1.3 * values)) + 0.3 * rng.normal(size=rows)


def from_numbered(effect, parents, rng, rows):
    """Whole numbers act through ``effect``, and other parents linearly."""
    terms = [effect(parent) if parent.dtype.kind == "i" else unit(parent) for parent in parents]
    return sum(rng.uniform(0.4, 0.9) * term for term in terms) + 0.7 * rng.normal(size=rows)


def seasons(parents, rng, rows):
    """Days of two years, with a weekend, a yearly wave and a trend."""
    if not parents:
        return rng.integers(0, 730, rows) if rng.random() < 0.5 else rng.normal(size=rows)
    return from_numbered(lambda day: 0.6 * unit(day % 7 >= 5) + np.sin(day / 58.1) + unit(day) / 2, parents, rng, rows)


def number_codes(parents, rng, rows):
    """Numbers that stand for unordered things, though nobody says so."""
    if not parents:
        levels = rng.choice([30, rows // 10, rows // 4])
        return rng.integers(0, levels, rows) if rng.random() < 0.5 else rng.normal(size=rows)
    return from_numbered(lambda code: np.random.default_rng(code.sum()).normal(size=rows)[code], parents, rng, rows)


def waves(parents, rng, rows):
    return total(parents, rng, rows, lambda values: np.sin(3 * values)) + 0.5 * rng.normal(size=rows)


def many_labels(parents, rng, rows):
    if parents:
        return total(parents, rng, rows) + rng.normal(size=rows)
    return pd.Categorical(np.minimum(rng.zipf(1.3, rows), max(rows // 20, 5)))


def gaussian(parents, rng, rows):
    return total(parents, rng, rows) + rng.normal(size=rows)


def wide_mixed(parents, rng, rows):
    if not parents:
        return [rng.normal(size=rows), rng.lognormal(size=rows), rng.random(rows) < 0.3][rng.integers(3)]
    index = 1.5 * total(parents, rng, rows)
    return [rng.random(rows) < expit(index), np.exp(index / 2) + rng.normal(size=rows), index + rng.normal(size=rows)][
        rng.integers(3)
    ]


# name: (mechanism, number of shared parents or None for a random graph, share of cells missing)
FAMILIES = {
    **{
        rule.__name__: (rule, None, 0)
        for rule in (
            *(rare_labels, rare_events, heavy_tails, log_normal, ties, zero_inflated, uneven_noise),
            *(nearly_exact, nearly_exact_curves, products, steps, stairs, waves),
            *(seasons, number_codes, many_labels),
        )
    },
    "missing_cells": (gaussian, None, 0.05),
    "given_10_mixed": (wide_mixed, 10, 0),
    "given_50_mixed": (wide_mixed, 50, 0),
    "given_20_nearly_exact": (nearly_exact, 20, 0),
}


def random_graph(rng):
    graph = nx.DiGraph()
    graph.add_nodes_from(names := [f"n{i}" for i in range(8)])
    for j in range(2, 8):
        pool = names[: min(j, 4)] if rng.random() < 0.6 else names[:j]
        parents = rng.choice(pool, min(len(pool), rng.integers(1, 4)), replace=False)
        graph.add_edges_from((str(parent), names[j]) for parent in parents)
    graph.add_node("hidden", observed="no")
    graph.add_edges_from(("hidden", str(child)) for child in rng.choice(names[2:], 2, replace=False))
    return graph


def wide_graph(width):
    """Four nodes with the same many parents, which are confounded so that they add no statements of their own."""
    graph = nx.DiGraph((f"z{i:02}", f"n{j}") for i in range(width) for j in range(4))
    graph.add_edge("n2", "n3", repeats=round(width**0.5))
    graph.add_node("hidden", observed="no", inert=True)
    graph.add_edges_from(("hidden", f"z{i:02}") for i in range(width))
    return graph


def simulate(graph, rule, rows, rng):
    values = {}
    for node in nx.lexicographical_topological_sort(graph):
        causes = [parent for parent in sorted(graph.pred[node]) if not graph.nodes[parent].get("inert")]
        parents = [values[parent] for parent in causes for _ in range(graph.edges[parent, node].get("repeats", 1))]
        values[node] = rule(parents, rng, rows)
    return pd.DataFrame({node: values[node] for node in graph if graph.nodes[node].get("observed") != "no"})


def without_an_edge(graph, rng):
    """A copy that lacks one edge whose absence data could reveal, and that edge."""
    observed = {node for node in graph if graph.nodes[node].get("observed") != "no"}
    edges = [edge for edge in graph.edges if edge[0] in observed]
    for at in rng.permutation(len(edges)):
        wrong = graph.copy()
        wrong.remove_edge(*edges[at])
        if nx.find_minimal_d_separator(wrong, *edges[at], restricted=observed) is not None:
            return wrong, edges[at]
    raise ValueError("No edge can be told missing.")


def study(family, rows, seed):
    """The true graph, a wrong one, and data from the true one."""
    rule, width, missing = FAMILIES[family]
    rng = np.random.default_rng([seed, *family.encode()])
    true = wide_graph(width) if width else random_graph(rng)
    wrong = nx.DiGraph(true)
    if width:
        wrong.remove_edge("n2", "n3")
    else:
        wrong = without_an_edge(true, rng)[0]
    data = simulate(true, rule, rows, rng)
    return true, wrong, data.mask(rng.random(data.shape) < missing) if missing else data
