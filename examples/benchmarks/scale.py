"""The cost of a default verdict: by rows, against "kci", and on an exponential graph."""

import argparse
import resource

import numpy as np
import scenarios
from common import duration, header, limited, load, network, row, timed
from families import without_an_edge

import listci_plugins as lp


def verdict(graph, data, **options):
    return lp.refute_graph(graph, data, progress=False, **options)


def by_rows(sizes, families):
    def measure(family, rows):
        study = scenarios.study(family, rows, 0)
        seconds = [timed(lambda g=graph: verdict(g, study.data))[0] for graph in (study.true, study.wrong)]
        return np.mean(seconds), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20

    header("Family", *(f"{rows:,} rows" for rows in sizes), "Peak memory")
    for family in families:
        found = [limited(lambda f=family, r=rows: measure(f, r), 600)[1] for rows in sizes]
        row(family, *(duration(seconds) for seconds, _ in found), f"{found[-1][1]:.1f} GB")


def against_kci(rows, families):
    header(f"{rows:,} rows", "auto", "kci", "Ratio")
    for family in families:
        study = scenarios.study(family, rows, 0)
        ours = timed(lambda s=study: verdict(s.true, s.data), 3)[0]
        theirs = timed(lambda s=study: verdict(s.true, s.data, test="kci"))[0]
        row(family, duration(ours), duration(theirs), f"{theirs / ours:.0f}")


def hepar2(rows, runs, families, **options):
    graph = network("hepar2", load("hard.json")[3]["hidden"])
    header("hepar2", "Median time", "Longest", "True graphs refuted", "Dropped edges caught")
    for family in families:
        times, refuted = [], np.zeros(2, dtype=int)
        for seed in range(runs):
            rng = np.random.default_rng(seed)
            data = scenarios.draw_data(graph, family, rows, rng)
            for k, candidate in enumerate((graph, without_an_edge(graph, rng)[0])):
                seconds, result = timed(lambda g=candidate, d=data: verdict(g, d, **options))
                times.append(seconds)
                refuted[k] += result.refuted
        row(family, duration(np.median(times)), duration(max(times)), *(f"{count} of {runs}" for count in refuted))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--part", choices=("rows", "kci", "hepar2"), nargs="+", default=("rows", "kci", "hepar2"))
    parser.add_argument("--runs", type=int, default=1, help="data sets for each family, on hepar2")
    parser.add_argument("--method", default="clmp", help="on hepar2")
    args = parser.parse_args()
    families = ("gaussian", "nonlinear", "mixed") if args.full else ("mixed",)
    warm_up = scenarios.study("mixed", 100, 0)
    verdict(warm_up.true, warm_up.data)
    if "rows" in args.part:
        by_rows((1000, 10_000, 100_000, 1_000_000) if args.full else (1000, 10_000), families)
    if "kci" in args.part:
        verdict(warm_up.true, warm_up.data, test="kci")
        against_kci(1000 if args.full else 100, families)
    if "hepar2" in args.part:
        limit = {} if args.full else {"max_tests": 80}
        hepar2(5000 if args.full else 1000, args.runs, families, method=args.method, **limit)


if __name__ == "__main__":
    main()
