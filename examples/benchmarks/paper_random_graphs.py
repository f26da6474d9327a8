"""The paper's third experiment: the number of statements in random graphs G(n, pd, pb).

The chance pd of a directed edge is set for 0, n or 2n such edges on average. The chance pb of a bidirected edge runs
from 0 to 1.
"""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
from common import experiment_parser, header, row, save

import listci_plugins as lp

SERIES = ("drawn order", "automatic order", "cover")


def counts(n, directed, pb, rng):
    pairs = list(combinations(range(n), 2))
    edges = ([pair for pair in pairs if rng.random() < chance] for chance in (directed / len(pairs), pb))
    graph = lp.ADMG(range(n), *edges)
    settings = ({"order": range(n)}, {}, {"method": "cover"})
    return [sum(1 for _ in lp.implied_independencies(graph, **options)) for options in settings]


def main():
    parser = experiment_parser(__doc__)
    parser.add_argument("--nodes", type=int, help="default: 10, or 14 with --full")
    args = parser.parse_args()
    n, samples = args.nodes or (14 if args.full else 10), 100 if args.full else 3
    densities, rng = np.linspace(0, 1, 11), np.random.default_rng(0)
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.6), sharey=True, layout="constrained")
    header("Directed edges", "Peak at pb", *(f"Peak, {name}" for name in SERIES))
    for ax, directed in zip(axes, (0, n, 2 * n), strict=True):
        means = np.mean([[counts(n, directed, pb, rng) for _ in range(samples)] for pb in densities], axis=1)
        row(directed, f"{densities[means[:, 0].argmax()]:.1f}", *(f"{peak:,.0f}" for peak in means.max(axis=0)))
        ax.plot(densities, means, marker=".", label=SERIES)
        ax.set(title=f"{n} nodes, {directed} directed edges", xlabel="pb", yscale="symlog")
    axes[0].set(ylabel="mean number of statements", ylim=(0, None))
    axes[-1].legend()
    save(figure, args.output / "random_graphs.png")


if __name__ == "__main__":
    main()
