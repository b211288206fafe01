"""The best condition on one column, from the sums in its bins.

A condition's cost is roughly the log of the number of like conditions, as in a Bonferroni
correction, so that a rule grows only where the data pay for it. A set of k levels among K costs
log(K choose k). A range costs ``_BOUND_COST`` with one bound, and three times that with two.

Ranges are summed from cumulative sums. Sets of levels are the leading runs of the levels sorted by
evidence over variance, as in the linear-time subset scan (Neill, 2012).

``sums`` always has the shape (3, bins, searches): evidence, variance and size, for any number of
searches at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import gammaln

from ..._stats.criterion import Criterion
from ._bins import Layout

# Neighbouring thresholds hold nearly the same rows, so a column counts as e^1.5, about 4, tries.
# Less lets a rule grow bounds by chance, and more drops bounds that are real. With no cost, the
# overlap with 60 planted rules on 2,000 + 2,000 rows fell by 0.04 (standard error 0.03).
_BOUND_COST = 1.5
_MISSING_COST = 0.7  # log 2: a range comes with or without the missing values
_MAX_PAIRED_EDGES = 32  # two-sided ranges grow with its square; their ends are refined afterwards
_AT_ONCE = 4096  # bins x searches: more would leave the cache


@dataclass(frozen=True, eq=False)
class Choice:
    """For each search, the best condition: its bins (bins x searches), statistic and total cost."""

    bins: np.ndarray
    statistic: np.ndarray
    cost: np.ndarray
    allowed_statistic: np.ndarray  # the best among regions that are not too large


def best_conditions(
    layouts: Sequence[Layout],
    sums: Sequence[np.ndarray],
    criterion: Criterion,
    cost: np.ndarray,
    capped: bool,
) -> list[Choice]:
    """For each of several columns. Those that are laid out alike are searched in one call."""
    alike: dict[Layout, list[int]] = {}
    for j, layout in enumerate(layouts):
        alike.setdefault(layout, []).append(j)
    choices, n = {}, len(cost)
    for layout, members in alike.items():
        step = max(1, _AT_ONCE // (n * layout.n_bins))
        for columns in (members[i : i + step] for i in range(0, len(members), step)):
            joined = np.concatenate([sums[j] for j in columns], axis=2)
            found = _best_condition(layout, joined, criterion, np.tile(cost, len(columns)), capped)
            for k, j in enumerate(columns):
                choices[j] = Choice(*(a[..., k * n : (k + 1) * n] for a in vars(found).values()))
    return [choices[j] for j in range(len(layouts))]


def _best_condition(
    layout: Layout, sums: np.ndarray, criterion: Criterion, cost: np.ndarray, capped: bool
) -> Choice:
    """``cost`` is what each search has spent so far, the choice of this column included."""
    if not layout.ordered:
        return _best_levels(layout, sums, criterion, cost, capped)
    return _best_interval(layout, sums, criterion, cost, capped, _intervals(layout.n_values))


def refine_condition(
    layout: Layout, sums: np.ndarray, criterion: Criterion, cost: np.ndarray, choice: Choice
) -> Choice:
    """Improve on the best condition of one search, with more care."""
    if not layout.ordered:
        return _toggle_levels(layout, sums, criterion, cost, choice)
    n = layout.n_values
    inside = np.flatnonzero(choice.bins[:n, 0])
    if n <= _MAX_PAIRED_EDGES or not len(inside):
        return choice
    for move_start in (True, False):
        start, stop = inside[0], inside[-1] + 1
        moved = np.arange(stop) if move_start else np.arange(start + 1, n + 1)
        ends = np.broadcast_arrays(moved, stop) if move_start else np.broadcast_arrays(start, moved)
        choice = _best_interval(layout, sums, criterion, cost, True, (ends[0], ends[1]))
        inside = np.flatnonzero(choice.bins[:n, 0])
        if not len(inside):
            break
    return choice


def condition_cost(layout: Layout, bins: np.ndarray) -> float:
    if not layout.ordered:
        return float(levels_cost(layout.n_bins, int(bins.sum())))
    inside = np.flatnonzero(bins[: layout.n_values])
    if not len(inside):
        return 0.0
    with_missing = layout.missing and bins[-1]
    return float(interval_cost(layout, inside[0], inside[-1] + 1) + _MISSING_COST * with_missing)


def interval_cost(layout: Layout, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    per_bound = min(_BOUND_COST, np.log(max(layout.n_values, 2)))
    below, above = start > 0, stop < layout.n_values
    # The second bound counts double: by chance, some rows at the far end always look healthy.
    return per_bound * (below.astype(float) + above + (below & above))


def levels_cost(n_levels: np.ndarray | int, n_chosen: np.ndarray | int) -> np.ndarray:
    rest = np.maximum(n_levels - n_chosen, 0)
    return gammaln(n_chosen + rest + 1) - gammaln(n_chosen + 1) - gammaln(rest + 1)


@cache
def _intervals(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Ranges of bins [start, stop): every one-sided one, and two-sided ones on a thinner grid."""
    edges = np.arange(1, n)
    if len(edges) > _MAX_PAIRED_EDGES:
        edges = np.unique(np.linspace(1, n - 1, _MAX_PAIRED_EDGES).round().astype(int))
    first, second = np.triu_indices(len(edges), 1)
    cuts = np.arange(1, n + 1)
    start = np.concatenate([np.zeros(n, dtype=int), cuts[:-1], edges[first]])
    return start, np.concatenate([cuts, np.full(n - 1, n), edges[second]])


def _best_interval(
    layout: Layout,
    sums: np.ndarray,
    criterion: Criterion,
    spent: np.ndarray,
    capped: bool,
    ranges: tuple[np.ndarray, np.ndarray],
) -> Choice:
    n, (start, stop) = layout.n_values, ranges
    running = np.zeros((3, n + 1, sums.shape[2]))
    np.cumsum(sums[:, :n], axis=1, out=running[:, 1:])
    inside = running[:, stop] - running[:, start]
    cost = interval_cost(layout, start, stop)
    with_missing = np.zeros(len(start), dtype=bool)
    if layout.missing:
        # Each range again with the missing values, and then those alone.
        inside = np.concatenate([inside, inside + sums[:, n:], sums[:, n:]], axis=1)
        cost = np.concatenate([cost, cost + _MISSING_COST, [0.0]])
        with_missing = np.concatenate([with_missing, ~with_missing, [True]])
        start, stop = np.concatenate([start, start, [0]]), np.concatenate([stop, stop, [0]])
    winner, *found = _winner(inside, cost[:, None] + spent, criterion, capped)
    position = np.arange(layout.n_bins)[:, None]
    bins = (position >= start[winner]) & (position < stop[winner])
    if layout.missing:
        bins[n] = with_missing[winner]
    return Choice(bins, *found)


def _best_levels(
    layout: Layout, sums: np.ndarray, criterion: Criterion, spent: np.ndarray, capped: bool
) -> Choice:
    """The best set of levels is a run of those with the most evidence for their variance."""
    present = sums[1] > 0
    # A few rows' worth of shrinkage keeps tiny levels from crowding the front.
    merit = sums[0] / (sums[1] + 5.0 * criterion.row_variance)
    usable = present.copy()
    if layout.pooled:
        usable[layout.n_values - 1] = False
    order = np.argsort(np.where(usable, -merit, np.inf), axis=0, kind="stable")
    inside = np.cumsum(np.take_along_axis(sums, order[None], axis=1), axis=1)
    count = np.arange(1, layout.n_bins + 1)[:, None]
    absent = (~present).sum(axis=0)
    cost = _set_cost(layout, count, absent) + spent
    inside[2, count > usable.sum(axis=0)] = -np.inf
    winner, *found = _winner(inside, cost, criterion, capped)
    bins = np.zeros(order.shape, dtype=bool)
    np.put_along_axis(bins, order, count - 1 <= winner, axis=0)
    return Choice(bins, *found)


def _is_negated(layout: Layout, n_chosen: Any, n_absent: Any) -> Any:
    """Whether "all but these" is the shorter description; it takes in the absent levels."""
    return (2 * n_chosen > layout.n_bins - n_absent) & (not layout.pooled)


def _set_cost(layout: Layout, n_chosen: Any, n_absent: Any) -> np.ndarray:
    return levels_cost(layout.n_bins, n_chosen + n_absent * _is_negated(layout, n_chosen, n_absent))


def _toggle_levels(
    layout: Layout, sums: np.ndarray, criterion: Criterion, spent: np.ndarray, choice: Choice
) -> Choice:
    """Add or remove single levels while that helps, which the costs can make it do."""
    bins, statistic, cost = choice.bins[:, 0].copy(), choice.statistic, choice.cost
    present = sums[1, :, 0] > 0
    fixed = ~present
    if layout.pooled:
        fixed[layout.n_values - 1] = True
    if not np.isfinite(statistic[0]):
        bins[:] = False
    while True:
        sign = np.where(bins, -1, 1)
        inside = sums[:, bins].sum(axis=1, keepdims=True) + sign[:, None] * sums
        inside[2, fixed] = -np.inf
        costs = _set_cost(layout, bins.sum() + sign, (~present).sum())[:, None] + spent
        winner, better, new_cost, _ = _winner(inside, costs, criterion, capped=True)
        if not better[0] > statistic[0] + 1e-9:
            break
        bins[winner[0]] ^= True
        statistic, cost = better, new_cost
    if _is_negated(layout, bins.sum(), (~present).sum()):
        bins |= ~present
    return Choice(bins[:, None], statistic, cost, statistic)


def _winner(
    inside: np.ndarray, cost: np.ndarray, criterion: Criterion, capped: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    statistic = criterion(inside[0], inside[1], inside[2], cost, capped)
    winner = statistic.argmax(axis=0)
    searches = np.arange(len(winner))
    best = allowed = statistic[winner, searches]
    if not capped:
        allowed = np.where(criterion.fits(inside[2]), statistic, -np.inf).max(axis=0)
    return winner, best, cost[winner, searches], allowed
