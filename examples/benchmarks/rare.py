"""Rare events and rare labels: the default test beside classical ones, on the same statements and correction."""

import argparse

import numpy as np
import pandas as pd
from common import header, row
from families import study
from scipy import stats
from scipy.special import log_softmax

import listci_plugins as lp


def design(*blocks):
    frames = [pd.get_dummies(pd.DataFrame(block).infer_objects(), drop_first=True) for block in blocks if block.size]
    return np.column_stack([np.ones(len(blocks[0])), *frames]).astype(float)


def deviance(x, terms):
    """Of a normal linear model for numbers, or of a multinomial logistic one, by Newton's method."""
    levels, codes = np.unique(x, return_inverse=True)
    if len(levels) > 10:
        return len(x) * np.log(np.sum((x - terms @ np.linalg.lstsq(terms, x, rcond=None)[0]) ** 2))
    hits, slopes = np.eye(len(levels))[codes.ravel(), 1:], np.zeros((terms.shape[1], len(levels) - 1))
    for _ in range(25):
        logs = log_softmax(np.c_[np.zeros(len(x)), terms @ slopes], axis=1)
        p = np.exp(logs[:, 1:])
        weights = p[:, :, None] * (np.eye(p.shape[1]) - p[:, None])
        hessian = np.einsum("ni,nj,nab->iajb", terms, terms, weights, optimize=True).reshape(slopes.size, -1)
        step = np.linalg.solve(hessian + 1e-6 * np.eye(slopes.size), (terms.T @ (hits - p)).ravel())
        if np.abs(step).max() < 1e-3:
            break
        slopes += step.reshape(slopes.shape) / max(1, np.abs(step).max() / 3)
    return -2 * logs[np.arange(len(x)), codes.ravel()].sum()


def likelihood_ratio(x, y, z):
    small, large, levels = design(z[:, :0], z), design(y, z), len(np.unique(x))
    df = (np.linalg.matrix_rank(large) - np.linalg.matrix_rank(small)) * (levels - 1 if levels <= 10 else 1)
    return stats.chi2.sf(deviance(x.ravel(), small) - deviance(x.ravel(), large), max(df, 1))


def one_by_one(x, y, z):
    return min(1.0, y.shape[1] * min(likelihood_ratio(x, y[:, [k]], z) for k in range(y.shape[1])))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[200])
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    tests = {
        "auto": "auto",
        "logistic ratio": likelihood_ratio,
        "one member at a time": one_by_one,
        "G-test": "discrete",
    }
    header("Family", "Rows", *tests)
    for family in ("rare_events", "rare_labels"):
        for rows in args.rows:
            studies, cells = [study(family, rows, args.seed + run) for run in range(args.runs)], []
            for test in tests.values():
                if (family, test) == ("rare_events", "discrete"):  # Its roots are numbers.
                    cells.append("–")
                    continue
                refuted = [[lp.refute_graph(g, data, test=test).refuted for g in graphs] for *graphs, data in studies]
                cells.append("{:.1%} / {:.0%}".format(*np.mean(refuted, axis=0)))
            row(family, f"{rows:,}", *cells)


if __name__ == "__main__":
    main()
