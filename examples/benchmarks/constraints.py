"""The level and the power of the instrumental inequality, and of the fit of a linear model under uneven noise."""

import argparse

import numpy as np
from common import header, row

import listci_plugins as lp

INSTRUMENT = "z -> t -> y; t <-> y"
INSTRUMENTS = "z -> t -> y; w -> t; t <-> y; z <-> w"
FACTOR = "dag { f [latent] f -> {a b c d e} }"


def boundary(rng, rows):
    """Whoever would have y = 1 is treated if z = 1, and all others if z = 0."""
    z, y = rng.integers(0, 2, (2, rows))
    return {"z": z, "t": z == y, "y": y}


def mostly_treated(rng, rows, direct, share=0.8):
    z, hidden = rng.integers(0, 2, rows), rng.normal(size=rows)
    urge = 0.5 * z + hidden + rng.normal(size=rows)
    t = urge > np.quantile(urge, 1 - share)
    return {"z": z, "t": t, "y": 0.5 * t + direct * z + (hidden + rng.normal(size=rows)) / 2**0.5}


def instruments(rng, rows, direct):
    z, w, hidden, first, second = rng.normal(size=(5, rows))
    t = z + w + hidden + first
    return {"z": z, "w": w, "t": t, "y": t + direct * z + (hidden + second) * np.abs(z - w)}


def indicators(rng, rows, direct):
    noise = rng.normal(size=(5, rows)) * rng.lognormal(0, 0.5, rows)
    noise[4] += direct * noise[3]
    return dict(zip("abcde", rng.normal(size=rows) + noise, strict=True))


# name: (graph, method, data, the fault's size)
CASES = {
    "inequality, on its boundary": (INSTRUMENT, "extended", lambda rng, rows, direct: boundary(rng, rows), None),
    "inequality, 80% treated": (INSTRUMENT, "extended", mostly_treated, 1),
    "inequality, 30% treated": (INSTRUMENT, "extended", lambda *args: mostly_treated(*args, 0.3), 0.5),
    "sem, two instruments": (INSTRUMENTS, "sem", instruments, 0.5),
    "sem, one factor": (FACTOR, "sem", indicators, 0.3),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2)
    runs, sizes = parser.parse_args().runs, (500, 5000)
    header("Case", "Fault", *(f"{rows:,} rows" for rows in sizes))
    for name, (graph, method, draw, fault) in CASES.items():

        def rate(rows, direct, graph=graph, method=method, draw=draw):
            studies = (draw(np.random.default_rng(seed), rows, direct) for seed in range(runs))
            return np.mean([lp.refute_graph(graph, data, method=method).refuted for data in studies])

        cells = (
            " / ".join(f"{rate(rows, direct):.1%}" for direct in (0, fault) if direct is not None) for rows in sizes
        )
        row(name, fault or "–", *cells)


if __name__ == "__main__":
    main()
