"""Read a data file as people save it: CSV, TSV, Excel or Parquet. The format is told from the content."""

import gzip
import io
import os
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.statement import Node
from ...decoding import decode
from ...errors import DataError, require
from ...names import loosely
from ..frames import as_frame
from ..inference import TYPES
from .cells import Dialect, convert_columns
from .grid import read_delimited, read_workbook


@dataclass(frozen=True)
class DataFile:
    """A file, with what the command line says on how to read it."""

    path: "str | os.PathLike[str]"
    encoding: str | None = None
    decimal: str | None = None
    missing: Collection[str] | None = None
    sheet: str | None = None


def load(data: Any, names: Collection[Node], types: Mapping[Node, str], notes: list[str]) -> Any:
    """The user's table or file as a pandas DataFrame. Each choice made in reading it is added to ``notes``."""
    if isinstance(data, str | os.PathLike):
        data = DataFile(data)
    if isinstance(data, DataFile):
        data, found = read_data(names=names, types=types, **vars(data))
        notes += found
    return as_frame(data)


def read_data(
    path: "str | os.PathLike[str]",
    names: Collection[Node],
    *,
    types: Mapping[Node, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Collection[str] | None = None,
    sheet: str | None = None,
) -> tuple[Any, list[str]]:
    """Return a DataFrame, and notes on every choice made in reading it.

    ``names`` are the wanted columns. They show where the header is, and only they are converted and checked.
    """
    wanted = {loosely(name) for name in names}
    try:
        content = Path(path).read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"Can't read the data file {path}: {getattr(error, 'strerror', None) or error}.") from None
    try:
        if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
            return _read_parquet(content), []
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            grid = read_workbook(content, wanted, sheet)
        else:
            text, guessed = decode(content, encoding, DataError)
            grid = read_delimited(text, wanted)
            if guessed:
                grid.notes.append("The data file is not UTF-8, and was read as Windows-1252 (see --encoding).")
        labels = {loosely(name) for name, kind in (types or {}).items() if TYPES.get(kind)}
        columns = convert_columns(grid, labels, Dialect(decimal, missing))
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    frame = pd.DataFrame(dict(enumerate(columns)), index=range(len(grid.lines)))
    frame.columns = [name or f"column {at + 1}" for at, name in enumerate(grid.header)]
    return frame, grid.notes


def _read_parquet(content: bytes) -> Any:
    arrow = require("pyarrow", "files", "Reading Parquet")
    try:
        table = require("pyarrow.parquet", "files", "Reading Parquet").read_table(io.BytesIO(content))
        return table.to_pandas(ignore_metadata=True)
    except (arrow.ArrowException, OSError) as error:
        raise DataError(f"The Parquet file is damaged: {error}") from None
