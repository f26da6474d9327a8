"""How often does the first repair, or one of the first three, join the pair that a refuted graph wrongly parts?"""

import argparse

import networkx as nx
import numpy as np
import scenarios
from common import header, observed, row
from families import without_an_edge

import listci_plugins as lp


def lacking_an_edge(study, rng):
    return study.wrong, [study.missing_edge]


def lacking_a_confounder(study, rng):
    for hidden in rng.permutation(["u0", "u1", "u2"]).tolist():
        wrong = study.true.copy()
        wrong.remove_node(hidden)
        pair = tuple(study.true[hidden])
        if nx.find_minimal_d_separator(wrong, *pair, restricted=set(observed(wrong))) is not None:
            return wrong, [pair]
    raise ValueError("No confounder can be told missing.")


def lacking_two_edges(study, rng):
    wrong, second = without_an_edge(study.wrong, rng)
    return wrong, [study.missing_edge, second]


FAULTS = {"edge": lacking_an_edge, "confounder": lacking_a_confounder, "two": lacking_two_edges}


def hits(fault, family, rows, seed):
    """Whether a missing pair is first, and whether all are in the first three; None if the graph is not refuted."""
    study = scenarios.study(family, rows, seed)
    try:
        wrong, missing = FAULTS[fault](study, np.random.default_rng(seed))
    except ValueError:
        return None
    result = lp.refute_graph(wrong, study.data, progress=False)
    if not result.refuted:
        return None
    pairs, missing = [frozenset(repair.edge[::2]) for repair in result.suggest(3)], set(map(frozenset, missing))
    return bool(missing & set(pairs[:1])), missing <= set(pairs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--fault", choices=FAULTS, nargs="+", default=list(FAULTS))
    args = parser.parse_args()
    header("Family", *args.fault)
    for family in scenarios.FAMILIES:
        cells = []
        for fault in args.fault:
            found = [hit for run in range(args.runs) if (hit := hits(fault, family, args.rows, args.seed + run))]
            cells.append("{:.0%} / {:.0%} of {}".format(*np.mean(found, axis=0), len(found)) if found else "none")
        row(family, *cells)


if __name__ == "__main__":
    main()
