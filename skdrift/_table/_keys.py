"""Identifiers, counters and timestamps: columns whose later values the earlier rows never had.

A region on such a column holds rows of one set only, and so has nothing to be compared with. The
thresholds are rules of thumb. Too lax, they drop an input that merely moved; too strict, they let
a search name the batch by its row numbers.
"""

from __future__ import annotations

import numpy as np

from ._column import Column

FEWEST_ROWS = 10  # fewer rows than this lie outside any range by chance
NEARLY_ALL = 0.9  # short of 1, since logs overlap in time and repeat a few keys


def sets_apart(before: Column, after: Column) -> bool:
    """Whether the column says which set a row is from, and little else."""
    if has_vanished(before, after):
        return True
    if before.missing.all():
        return bool(after.missing.mean() < 0.5)
    if before.kind == "category":
        return _has_new_levels(before, after)
    return _is_out_of_range(before.values, after)


def has_vanished(before: Column, after: Column) -> bool:
    """Whether the column went from nearly always present to nearly always missing."""
    return bool(after.missing.mean() >= NEARLY_ALL and before.missing.mean() <= 1 - NEARLY_ALL)


def is_counter(values: np.ndarray, distinct: float = 1.0) -> bool:
    """Whether the values are whole or in order, with at least this share of them distinct."""
    if len(np.unique(values)) < distinct * len(values):
        return False
    return bool((values == values.round()).all() or (np.diff(values) >= 0).all())


def _has_new_levels(before: Column, after: Column) -> bool:
    width = len(before.levels) + 1
    known, counts = (np.bincount(c.values + 1, minlength=width)[1:] for c in (before, after))
    new = counts[known == 0]
    share = new.sum() / len(after.values)
    # Rare levels are new by chance, and are pooled anyway. Many frequent ones are a key.
    return bool(share >= NEARLY_ALL or (share > 0.2 and np.count_nonzero(new >= 5) >= 20))


def _is_out_of_range(known: np.ndarray, column: Column) -> bool:
    after = column.values
    beyond = int(((after > np.nanmax(known)) | (after < np.nanmin(known))).sum())
    # By chance a share of 2 / (n + 1) falls outside the range of n rows. Ask for ten times that.
    least = max(0.02, min(0.5, 20 / len(known)))
    if beyond < min(FEWEST_ROWS, len(after)) or beyond / len(after) < least:
        return False
    if beyond >= NEARLY_ALL * len(after) or column.kind == "datetime":
        return True
    # A week's number keeps rising. A measurement that moved is better reported as an unseen place.
    is_period = beyond > len(after) / 2 and bool((after == after.round()).all())
    return is_period or is_counter(after, NEARLY_ALL)
