"""How often is the default verdict wrong on the hard families? Prints false alarms / detections as Markdown."""

import argparse

import numpy as np
from families import FAMILIES, study
from joblib import Parallel, delayed

import listci_plugins as lp


def verdicts(family, rows, seed, test="auto", detect=True):
    true, wrong, data = study(family, rows, seed)
    first = lp.refute_graph(true, data, test=test, progress=False)
    caught = lp.refute_graph(wrong, data, test=test, progress=False).refuted if detect else np.nan
    return first.refuted, caught, first.verdict == "untestable"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[200])
    parser.add_argument("--runs", type=int, default=4)
    parser.add_argument("--wrong-runs", type=int, default=100, help="how many of the runs also try the wrong graph")
    parser.add_argument("--family", choices=FAMILIES, nargs="+", default=list(FAMILIES))
    parser.add_argument("--test", default="auto")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    print("| Family |", " | ".join(f"{rows:,} rows" for rows in args.rows), "|\n|---|" + "---|" * len(args.rows))
    overall = []
    with Parallel(args.jobs) as parallel:
        for family in args.family:
            rates = [
                np.nanmean(
                    parallel(
                        delayed(verdicts)(family, rows, args.seed + run, args.test, run < args.wrong_runs)
                        for run in range(args.runs)
                    ),
                    axis=0,
                )
                for rows in args.rows
            ]
            overall.append(rates)
            cells = ("untestable" if none == 1 else f"{alarms:.1%} / {caught:.0%}" for alarms, caught, none in rates)
            print(f"| {family} |", " | ".join(cells), "|", flush=True)
    print("| All |", " | ".join(f"{alarms:.1%} / {caught:.0%}" for alarms, caught, _ in np.mean(overall, axis=0)), "|")


if __name__ == "__main__":
    main()
