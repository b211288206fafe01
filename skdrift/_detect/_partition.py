"""A readable partition of the rows, learned from their features and never from their scores.

It is a shallow tree. Each node is cut near its middle, on the column whose cut accounts for most
of the variation in all the columns, so that a leaf holds rows that are alike.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from scipy import stats

from .._table import Column, Table
from .._table._encoding import commonest
from .._table._keys import is_counter, sets_apart
from ..regions._rounding import roundest
from ..regions._rules._region import Interval, Levels, Rule, halve_levels

DEPTH = 3
MIN_LEAF = 30
MAX_COLUMNS = 100
_MAX_ROWS = 5000  # of calibration, which is plenty to place a median
_MAX_LISTED = 3  # levels in one condition
_MIN_SHARE = 0.15  # of a node, on the smaller side of its cut

Condition = Interval | Levels


def partition(calibration: Table, batch: Table) -> list[Rule]:
    """The tree's leaves, then a rule for each column that is missing in the batch alone."""
    if not calibration.has_columns:
        return [Rule(())]
    pooled, m = calibration.stack(batch), len(calibration)
    sample = np.random.default_rng(0).permutation(m)[:_MAX_ROWS]
    columns, with_gaps, newly_missing = [], set(), []
    for name in _spread(calibration.names):
        column = pooled.column(name)
        before, after = column.take(slice(m)), column.take(slice(m, None))
        if before.missing.any():
            with_gaps.add(name)
        elif after.missing.any():
            newly_missing.append(Rule((Levels(name, (), missing=True),)))
        if not sets_apart(before, after):
            columns.append(before.take(sample))
    columns = [column for column in columns if not is_counter(column.values)] or columns
    if not columns:
        return [Rule(()), *newly_missing]
    features = np.column_stack([_standardized(column) for column in columns])

    def leaves(rows: np.ndarray, path: dict[Hashable, Condition], depth: int) -> list[Rule]:
        best, most = None, 0.0
        centred = features[rows] - features[rows].mean(axis=0)
        for column in columns if depth < DEPTH else ():
            node = column.take(rows)
            sides = _cut(node, path.get(column.name), column.name in with_gaps)
            if sides is None:
                continue
            left = sides[0].holds(node)
            if min(left.sum(), (~left).sum()) < max(MIN_LEAF, _MIN_SHARE * len(rows)):
                continue
            gain = np.sum((left @ centred) ** 2) / (left.sum() * (~left).sum())
            if gain > most * (1 + 1e-9):  # so that rounding does not settle a tie
                best, most = (column.name, zip(sides, (left, ~left), strict=True)), gain
        if best is None:
            return [Rule(tuple(path.values()))]
        name, halves = best
        return [
            rule
            for side, half in halves
            for rule in leaves(rows[half], {**path, name: side}, depth + 1)
        ]

    return leaves(np.arange(len(sample)), {}, 0) + newly_missing


def _spread(names: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    return names[:: max(1, -(-len(names) // MAX_COLUMNS))]


def _standardized(column: Column) -> np.ndarray:
    """Ranks, or indicators of the commonest levels, with a total variance of 1."""
    if column.kind == "category":
        block = (column.values[:, None] == commonest(column.values, 8)).astype(float)
    else:
        block = stats.rankdata(np.where(column.missing, np.inf, column.values))[:, None]
    return block / (np.sqrt(block.var(axis=0).sum()) or 1.0)


def _cut(node: Column, so_far: Condition | None, gaps: bool) -> tuple[Condition, Condition] | None:
    """Two conditions that halve the node. Missing values, if any, go with the second."""
    if node.order and len(node.levels) > 2:
        return halve_levels(node, so_far if isinstance(so_far, Levels) else None, gaps)
    if isinstance(so_far, Levels) or node.kind == "category":
        return _cut_levels(node, so_far if isinstance(so_far, Levels) else None)
    values, counts = np.unique(node.values[np.isfinite(node.values)], return_counts=True)
    if len(values) < 2:
        return None
    # Any cut about as even as the most even one will do: take the roundest.
    unevenness = np.abs(np.cumsum(counts[:-1]) / len(node.values) - 0.5)
    near = np.flatnonzero(unevenness <= unevenness.min() + 0.05)
    threshold = roundest(values[near[0]], values[near[-1] + 1], node.kind)
    whole = so_far or Interval(node.name, node.kind, missing=gaps)
    below, above = replace(whole, high=threshold, missing=False), replace(whole, low=threshold)
    return below.in_periods(node), above.in_periods(node)


def _cut_levels(node: Column, so_far: Levels | None) -> tuple[Levels, Levels] | None:
    codes = commonest(node.values, _MAX_LISTED)
    if not len(codes):
        return None
    shares = np.cumsum([(node.values == code).mean() for code in codes])
    listed = {node.levels[code] for code in codes[: np.abs(shares - 0.5).argmin() + 1]}
    whole = so_far or Levels(node.name, (), negate=True)
    others = set(whole.levels) | listed if whole.negate else set(whole.levels) - listed
    return Levels(node.name, tuple(sorted(listed))), replace(whole, levels=tuple(sorted(others)))
