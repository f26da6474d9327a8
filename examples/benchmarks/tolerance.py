"""A dependence exactly as large as the tolerance: how often is it refuted, and how often does its interval hold it?"""

import argparse

import numpy as np
import pandas as pd
from common import header, row

import listci_plugins as lp

SIZE = 0.05


def numbers(rows, rng):
    x, noise = rng.normal(size=(2, rows))
    return x, SIZE * x + (1 - SIZE**2) ** 0.5 * noise


def copies(chances):
    """Y copies X with a chance that is then every canonical correlation of the two."""

    def draw(rows, rng):
        x, other = rng.choice(len(chances), (2, rows), p=chances)
        return pd.Categorical(x), pd.Categorical(np.where(rng.random(rows) < SIZE, x, other))

    return draw


KINDS = {
    "numbers": numbers,
    "2% events": copies([0.98, 0.02]),
    "3 labels": copies([0.7, 0.25, 0.05]),
    "10 labels": copies([0.1] * 10),
}


def rates(kind, rows, seeds, test):
    found = []
    for seed in seeds:
        data = dict(zip("xy", KINDS[kind](rows, np.random.default_rng([seed, rows])), strict=True))
        line = lp.refute_graph("dag { x y }", data, test=test, tolerance=SIZE).to_frame().iloc[0]
        if line.status != "untestable":
            found.append([line.status == "violated", line.effect_low <= SIZE <= line.effect_high])
    return np.mean(found, axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    args, sizes = parser.parse_args(), (200, 2000, 20_000)
    header("Columns", "Test", *(f"{rows:,} rows" for rows in sizes))
    for kind in KINDS:
        for test in ("auto", "linear"):
            found = (rates(kind, rows, range(args.seed, args.seed + args.runs), test) for rows in sizes)
            row(kind, test, *("{:.1%} / {:.1%}".format(*shares) for shares in found))


if __name__ == "__main__":
    main()
