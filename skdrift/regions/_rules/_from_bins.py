"""From the bins that a search chose to a rule in the user's own values."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from ..._stats.criterion import Criterion
from ..._table import Column, Table
from .._rounding import roundest
from ._beam import Draft
from ._bins import Binned
from ._region import Interval, Levels, Rule, level_range

# In a large region neighbouring values agree to many digits. A threshold may pass one row in this
# many to become rounder, which is far below what the data can resolve.
_ROWS_PER_SLACK = 500


def write_rule(
    table: Table, columns: Sequence[Binned], draft: Draft, criterion: Criterion
) -> tuple[Rule, np.ndarray]:
    """The rule, with the roundest thresholds that keep its rows, and those rows."""
    masks = {j: bins[columns[j].fine_codes] for j, bins in sorted(draft.items())}
    n_rows = np.count_nonzero(np.logical_and.reduce(list(masks.values())))
    slack = n_rows // _ROWS_PER_SLACK if n_rows >= 4 * _ROWS_PER_SLACK else 0
    rule, mask = _write(table, columns, draft, dict(masks), int(slack))
    size = criterion.size[mask].sum()
    if slack and not criterion.min_size <= size <= criterion.max_size:
        return _write(table, columns, draft, masks, 0)
    return rule, mask


def _write(
    table: Table, columns: Sequence[Binned], draft: Draft, masks: dict[int, np.ndarray], slack: int
) -> tuple[Rule, np.ndarray]:
    conditions: list[Interval | Levels] = []
    for j in masks:
        binned, bins = columns[j], draft[j]
        n = binned.fine.n_values
        missing = bool(binned.fine.missing and bins[n])
        inside = np.flatnonzero(bins[:n])
        if not binned.fine.ordered:
            conditions.append(_levels(binned, bins))
        elif not len(inside):
            conditions.append(Levels(binned.name, (), missing=True))
        elif (column := table.column(binned.name)).order:
            start = _first_rank(binned, column, inside[0]) if inside[0] else 0
            stop = int(binned.tops[inside[-1]]) + 1 if inside[-1] < n - 1 else len(column.order)
            conditions.append(_range(column, start, stop, missing))
        else:
            others = np.logical_and.reduce([~column.missing, *(masks[k] for k in masks if k != j)])
            values = np.sort(column.values[others])
            low = _threshold(binned, inside[0] - 1, values, slack) if inside[0] else None
            high = _threshold(binned, inside[-1], values, slack) if inside[-1] < n - 1 else None
            interval = Interval(binned.name, binned.kind, low, high, missing)
            conditions.append(interval.in_periods(column))
            masks[j] = conditions[-1].holds(column)
    return Rule(_one_per_column(table, conditions)), np.logical_and.reduce(list(masks.values()))


def _first_rank(binned: Binned, column: Column, first_bin: int) -> int:
    ranks = column.ranks().values
    return int(ranks[ranks > binned.tops[first_bin - 1]].min())


def _range(column: Column, start: int, stop: int, missing: bool) -> Levels:
    """A range of an ordered category, or its one level if the rows have no other in it."""
    present = tuple(set(column.order[start:stop]).intersection(column.levels))
    if len(present) == 1:
        return Levels(column.name, present, missing)
    return level_range(column, start, stop, missing)


def _one_per_column(
    table: Table, conditions: list[Interval | Levels]
) -> tuple[Interval | Levels, ...]:
    """A range and a set of the same ordered category become the levels that they share."""
    merged: dict[Hashable, Interval | Levels] = {}
    for condition in conditions:
        if earlier := merged.get(condition.column):
            column = table.column(condition.column)
            codes = np.unique(column.values[earlier.holds(column) & condition.holds(column)])
            levels = {column.levels[code] for code in codes if code >= 0}
            in_order = tuple(level for level in column.order if level in levels)
            condition = Levels(column.name, in_order, bool((codes < 0).any()))
        merged[condition.column] = condition
    return tuple(merged.values())


def _levels(binned: Binned, bins: np.ndarray) -> Levels:
    negate = not binned.fine.pooled and 2 * bins.sum() > len(bins)
    named = bins != negate
    levels = tuple(level for level, chosen in zip(binned.levels, named, strict=False) if chosen)
    return Levels(binned.name, levels, bool(binned.fine.missing and named[-1]), bool(negate))


def _threshold(binned: Binned, last_bin: int, values: np.ndarray, slack: int) -> float:
    """A threshold just above a bin, given the sorted values that the other conditions admit."""
    top = binned.tops[last_bin]
    cut = int(np.searchsorted(values, top, side="right"))
    low = values[max(cut - 1 - slack, 0)] if cut else top
    high = values[min(cut + slack, len(values) - 1)] if cut < len(values) else np.inf
    threshold = roundest(low, high, binned.kind)
    # Slack is counted in rows, and a run of equal values can hold any number of them.
    if abs(np.searchsorted(values, threshold, side="right") - cut) > slack:
        return _threshold(binned, last_bin, values, 0)
    return threshold
