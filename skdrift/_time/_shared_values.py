"""Signs of dependent rows in a table that was shuffled.

If rows were dealt to the two sets one by one, rows that share a value fall in both. If they were
dealt by the day, rows that share a day's weather, or its month and weekday, keep to one.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import combinations

import numpy as np

from .._table import Table
from ._runs import plain_columns

_MOST_ROWS = 20_000  # a sample of a day's rows keeps to one set as they all do
_MOST_PAIRED, _MOST_PAIRED_LEVELS = 12, 64  # columns that may be parts of a calendar
_UNLIKELY = 0.05  # a group counts if it would keep to its set less often than this by chance
# A changed mix leaves a few values in one set, and a new place leaves them in the batch alone.
_FEWEST_GROUPS, _LEAST_SHARE = 5, 0.15


def suspect_dependence(table: Table, n_earlier: int, scores: np.ndarray) -> tuple[Hashable, ...]:
    """One column, or two, whose values come in groups that keep to one set; else none."""
    rows = np.arange(0, len(table), 1 + len(table) // _MOST_ROWS)
    in_batch = rows >= n_earlier
    for names, groups, comparable in _groupings(table, rows, in_batch):
        if _keep_to_one_set(groups[comparable], in_batch[comparable], scores[rows][comparable]):
            return names
    return ()


def _groupings(
    table: Table, rows: np.ndarray, in_batch: np.ndarray
) -> Iterator[tuple[tuple[Hashable, ...], np.ndarray, np.ndarray]]:
    """Names, each row's group, and the rows in the range that both sets cover."""
    calendar = []
    for column in plain_columns(table):
        values, codes = np.unique(column.values[rows], return_inverse=True)
        if not 1 < len(values) <= len(rows) / 4 or in_batch.all() or not in_batch.any():
            continue
        sides = codes[in_batch], codes[~in_batch]
        covered = (codes >= max(map(np.min, sides))) & (codes <= min(map(np.max, sides)))
        yield (column.name,), codes, covered
        if len(values) <= _MOST_PAIRED_LEVELS:
            in_both = np.all([np.bincount(side, minlength=len(values)) for side in sides], axis=0)
            calendar.append((column.name, codes, in_both[codes]))
    for (a, first, left), (b, second, right) in combinations(calendar[:_MOST_PAIRED], 2):
        yield (a, b), first * _MOST_PAIRED_LEVELS + second, left & right


def _keep_to_one_set(groups: np.ndarray, in_batch: np.ndarray, scores: np.ndarray) -> bool:
    if not len(groups):
        return False
    sizes, share = np.bincount(groups), in_batch.mean()
    batch_rows = np.bincount(groups, in_batch)
    one_sided = np.zeros(len(sizes), dtype=bool)
    for count, chance in ((sizes, share), (0, 1 - share)):
        side = (batch_rows == count) & (sizes > 0) & (chance**sizes < _UNLIKELY)
        if side.sum() < _FEWEST_GROUPS:
            return False
        one_sided |= side
    if sizes[one_sided].sum() < _LEAST_SHARE * len(groups):
        return False
    # Copies of a row share their score too, and the scan counts those once.
    a_score = np.zeros(len(sizes))
    a_score[groups] = scores
    copies = np.mean((scores == a_score[groups])[one_sided[groups]]) > 0.99
    return not copies
