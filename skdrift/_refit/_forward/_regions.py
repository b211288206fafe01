"""The search for regions at an origin, in the rows before it.

A change that began lately is diluted in a long window, and a weak one is lost in a short one. So
the window is searched too, as in a prospective space-time scan (Kulldorff, 2001).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._parameters import is_choice, size_limits
from ..._time import find_clocks
from ...regions._region import Region
from ...regions._search import Family, build_search
from .._correction import fit_correction
from .._data import RefitData
from .._local import LINE
from .._residual_search import ResidualSearch
from ._choice import Choice
from ._origins import thinned
from ._periods import Periods
from ._stacking import mean_and_error

# Periods. With a window of 1, 3 or 9, one of them has three quarters of the best window's z.
_USUAL_WINDOW, _LONGEST_WINDOW = 3, 9
_MOST_ROWS = 4000  # places an edge to a fraction of a percent, and keeps each origin's search quick
# The search takes rows as independent, so it also finds the weather of three days. Such a region
# fails this t statistic over units, and the search for weaker ones is spared.
_LEAST_T = 2.0
# Searches are most of the cost. So an origin proposes one region more than the last one kept, and a
# second if a correction removes this share of the first one's loss, as after a sudden change.
_STRIKING = 0.5


@dataclass(frozen=True, eq=False)
class RegionSearch:
    family: Family
    C: float
    min_size: Any
    max_size: Any
    max_regions: int
    seed: int

    def find(
        self, data: RefitData, periods: Periods, period: int, earlier: Sequence[Choice]
    ) -> list[tuple[Region, np.ndarray]]:
        """Regions and their masks, from the latest periods. ``earlier`` is the last origin's."""
        windows = {}
        middle = (
            _age(data, periods, period, earlier[0].candidates.mask) if earlier else _USUAL_WINDOW
        )
        for length in (_LONGEST_WINDOW, middle, 1):
            rows = periods.rows(max(0, period - length), period)
            if len(rows := rows[data.weight[rows] > 0]):
                windows[len(rows)] = rows
        if not windows:
            return []
        laid = (self._lay(data, periods, rows) for rows in windows.values())
        _, window, recent, search = max(laid, key=lambda each: each[0])
        regions: list[tuple[Region, np.ndarray]] = []
        n_kept = sum(choice.kept for choice in earlier)
        free, wanted = np.ones(len(recent.y), dtype=bool), n_kept + 1
        while len(regions) < min(self.max_regions, wanted) and free.any():
            found = search.find(recent, free)
            if found is None or found.statistic <= 0:
                break
            if not (gain := _lasting_gain(recent, found.mask & free)):
                break
            regions.append((found.region, found.region.contains(data.table)))
            wanted = n_kept + 2 if gain > _STRIKING else wanted
            free &= ~found.mask
            if free.any() and search.statistic_of_all(window, free) > 0:
                recent = _levelled(window, free)
        return regions

    def _lay(
        self, data: RefitData, periods: Periods, window: np.ndarray
    ) -> tuple[float, RefitData, RefitData, ResidualSearch]:
        """The window's promise, its rows as they are and as they are searched, and the search."""
        rows = thinned(window, _MOST_ROWS)
        recent, every = data.take(rows), np.ones(len(rows), dtype=bool)
        recent = replace(recent, weight=recent.weight / recent.weight.mean())
        # A user who names the columns of a family means them, clocks or not.
        named = getattr(self.family, "features", ()) is not None
        clocks = () if named else find_clocks(recent.table, 0, periods.order[rows])
        # A size in rows is out of all the rows, and a window holds its share of it.
        n_used = int(np.count_nonzero(data.weight))
        low, high = (
            n * len(rows) / n_used for n in size_limits(self.min_size, self.max_size, n_used)
        )
        if is_choice(self.min_size, "auto"):
            low = size_limits("auto", 1.0, len(rows))[0]
        laid = build_search(self.family, recent.table, np.random.default_rng(self.seed), clocks)
        search = ResidualSearch(laid, self.C, math.ceil(low), int(high), False, n_directions=1)
        promise, of_all = (
            search.quick_statistic(recent, every),
            search.statistic_of_all(recent, every),
        )
        searched = _levelled(recent, every) if of_all > max(promise, 0) else recent
        return max(promise, of_all), recent, searched, search


def _levelled(data: RefitData, rows: np.ndarray) -> RefitData:
    """Less the change that these rows share, so that a search finds what differs from it."""
    return replace(data, base=LINE(data, np.flatnonzero(rows)).output(data.table, data.base))


def _age(data: RefitData, periods: Periods, period: int, mask: np.ndarray) -> int:
    """For how many periods a region has been off: those in which its residuals' z is largest.

    A search on more would add conditions that shut out the days before the change.
    """
    rows = periods.rows(max(0, period - _LONGEST_WINDOW), period)
    rows = rows[mask[rows]]
    age, weight = period - 1 - periods.index[rows], data.weight[rows]
    residuals = data.loss.residuals(data.target[rows], data.base[rows])
    sizes, *totals = (
        np.bincount(age, weight * values, _LONGEST_WINDOW).cumsum()
        for values in (weight, *residuals.T)
    )
    return 2 + int(np.argmax((np.square(totals).sum(axis=0) / np.maximum(sizes, 1e-12))[1:]))


def _lasting_gain(data: RefitData, mask: np.ndarray) -> float:
    """The share of the region's loss that a correction removes; 0 if a few units make the case."""
    rows = np.flatnonzero(mask)
    base = data.base[rows]
    output = fit_correction(data, rows, max_slopes=1).output(data.table.take(rows), base)
    before, weight = data.losses(rows, base), data.weight[rows]
    mean, error, _ = mean_and_error(before - data.losses(rows, output), weight, data.units[rows])
    return mean / np.average(before, weights=weight) if mean > _LEAST_T * error else 0.0
