"""Rows that were logged more than once, and would pass for independent evidence."""

from __future__ import annotations

import numpy as np

from .._table import Table
from ._pooled import Pooled

_FEWEST_GROUPS = 10


def deduplicate(pool: Pooled, rng: np.random.Generator) -> np.ndarray:
    """A mask of the rows to keep: all of them, unless equal rows keep to one set.

    Equal rows are natural where the columns and the score take few values, and their numbers are
    then the evidence. But such rows fall on both sides, whereas copies stay together.
    """
    keep = np.ones(len(pool), dtype=bool)
    ranking = pool.ranking
    rows = np.flatnonzero(ranking.at_most - ranking.below > 1)
    if pool.units is not None or len(rows) < 2 * _FEWEST_GROUPS:
        return keep
    key = _row_hash(pool.table, rng)[rows] + ranking.below[rows].astype(np.uint64)
    _, first, group, sizes = np.unique(key, True, True, True)
    batch_rows = np.bincount(group, pool.in_batch[rows])
    # A large group is a common value rather than a row that was logged again.
    repeated = (sizes > 1) & (sizes <= max(20, len(pool) // 200))
    one_sided = repeated & ((batch_rows == 0) | (batch_rows == sizes))
    share = pool.n_batch / len(pool)
    chance = share ** sizes[repeated] + (1.0 - share) ** sizes[repeated]
    excess = one_sided.sum() - chance.sum()
    if excess < max(_FEWEST_GROUPS, 4.0 * np.sqrt(chance @ (1.0 - chance)), (1 - chance).sum() / 2):
        return keep
    keep[rows[one_sided[group]]] = False
    keep[rows[first]] = True
    return keep


def _row_hash(table: Table, rng: np.random.Generator) -> np.ndarray:
    """A number for each row, the same for equal rows and almost surely for no others."""
    if table.is_sparse:
        parts = iter([table.matrix(table.names) @ rng.normal(size=len(table.names))])
    elif not table.has_columns:
        parts = iter([table.apply(lambda X: np.array([hash(x.tobytes()) for x in X]))])
    else:
        parts = (table.column(name).values for name in table.names)
    key = np.zeros(len(table), dtype=np.uint64)
    for values in parts:
        key ^= np.where(values == values, values + 0.0, np.nan).view(np.uint64)
        key *= np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(32)
    return key
