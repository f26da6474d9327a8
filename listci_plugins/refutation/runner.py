"""Run tests, in this process or through joblib, remembering every answer."""

import pickle
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Generator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from functools import cache
from itertools import chain, islice
from typing import Any

import cloudpickle
import joblib
import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from ..citests.protocol import CITest, Outcome, Query, UntestableError
from ..data.arrays import Array

TIME_LIMIT, INTERRUPTED = "the time limit was reached", "the run was interrupted"
_SMALL_ROWS = 50_000
_worker = threading.local()
_thread_pools = cache(ThreadpoolController)


class Runner:
    def __init__(self, test: CITest, rows: int, n_jobs: int | None, progress: bool) -> None:
        self.test, self.rows, self.n_jobs, self.progress = test, rows, n_jobs, progress
        self.known: dict[Query, Outcome] = {}
        self._screened: dict[Query, Outcome] = {}

    def run(self, queries: Sequence[Query], deadline: float | None = None) -> str:
        """Fill in ``known``. Returns why it stopped early, or an empty string."""
        for query in queries:
            if (alike := self._screened.get(query._replace(level=0.0))) and (alike.pvalue or 0.0) >= query.level:
                self.known.setdefault(query, alike)
        pending = [query for query in dict.fromkeys(queries) if query not in self.known]
        if not pending:
            return ""
        workers = 1 if len(pending) == 1 else joblib.effective_n_jobs(self.n_jobs)
        if workers > 1:
            answers = self._in_parallel(pending, workers, deadline)
        else:
            answers = (_answer(self.test, query) for query in pending)
        is_shown = self.progress and _is_watched(sys.stderr)
        bar = tqdm(total=len(pending), desc="Testing", delay=2, leave=False, file=sys.stderr, disable=not is_shown)
        try:
            with bar, closing(answers), _blas_threads(self.rows):
                for query, outcome in zip(pending, answers, strict=False):
                    self.known[query] = outcome
                    if outcome.is_screened_only:
                        self._screened[query._replace(level=0.0)] = outcome
                    bar.update()
                    if deadline is not None and time.monotonic() > deadline and query != pending[-1]:
                        return TIME_LIMIT
        except KeyboardInterrupt:
            return INTERRUPTED
        return ""

    def _in_parallel(self, queries: list[Query], workers: int, deadline: float | None) -> Generator[Outcome, Any, None]:
        # The test and its data travel as one array. joblib maps it into local workers, Dask sends it once to each of
        # its own, and a worker unpacks it once.
        payload, token = np.frombuffer(cloudpickle.dumps(self.test), dtype=np.uint8), uuid.uuid4().hex
        size = 1 if deadline is not None else max(1, min(8, len(queries) // (8 * workers)))
        tasks = (
            joblib.delayed(_answer_batch)(payload, token, queries[start : start + size], self.rows)
            for start in range(0, len(queries), size)
        )
        if not getattr(joblib.parallel.get_active_backend()[0], "supports_return_generator", False):
            with joblib.Parallel(self.n_jobs, max_nbytes="16K") as parallel:  # In waves, so that the run can stop.
                while wave := list(islice(tasks, 2 * workers)):
                    yield from chain.from_iterable(parallel(wave))
            return
        batches = joblib.Parallel(self.n_jobs, return_as="generator", max_nbytes="16K")(tasks)
        try:
            yield from chain.from_iterable(batches)
        finally:
            with warnings.catch_warnings():  # joblib warns of the tasks that stopping early cancels.
                warnings.simplefilter("ignore")
                batches.close()


def _is_watched(stream: Any) -> bool:
    """Whether it is a terminal or a notebook. A bar would fill a log."""
    return type(stream).__module__.startswith(("ipykernel", "marimo")) or getattr(stream, "isatty", bool)()


def _blas_threads(rows: int) -> AbstractContextManager[Any]:
    """Small matrices go faster on one thread, and then round the same way in every worker."""
    return _thread_pools().limit(limits=1, user_api="blas") if rows <= _SMALL_ROWS else nullcontext()


def _answer(test: CITest, query: Query) -> Outcome:
    try:
        return test.run(query)
    except UntestableError as error:
        return Outcome(None, reason=str(error))


def _answer_batch(payload: Array, token: str, queries: list[Query], rows: int) -> list[Outcome]:
    if getattr(_worker, "token", None) != token:
        _worker.test, _worker.token = pickle.loads(payload.data), token
    with _blas_threads(rows):
        return [_answer(_worker.test, query) for query in queries]
