"""Running folds at once, and local fits quietly, without changing the warning filters.

``warnings.catch_warnings`` swaps a list that all threads share, so two threads that overlap in it
leave one's filters behind. scikit-learn's ``Parallel`` enters it for every task, so is not used.
"""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs
from sklearn import config_context, get_config

_lock = threading.Lock()
_quiet_threads: set[int] = set()


def run_each(
    function: Callable[..., Any],
    arguments: Iterable[tuple[Any, ...]],
    n_jobs: int | None,
    threads: bool = False,
) -> list[Any]:
    """The function's result for each tuple of arguments, under scikit-learn's configuration."""
    if effective_n_jobs(n_jobs) == 1:
        return [function(*each) for each in arguments]
    config, filters, entries = get_config(), warnings.filters, list(warnings.filters)
    parallel = Parallel(n_jobs=n_jobs, require="sharedmem" if threads else None)
    try:
        return parallel(delayed(_configured)(config, function, each) for each in arguments)
    finally:
        # Models enter catch_warnings themselves, and it is we who ran them side by side.
        if warnings.filters is not filters or list(filters) != entries:
            filters[:] = entries  # type: ignore[index]
            warnings.filters = filters


def _configured(config: dict[str, Any], function: Callable[..., Any], arguments: tuple) -> Any:
    with config_context(**config):
        return function(*arguments)


class _ShowUnlessQuiet:
    """A ``warnings.showwarning`` that passes on the warnings of every thread but the quiet ones."""

    def __init__(self, show: Callable[..., None]) -> None:
        self.show = show

    def __call__(self, *args: Any, **kwargs: Any) -> None:
        if threading.get_ident() not in _quiet_threads:
            self.show(*args, **kwargs)


@contextmanager
def quietly() -> Iterator[None]:
    """Show no warning from this thread. A filter that makes one an error still does."""
    thread = threading.get_ident()
    with _lock:
        nested = thread in _quiet_threads
        _quiet_threads.add(thread)
        if not isinstance(warnings.showwarning, _ShowUnlessQuiet):
            warnings.showwarning = _ShowUnlessQuiet(warnings.showwarning)
    try:
        yield
    finally:
        with _lock:
            if not nested:
                _quiet_threads.discard(thread)
            if not _quiet_threads and isinstance(warnings.showwarning, _ShowUnlessQuiet):
                warnings.showwarning = warnings.showwarning.show
