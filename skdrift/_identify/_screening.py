"""Columns that only say which set a row is from, and so leave it nothing to be compared with."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from .._table import Column
from ._pooled import Pooled

_FEWEST_ROWS = 10
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class NonOverlappingColumns:
    names: tuple[Hashable, ...] = ()
    vanished: tuple[Hashable, ...] = ()  # those among them that went missing in the batch
    constant: tuple[Hashable, ...] = ()  # other columns, on which no rule could divide the batch


def find_non_overlapping(pool: Pooled) -> NonOverlappingColumns:
    table, n = pool.table, pool.n_calibration
    if table.is_sparse or not table.has_columns or min(n, pool.n_batch) < _FEWEST_ROWS:
        return NonOverlappingColumns()
    names, vanished, constant = [], [], []
    for name in table.names:
        column = table.column(name)
        missing = column.missing
        if missing[n:].mean() >= _NEARLY_ALL and missing[:n].mean() <= 1 - _NEARLY_ALL:
            names.append(name)
            vanished.append(name)
        elif missing[:n].all():
            names += [name] * bool(missing[n:].mean() < 0.5)
        elif (
            _has_new_levels(column, n) if column.kind == "category" else _is_out_of_range(column, n)
        ):
            names.append(name)
        elif (column.values[n:] == column.values[-1]).all():
            constant.append(name)
    return NonOverlappingColumns(tuple(names), tuple(vanished), tuple(constant))


def _has_new_levels(column: Column, n: int) -> bool:
    width = len(column.levels) + 1
    before, after = (np.bincount(v + 1, minlength=width)[1:] for v in np.split(column.values, [n]))
    new = after[before == 0]
    share = new.sum() / (len(column.values) - n)
    # Rare levels are new by chance, and are pooled anyway. Frequent ones are a key that runs on.
    return bool(share >= _NEARLY_ALL or (share > 0.2 and np.count_nonzero(new >= 5) >= 20))


def _is_out_of_range(column: Column, n: int) -> bool:
    before, after = np.split(column.values, [n])
    beyond = int(((after > np.nanmax(before)) | (after < np.nanmin(before))).sum())
    if beyond < _FEWEST_ROWS or beyond / len(after) < max(0.02, min(0.5, 20 / n)):
        return False
    if beyond >= _NEARLY_ALL * len(after) or column.kind == "datetime" or _counts(after):
        return True
    # A week's number runs on. A measurement that moved is better reported as an unseen place.
    return beyond > len(after) / 2 and bool((after == after.round()).all())


def _counts(values: np.ndarray) -> bool:
    """Whether the values look like a row number or a clock: distinct, and whole or in order."""
    if len(np.unique(values)) < _NEARLY_ALL * len(values):
        return False
    return bool((values == values.round()).all() or (np.diff(values) >= 0).all())
