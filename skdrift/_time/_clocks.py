"""Columns that only tell the time, such as ``month`` in a batch of six weeks.

A rule on such a column says when the batch was bad, and holds no later row.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from .._table import Column, Table
from ._runs import is_sort_key, plain_columns, run_starts

_N_BINS = 8  # enough to see a value come back, and few enough to hide jitter around a threshold
_RUNS_PER_BIN = 1.4  # one wrap of a cycle passes; a holiday gives 1.5, and a second cycle 2
_FEWEST_ROWS = 40  # below this, a few runs are no surprise in shuffled rows
_PROBE = 512  # rows, in which most columns already come back to their values


def find_clocks(table: Table, n_earlier: int, time: np.ndarray | None) -> tuple[Hashable, ...]:
    """The columns that never return to a value in the rows after the first ``n_earlier``.

    With no ``time``, row order stands in for it where the earlier rows bear that out.
    """
    later = np.arange(n_earlier, len(table))
    if len(later) < _FEWEST_ROWS:
        return ()
    if time is not None:
        later = later[np.argsort(time[later], kind="stable")]
    clocks = []
    for column in plain_columns(table):
        before, after = column.take(slice(n_earlier)), column.take(later)
        if not _never_returns(after) or _has_new_level(before, after):
            continue
        if time is not None:
            is_clock = _follows(after, time[later])
        else:
            is_clock = not n_earlier or (_moves_slowly(before) and not is_sort_key(before, after))
        if is_clock:
            clocks.append(column.name)
    return tuple(clocks)


def _binned(column: Column) -> np.ndarray:
    """Levels, or bins of about equal counts; a missing value is a bin of its own."""
    if column.kind == "category":
        return column.values
    sample = np.sort(column.values[:: 1 + len(column.values) // 10_000])
    distinct = np.unique(sample)
    few = len(distinct) <= _N_BINS
    tops = distinct if few else sample[np.arange(1, _N_BINS) * len(sample) // _N_BINS]
    return np.searchsorted(tops, column.values) + len(tops) * np.isnan(column.values)


def _never_returns(column: Column) -> bool:
    probe = column.take(slice(None, None, 1 + len(column.values) // _PROBE))
    for codes in map(_binned, (probe, column)):
        n_runs, counts = np.count_nonzero(run_starts(codes)), np.bincount(codes + 1)
        # A rare value makes few runs in any order, so they must be fewer than shuffling gives.
        shuffled = len(codes) - counts @ counts / len(codes)
        if n_runs > min(_RUNS_PER_BIN * np.count_nonzero(counts), shuffled / 3):
            return False
    return True


def _moves_slowly(column: Column) -> bool:
    """Whether the value changes from row to row at most a third as often as if shuffled."""
    codes = _binned(column)
    counts = np.bincount(codes + 1)
    return bool(run_starts(codes)[1:].sum() <= (len(codes) - counts @ counts / len(codes)) / 3)


def _follows(column: Column, time: np.ndarray) -> bool:
    """Whether the column changes with time, and not by the order of rows that share a time."""
    changes = run_starts(_binned(column))[1:]
    return bool(run_starts(time).sum() >= changes.sum() and run_starts(time).sum() > 1)


def _has_new_level(before: Column, after: Column) -> bool:
    """A new version or a gap that begins midway is an event, and a rule may name it."""
    if after.kind == "category":
        return len(before.values) > 0 and not np.isin(after.values, before.values).all()
    return bool(after.missing.any())
