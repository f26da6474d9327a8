"""A covariance or correlation matrix as the data."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError
from ..names import loosely
from .arrays import Floats

_MOST_CELLS = 100_000_000
_ROUNDING = 1e-6  # Of a correlation.


def find_matrix(frame: Any, sources: Mapping[Hashable, int]) -> Floats | None:
    """The matrix on the nodes' columns, if the frame is a symmetric one, or one triangle of it."""
    if len(frame) > frame.shape[1]:
        return None
    names = [loosely(frame.columns[at]) for at in sources.values()]
    labellings = [frame.index, *(frame.iloc[:, at] for at in range(frame.shape[1]) if at not in sources.values())]
    labellings += [frame.columns] * (len(frame) == frame.shape[1])
    for labels in ([loosely(label) for label in labelling] for labelling in labellings):
        if set(names) <= set(labels):
            cells = frame.iloc[[labels.index(name) for name in names], list(sources.values())]
            matrix = cells.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
            matrix = np.where(np.isnan(matrix), matrix.T, matrix)
            if not (np.isfinite(matrix).all() and (matrix.diagonal() > 0).all()):
                return None
            scale = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
            return np.asarray(matrix) if (np.abs(matrix - matrix.T) <= _ROUNDING * scale).all() else None
    return None


def rows_for(frame: Any, sources: Mapping[Hashable, int], sample_size: int | None) -> tuple[Any, dict[Hashable, int]]:
    """With a ``sample_size``, stand-in rows that have exactly the frame's covariances. A linear test can't tell them
    from the real ones."""
    matrix = find_matrix(frame, sources)
    if sample_size is None:
        if (
            matrix is not None
            and len(matrix) > 1
            and (len(matrix) > 2 or not isinstance(frame.index, pd.RangeIndex) or matrix[0, 0] == 1)
        ):
            raise DataError(
                "The data look like a covariance or correlation matrix. Pass the rows, or say how many there were: "
                "sample_size=, with test='linear' or method='sem'."
            )
        return frame, dict(sources)
    if matrix is None:
        raise DataError(
            "With sample_size=, the data must be a symmetric matrix whose rows are named as its columns are."
        )
    if not len(matrix) < sample_size <= _MOST_CELLS / len(matrix):
        raise DataError(
            f"sample_size must be above the {len(matrix)} columns, and at most {_MOST_CELLS // len(matrix):,}."
        )
    scale = np.sqrt(matrix.diagonal())
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    if values[0] < -_ROUNDING:
        raise DataError(
            "No data have this matrix: it is not positive semidefinite. Were its pairs computed on different rows?"
        )
    noise = np.random.RandomState(0).standard_normal((len(matrix), sample_size))
    noise -= noise.mean(axis=1, keepdims=True)
    noise = np.linalg.solve(np.linalg.cholesky(noise @ noise.T / (sample_size - 1)), noise)
    rows = (scale[:, None] * (vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)) @ noise
    return pd.DataFrame(dict(zip(sources, rows, strict=True))), {node: at for at, node in enumerate(sources)}
