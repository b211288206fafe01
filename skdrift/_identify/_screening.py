"""Columns that only say which set a row is from, and so leave it nothing to be compared with."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

from .._table._keys import FEWEST_ROWS, has_vanished, sets_apart
from ._pooled import Pooled


@dataclass(frozen=True)
class NonOverlappingColumns:
    names: tuple[Hashable, ...] = ()
    vanished: tuple[Hashable, ...] = ()  # those among them that went missing in the batch
    constant: tuple[Hashable, ...] = ()  # other columns, on which no rule could divide the batch


def find_non_overlapping(pool: Pooled) -> NonOverlappingColumns:
    table, n = pool.table, pool.n_calibration
    if table.is_sparse or not table.has_columns or min(n, pool.n_batch) < FEWEST_ROWS:
        return NonOverlappingColumns()
    names, vanished, constant = [], [], []
    for name, column in zip(table.names, table.columns(table.names), strict=True):
        before, after = column.take(slice(n)), column.take(slice(n, None))
        if sets_apart(before, after):
            names.append(name)
            vanished += [name] * has_vanished(before, after)
        elif not before.missing.all() and (after.values == after.values[-1]).all():
            constant.append(name)
    return NonOverlappingColumns(tuple(names), tuple(vanished), tuple(constant))
