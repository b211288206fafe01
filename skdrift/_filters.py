"""Leaving the process's warning filters as they were, however many threads are at work.

``warnings.catch_warnings`` puts back the whole list as it found it. Where two threads overlap in
it, one's passing change can outlast both. So skdrift does not use it, and mends what
scikit-learn's use of it leaves behind.
"""

from __future__ import annotations

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numpy.exceptions import ComplexWarning

_MISSING_GLYPH = re.compile("Glyph .* missing|Matplotlib currently does not support")
_OF_CHECK_ARRAY = ("error", None, ComplexWarning, None, 0)
_DRAWING, _COUNTING = threading.RLock(), threading.Lock()
_running: list[list[Any]] = []  # for each call under way, the filters from before the first


@contextmanager
def keeping_filters() -> Iterator[None]:
    """Around calls into scikit-learn. The last thread to leave mends the filters."""
    with _COUNTING:
        _running.append(_running[0] if _running else list(warnings.filters))
    try:
        yield
    finally:
        with _COUNTING:
            before = _running.pop()
            if not _running:
                _mend(warnings.filters, before)


@contextmanager
def ignoring_missing_glyphs() -> Iterator[None]:
    """Measure or write text without matplotlib's warnings about fonts, one thread at a time."""
    entry = ("ignore", _MISSING_GLYPH, UserWarning, None, 0)
    with _DRAWING:
        filters: Any = warnings.filters
        filters.insert(0, entry)
        try:
            yield
        finally:
            current: Any = warnings.filters  # another thread may have swapped in a copy
            for held in (filters, current):
                if any(item is entry for item in held):
                    held.remove(entry)


def _mend(filters: Any, before: list[Any]) -> None:
    """Undo scikit-learn's two changes only, so that what the user set meanwhile stays.

    ``check_array`` adds one entry. A task of its ``Parallel``, as in the binning of gradient
    boosting, empties the list and fills it again from the front.
    """
    if _OF_CHECK_ARRAY in filters and _OF_CHECK_ARRAY not in before:
        filters.remove(_OF_CHECK_ARRAY)
    if filters != before and _outline(filters) == _outline(before)[: len(filters)]:
        filters[:] = before


def _outline(filters: list[Any]) -> list[Any]:
    return [(action, getattr(text, "pattern", text), kind) for action, text, kind, *_ in filters]
