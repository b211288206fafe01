"""All the cores for passes over many rows, and one for work that is too small to share."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from joblib import cpu_count, effective_n_jobs

T = TypeVar("T")

_MANY_ROWS = 100_000  # below this, handing a column to a thread costs about what it saves
_MOST_THREADS = 8  # each holds a column or two, and memory bandwidth limits more of them
_n_jobs: ContextVar[int | None] = ContextVar("n_jobs", default=None)


@contextmanager
def using_jobs(n_jobs: int | None) -> Iterator[None]:
    """With None, ``map_threads`` follows ``OMP_NUM_THREADS``, as scikit-learn's own threads do."""
    token = _n_jobs.set(n_jobs)
    try:
        yield
    finally:
        _n_jobs.reset(token)


def map_threads(function: Callable[[Any], T], items: Iterable[Any], n_rows: int) -> Iterator[T]:
    """``map`` for NumPy work on ``n_rows`` rows. It runs only as far ahead as it has threads."""
    n_threads = _n_threads() if n_rows >= _MANY_ROWS else 1
    if n_threads == 1:
        yield from map(function, items)
        return
    pending: deque[Future[T]] = deque()
    with ThreadPoolExecutor(n_threads) as pool:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > n_threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def one_openmp_thread() -> AbstractContextManager[Any]:
    """For the calling thread alone. On a small model, threads mostly wait for each other."""
    controller = _openmp()
    return nullcontext() if controller is None else controller.limit(limits=1)


def _n_threads() -> int:
    if (n_jobs := _n_jobs.get()) is not None:
        return min(effective_n_jobs(n_jobs), cpu_count())
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(int(asked) if asked.isdecimal() else cpu_count(), _MOST_THREADS))


@cache
def _openmp() -> Any:
    try:
        from threadpoolctl import ThreadpoolController  # scikit-learn brings it
    except ImportError:
        return None
    return ThreadpoolController().select(user_api="openmp")
