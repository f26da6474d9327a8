"""How often does the revised estimate's interval hold the true effect? On the harmful faults of effects.py."""

import argparse

import effects
import networkx as nx
import numpy as np
from common import header, row

import listci_plugins as lp


def linear_data(graph, rows, rng, skewed):
    """Data with known weights, and each node's total effect on every other."""
    nodes = list(graph)
    edges = nx.to_numpy_array(graph, nodes)
    weights = edges * rng.choice([-1, 1], edges.shape) * rng.uniform(0.25, 0.8, edges.shape)
    total = np.linalg.inv(np.eye(len(nodes)) - weights)
    values = (rng.exponential if skewed else rng.normal)(size=(rows, len(nodes))) @ total
    columns = {node: values[:, at] for at, node in enumerate(nodes) if graph.nodes[node].get("observed") != "no"}
    return columns, lambda cause, effect: total[nodes.index(cause), nodes.index(effect)]


def covered(rows, seed, skewed):
    """Whether the present and the revised interval cover. None unless the revised graph is true and identifies."""
    study = effects.study("gaussian", 20, seed, harmful=True)
    true = effects.with_edge(study.drawn, study.fault)
    data, effect = linear_data(true, rows, np.random.default_rng(seed), skewed)
    result = lp.refute_graph(study.drawn, data, **study.question)
    if not result.impact.revised or lp.to_admg(result.revise().apply()) != lp.to_admg(true):
        return None
    truth = effect(study.question["treatment"], study.question["outcome"])
    return [estimate.low <= truth <= estimate.high for estimate in (result.impact.present, result.impact.revised)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=2000)
    parser.add_argument("--runs", type=int, default=6)
    args = parser.parse_args()
    header("Noise", "Revised to the true graph", "Covered as drawn", "Covered when revised")
    for name in ("normal", "skewed"):
        found = [hit for seed in range(args.runs) if (hit := covered(args.rows, seed, name == "skewed"))]
        row(name, len(found), *(f"{share:.1%}" for share in np.mean(found or [[np.nan] * 2], axis=0)))


if __name__ == "__main__":
    main()
