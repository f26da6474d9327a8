"""Tables that may be larger than memory. Each is visited part by part, and only in the columns that are asked for."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..errors import DataError, require
from .arrays import Array
from .frames import as_frame

SAMPLED_ROWS = 1_000_000  # The default of max_rows for a table that is sampled.
WHOLE_ROWS = 10_000_000  # One file or one lazy query is read whole up to here, which takes gigabytes.
_PART_ROWS = 250_000
_Result = TypeVar("_Result")
Visit = Callable[[Any, int], _Result]  # Takes a part as a pandas frame, and the position of its first row.


class Parts(ABC):
    """A table in parts. The visits must not depend on where one part ends."""

    names: list[Hashable]
    most_whole = SAMPLED_ROWS
    """The most rows that are read whole without being asked to."""

    def __init__(self) -> None:
        self.chosen: list[Any] = []
        """The columns to read. Set before the first visit."""

    @property
    @abstractmethod
    def rows(self) -> int: ...

    @abstractmethod
    def visit(self, columns: Sequence[Hashable], function: Visit[_Result]) -> Iterator[_Result]: ...

    @abstractmethod
    def take(self, columns: Sequence[Hashable], keep: Visit[Array]) -> Any:
        """The chosen columns as a pandas frame, in the rows that ``keep`` finds from ``columns``."""

    def whole(self) -> Any:
        return self.take([], lambda part, start: np.arange(len(part)))


class InMemory(Parts):
    def __init__(self, frame: Any) -> None:
        self.frame, self.names = frame, list(frame.columns)
        self.names += [name for name in frame.index.names if name is not None and name not in self.names]

    @property
    def rows(self) -> int:
        return len(self.frame)

    def visit(self, columns: Sequence[Hashable], function: Visit[_Result]) -> Iterator[_Result]:
        yield function(_with_index(self.frame, columns), 0)

    def take(self, columns: Sequence[Hashable], keep: Visit[Array]) -> Any:
        return self.frame.iloc[next(self.visit(columns, keep))]


class _Streamed(Parts):
    """An engine that hands over one batch of its own kind after another."""

    @abstractmethod
    def _batches(self, columns: Sequence[Hashable]) -> Iterator[Any]: ...

    @abstractmethod
    def _join(self, batches: list[Any]) -> Any: ...

    def _views(self, batches: Iterator[Any], columns: Sequence[Hashable]) -> Iterator[tuple[Any, Any, int]]:
        start = 0
        for batch in filter(len, batches):
            yield batch, as_frame(batch.select(columns)) if columns else pd.DataFrame(index=range(len(batch))), start
            start += len(batch)

    def visit(self, columns: Sequence[Hashable], function: Visit[_Result]) -> Iterator[_Result]:
        return (function(view, start) for _, view, start in self._views(self._batches(columns), columns))

    def take(self, columns: Sequence[Hashable], keep: Visit[Array]) -> Any:
        views = self._views(self._batches(self.chosen), columns)
        return as_frame(self._join([self._rows_of(batch, keep(view, start)) for batch, view, start in views]))

    @abstractmethod
    def _rows_of(self, batch: Any, rows: Array) -> Any: ...


class Parquet(_Streamed):
    """A file, or a folder of them with any ``name=value`` subfolders."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._arrow = require("pyarrow", "files", "Reading Parquet")
        datasets = require("pyarrow.dataset", "files", "Reading Parquet")
        self._path = path
        with self._errors():
            self._dataset = datasets.dataset(path, format="parquet", partitioning="hive" if path.is_dir() else None)
        self.names = self._dataset.schema.names
        self.most_whole = SAMPLED_ROWS if path.is_dir() else WHOLE_ROWS

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except (self._arrow.ArrowException, OSError) as error:
            what = (
                "Not every file in the folder is Parquet of one schema"
                if self._path.is_dir()
                else "The Parquet file is damaged"
            )
            raise DataError(f"{what}: {error}") from None

    @cached_property
    def rows(self) -> int:
        with self._errors():
            return int(self._dataset.count_rows())

    def _batches(self, columns: Sequence[Hashable]) -> Iterator[Any]:
        # One file at a time and no reading ahead, or the engine fills the memory faster than the parts are used.
        with self._errors():
            for file in self._dataset.get_fragments():
                for group in file.split_by_row_group():
                    yield from group.to_batches(
                        self._dataset.schema, list(columns), batch_size=_PART_ROWS, batch_readahead=0, use_threads=False
                    )

    def _rows_of(self, batch: Any, rows: Array) -> Any:
        return batch if len(rows) == len(batch) else batch.take(rows)

    def _join(self, batches: list[Any]) -> Any:
        return self._arrow.Table.from_batches(batches)


class Polars(_Streamed):
    most_whole = WHOLE_ROWS

    def __init__(self, query: Any) -> None:
        super().__init__()
        self._query, self.names = query, query.collect_schema().names()
        self._polars = import_module("polars")

    @cached_property
    def rows(self) -> int:
        return int(self._select(self.chosen[:1]).select(self._polars.len()).collect().item())

    def _select(self, columns: Sequence[Hashable]) -> Any:
        return self._query.select(self._polars.nth([self.names.index(name) for name in columns]))

    def _batches(self, columns: Sequence[Hashable]) -> Iterator[Any]:
        query = self._select(columns)
        if hasattr(query, "collect_batches"):
            yield from query.collect_batches(chunk_size=_PART_ROWS)
        else:
            yield from (query.slice(start, SAMPLED_ROWS).collect() for start in range(0, self.rows, SAMPLED_ROWS))

    def _rows_of(self, batch: Any, rows: Array) -> Any:
        return batch[rows]

    def _join(self, batches: list[Any]) -> Any:
        return self._polars.concat(batches)

    def whole(self) -> Any:
        return as_frame(self._select(self.chosen))


class Dask(Parts):
    """The visits run on the scheduler in use, and only their results come back."""

    def __init__(self, frame: Any) -> None:
        super().__init__()
        self._dask = import_module("dask")
        self._frame = frame if frame.index.name in (None, *frame.columns) else frame.reset_index()
        self.names = list(self._frame.columns)

    @cached_property
    def _parts(self) -> list[Any]:
        """Fixed once: Dask may cut the table differently for another choice of columns."""
        return list(self._frame[self.chosen].to_delayed())

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(self._dask.compute(*map(self._dask.delayed(len), self._parts)))]

    @property
    def rows(self) -> int:
        return self._starts[-1]

    def visit(self, columns: Sequence[Hashable], function: Visit[_Result]) -> Iterator[_Result]:
        return self._map(lambda part, start: function(part[list(columns)], start))

    def take(self, columns: Sequence[Hashable], keep: Visit[Array]) -> Any:
        parts = self._map(lambda part, start: part.iloc[keep(part[list(columns)], start)])
        return import_module("dask.dataframe.dispatch").concat(list(parts)).reset_index(drop=True)

    def _map(self, function: Visit[_Result]) -> Iterator[_Result]:
        task = self._dask.delayed(function, pure=False)
        spans = zip(self._parts, pairwise(self._starts), strict=True)
        yield from self._dask.compute(*(task(part, start) for part, (start, end) in spans if end > start))


def as_parts(data: Any) -> Parts | None:
    """A lazy table of Dask or Polars. Neither is imported to find out."""
    package, name = type(data).__module__.partition(".")[0], type(data).__name__
    if package in ("dask", "dask_expr") and name == "DataFrame":
        return Dask(data)
    return Polars(data) if (package, name) == ("polars", "LazyFrame") else None


def _with_index(frame: Any, columns: Sequence[Hashable]) -> Any:
    found = {name: frame[name].array if name in frame else frame.index.get_level_values(name) for name in columns}
    return pd.DataFrame(found, index=range(len(frame)))
