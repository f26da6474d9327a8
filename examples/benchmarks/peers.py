"""Listing and verdicts beside pgmpy, y0 and DoWhy, each under a time limit."""

import argparse
import logging
import time
import warnings

import networkx as nx
import numpy as np
import scenarios
from common import duration, header, limited, load, network, row, timed
from dowhy import CausalModel, gcm
from dowhy.gcm.falsify import falsify_graph
from pgmpy.base import DAG
from pgmpy.metrics import ImpliedCIs
from scipy import stats
from y0.algorithm.conditional_independencies import get_conditional_independencies
from y0.graph import NxMixedGraph

import listci_plugins as lp


def as_dag(graph):
    dag = DAG(graph.edges)
    dag.add_nodes_from(graph)
    dag.latents = {node for node, mark in graph.nodes(data="observed") if mark == "no"}
    return dag


def compare_listing(case, limit):
    dag = as_dag(network(case["network"], case["hidden"]))
    mixed = NxMixedGraph.from_str_edges(case["order"], case["directed"], case["bidirected"])
    ours, statements = timed(lambda: list(lp.implied_independencies(dag, order=case["order"])), 20)
    automatic = timed(lambda: dag.get_independencies(method="clmp"), 5)[0]
    cells = []
    for peer in (
        lambda: len(dag.get_independencies().get_assertions()),
        lambda: len(get_conditional_independencies(mixed)),
    ):
        seconds, answer = limited(peer, limit)
        cells.append(answer if seconds is None else f"{duration(seconds)} ({answer}), {seconds / ours:,.0f}×")
    row(case["name"], f"{duration(ours)} ({len(statements)})", duration(automatic), *cells)


def dowhy_refutes(graph, data):
    return CausalModel(data, "v0", "v9", graph=graph, identify_vars=False).refute_graph().refutation_result is False


def pgmpy_refutes(graph, data):
    """With its default test for the data, and a Bonferroni correction, which it leaves to the user."""
    pvalues = ImpliedCIs(show_progress=False)(data, as_dag(graph))["p-value"]
    return pvalues.min() * len(pvalues) <= 0.05


def partial_correlation(x, y, z=None):
    design = np.column_stack([np.ones(len(x))] + ([] if z is None else [z]))
    a, b = (v.ravel() - design @ np.linalg.lstsq(design, v.ravel(), rcond=None)[0] for v in (x, y))
    return stats.pearsonr(a, b).pvalue


def falsifies(graph, data, **tests):
    return bool(falsify_graph(graph, data, n_jobs=1, show_progress_bar=False, **tests).falsified)


CHECKERS = {
    "C-LMP, auto": lambda graph, data: lp.refute_graph(graph, data, progress=False).refuted,
    "C-LMP, kci": lambda graph, data: lp.refute_graph(graph, data, test="kci", progress=False).refuted,
    "DoWhy refute_graph": dowhy_refutes,
    "pgmpy ImpliedCIs": pgmpy_refutes,
    "DoWhy falsify_graph": falsifies,
    "DoWhy falsify_graph, linear tests": lambda graph, data: falsifies(
        graph, data, independence_test=partial_correlation, conditional_independence_test=partial_correlation
    ),
}


def study(family, rows, seed, hidden):
    """Without ``hidden``, the three hidden variables get columns, so that every peer supports the graph."""
    found = scenarios.study(family, rows, seed)
    if hidden:
        return found.true, found.wrong, found.data
    true, wrong = (nx.DiGraph(graph.edges) for graph in (found.true, found.wrong))
    for graph in (true, wrong):
        graph.add_nodes_from(found.true)
    return true, wrong, scenarios.draw_data(true, family, rows, np.random.default_rng(seed))


def compare_verdicts(checker, family, hidden, runs, limit):
    def run():
        verdicts, spent = [], 0.0
        while len(verdicts) < runs and spent < limit / 2:
            *graphs, data = study(family, 200, len(verdicts), hidden)
            start = time.perf_counter()
            verdicts.append([checker(graph, data) for graph in graphs])
            spent += time.perf_counter() - start
        alarms, caught = np.sum(verdicts, axis=0)
        return f"{alarms} / {caught} of {len(verdicts)}, {duration(spent / len(verdicts) / 2)}"

    return limited(run, limit)[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--limit", type=float, help="seconds for one cell (default: 1, or 30 with --full)")
    args = parser.parse_args()
    limit = args.limit or (30 if args.full else 1)
    logging.disable(logging.ERROR)
    warnings.simplefilter("ignore")
    gcm.config.disable_progress_bars()
    gcm.config.set_default_n_jobs(1)
    header("Case", "ListCI", "As Independencies, automatic order", "pgmpy", "y0")
    cases = [case for case in load("listings.json") if case["name"] in ("asia", "child", "alarm", "win95pts")]
    for case in cases if args.full else cases[:1]:
        compare_listing(case, limit)
    settings = [("gaussian", True), ("nonlinear", True), ("discrete", True), ("gaussian", False), ("nonlinear", False)]
    settings = settings if args.full else settings[3:4]
    CHECKERS["C-LMP, kci"](*study("gaussian", 50, 0, True)[1:])  # Imports are not timed.
    header("Checker", *(f"{family}, {'3 hidden' if hidden else 'all observed'}" for family, hidden in settings))
    for name, checker in CHECKERS.items():
        row(name, *(compare_verdicts(checker, *setting, 40 if args.full else 1, limit) for setting in settings))
    print("\nEach cell: true graphs refuted / wrong graphs refuted, of so many studies, and the time for one graph.")


if __name__ == "__main__":
    main()
