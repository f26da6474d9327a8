"""Time and peak memory of checking a Parquet file that is sampled, with each design and engine."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from common import header, row

SOURCES = {"path": "path", "Polars": "__import__('polars').scan_parquet(path)"}
SOURCES["Dask"] = "__import__('dask.dataframe').dataframe.read_parquet(path)"
CASES = [*((source, "") for source in SOURCES), ("path", "groups='site'"), ("path", "time='step'")]
CHECK = """
import resource, sys, time
import listci_plugins as lp
path, start = sys.argv[1], time.perf_counter()
result = lp.refute_graph("a -> b -> c -> d", {source}, max_rows={most}, {options})
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(result.verdict, f"{{time.perf_counter() - start:.1f}} s", f"{{peak / 1e9:.2f}} GB", sep=";")
"""


def write(path, rows):
    rng, size = np.random.default_rng(0), rows // 50
    parts = (
        pa.table(
            dict(zip("abcdef", rng.standard_normal((6, size), dtype=np.float32).cumsum(axis=0), strict=True))
            | {"site": rng.integers(rows // 25, size=size), "step": np.arange(start, start + size)}
        )
        for start in range(0, rows, size)
    )
    with pq.ParquetWriter(path, (first := next(parts)).schema, use_dictionary=False) as writer:
        writer.write_table(first)
        for part in parts:
            writer.write_table(part)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="50 million rows, which take 2 GB of disk")
    rows, cases = (50_000_000, CASES) if parser.parse_args().full else (100_000, CASES[:1])
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "data.parquet"), rows)
        header("Data", "Options", "Verdict", "Time", "Peak memory")
        for source, options in cases:
            code = CHECK.format(source=SOURCES[source], most=rows // 50, options=options)
            done = subprocess.run([sys.executable, "-c", code, path], stdout=subprocess.PIPE, text=True, check=True)
            row(source, options, *done.stdout.strip().split(";"))


if __name__ == "__main__":
    main()
