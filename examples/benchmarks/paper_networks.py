"""The paper's first experiment: ListCI, ListCIBF and ListGMP on the bnlearn networks, with nodes hidden at random.

As in the paper, the order is a plain topological one, and a share of hidden nodes counts as finished only if all of
its samples finish within the limit.
"""

from collections import deque

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
from common import duration, experiment_parser, header, load, network, row, save, within_processor_time

import listci_plugins as lp

ALGORITHMS = {"ListCI": "clmp", "ListCIBF": "lmp", "ListGMP": "gmp"}


def mean_time(graph, method, percent, samples, limit):
    order, times = list(nx.topological_sort(graph)), []
    for sample in range(samples):
        rng = np.random.default_rng([percent, sample])
        hidden = [order[i] for i in rng.permutation(len(order))[: len(order) * percent // 100]]

        def run(hidden=hidden):
            deque(lp.implied_independencies(graph, method=method, order=order, latents=hidden), maxlen=0)

        times.append(within_processor_time(run, limit))
        if times[-1] is None:
            return None
    return np.mean(times)


def main():
    parser = experiment_parser(__doc__)
    parser.add_argument("--limit", type=float, help="seconds for one listing (default: 0.05, or 1 with --full)")
    args = parser.parse_args()
    limit = args.limit or (1.0 if args.full else 0.05)
    sizes = {name: len(structure["nodes"]) for name, structure in load("bnlearn.json").items()}
    names = sorted(sizes, key=sizes.get)[:: 1 if args.full else 5]
    percents, samples = (range(0, 100, 10), 10) if args.full else ((0, 40, 80), 2)
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.6), sharex=True, sharey=True, layout="constrained")
    header("Network", "Nodes", *ALGORITHMS, "ListCI, none hidden")
    for name in names:
        graph = network(name)
        times = [{p: mean_time(graph, method, p, samples, limit) for p in percents} for method in ALGORITHMS.values()]
        finished = [{p: seconds for p, seconds in found.items() if seconds is not None} for found in times]
        row(name, len(graph), *map(len, finished), duration(times[0][0]) if times[0][0] else "–")
        for ax, found in zip(axes, finished, strict=True):
            dots = ax.scatter([len(graph)] * len(found), found.values(), c=list(found), vmin=0, vmax=90, s=14)
    for ax, title in zip(axes, ALGORITHMS, strict=True):
        ax.set(title=title, xscale="log", yscale="log", xlabel="nodes in the network")
    axes[0].set_ylabel(f"mean seconds, where under {limit:g}")
    figure.colorbar(dots, ax=axes, label="% hidden")
    print(f"\nThe counts are the shares of hidden nodes, of {len(percents)}, at which every sample finished.")
    save(figure, args.output / "networks.png")


if __name__ == "__main__":
    main()
