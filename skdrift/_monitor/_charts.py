"""The charts of the statistics, laid over periods of rows. Everything here is a cache."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._stats.sequential import LONGEST, Alarm, Chart, Point, Sums, Windows, fit_chart, limits
from ..regions._region import Region
from ..regions._rules._region import Rule
from ._log import Period
from ._reference import Reference
from ._rows import Rows

# As the variance of the periods' common level, this leaves the level to the period's own rows.
_ANY_LEVEL = 25.0


@dataclass(frozen=True, eq=False)
class Area:
    """A region that remembers which rows it holds. Two are equal only if they are the same one."""

    region: Region
    in_reference: np.ndarray
    group: int | None = None  # on the watchlist, if that defines it
    masks: dict[Period, np.ndarray] = field(default_factory=dict)


class View(NamedTuple):
    """What the open incidents hide from the search for another."""

    hidden: tuple[Area, ...] = ()
    any_level: bool = False  # errors are up everywhere, so only contrasts tell anything


@dataclass(frozen=True)
class Settings:
    alpha: float
    horizon: int
    tolerance: float
    min_size: int | float | str
    seed: int


class Charts:
    def __init__(
        self, reference: Reference, settings: Settings, usual: Chart | None = None
    ) -> None:
        """``usual`` is the chart with nothing hidden, if it has been fitted before."""
        self._usual = usual
        self.reference, self.settings = reference, settings
        self.allowance = (1 + settings.tolerance) ** reference.scale.power
        self._charts: dict[View, tuple[Chart, np.ndarray]] = {}
        self._series: dict[tuple[Area | None, View], tuple[Chart, dict[Period, Sums]]] = {}
        self._windows = Windows(len(reference.watchlist.shares))
        self._slots: list[tuple[Period, View] | None] = [None] * LONGEST

    def area(self, region: Region, group: int | None = None) -> Area:
        return Area(region, self._holds(region, group, self.reference.rows), group)

    def plain(self, area: Area) -> Region:
        """The region as it is told. Rules that fill up what they have in common are just that."""
        first, *others = getattr(area.region, "parts", [area.region])
        if not others:
            return first
        conditions = [getattr(part, "conditions", ()) for part in (first, *others)]
        shared = Rule(tuple(c for c in conditions[0] if all(c in each for each in conditions)))
        if shared.conditions and (self.area(shared).in_reference == area.in_reference).all():
            return shared
        return area.region

    def mask(self, area: Area, period: Period) -> np.ndarray:
        if period not in area.masks:
            area.masks[period] = self._holds(area.region, area.group, period.rows)
        return area.masks[period]

    def visible(self, view: View, period: Period | None) -> np.ndarray:
        """Which of a period's rows, or of the reference's, no incident hides."""
        shown = np.ones(len(period.rows if period else self.reference.rows), dtype=bool)
        for area in view.hidden:
            shown &= ~(self.mask(area, period) if period else area.in_reference)
        return shown

    def alarm(self, periods: Sequence[Period], views: Sequence[View]) -> Alarm | None:
        """The strongest alarm at the last period. ``views`` are those of the last periods."""
        position = len(periods) - 1
        for at, view in enumerate(views, start=len(periods) - len(views)):
            if at == position or self._slots[at % LONGEST] != (periods[at], view):
                latest, added = self._point(periods[at], view)
                self._windows.put(at, latest, added)
                self._slots[at % LONGEST] = periods[at], view
        self._charts = {view: self._charts[view] for view in {*views} if view in self._charts}
        return self._windows.alarm(position, latest, *self.chart(views[-1]))

    def series(
        self, area: Area | None, view: View, periods: Sequence[Period]
    ) -> tuple[Chart, Point]:
        """One area's chart, as group 1, and its points. None is all rows."""
        if (area, view) not in self._series:
            self._series[area, view] = self._fit_one(area, view), {}
        chart, known = self._series[area, view]
        for period in periods:
            if period not in known:
                rows, shown = period.rows, self.visible(view, period)
                both = np.array([shown, shown & self.mask(area, period) if area else shown])
                observed = both @ rows.observed / self.allowance
                known[period] = Sums(observed, both @ rows.expected, both.sum(axis=1))
        sums = Sums(*np.array([known[period] for period in periods]).transpose(1, 0, 2))
        point = chart.point(sums, bool(self.settings.tolerance))
        return chart, Point(*(values[:, 1] for values in point))

    def forget(self, but: Sequence[Area | None]) -> None:
        self._series = {key: value for key, value in self._series.items() if key[0] in but}

    def chart(self, view: View) -> tuple[Chart, np.ndarray]:
        """The chart of the watchlist, and its limits."""
        if view not in self._charts:
            chart = self._usual if view == View() else None
            common = _ANY_LEVEL if view.any_level else None
            chart = chart or fit_chart(*self.reference_sums(view), common)
            settings, shares = self.settings, self.reference.watchlist.shares
            limit = limits(chart, shares, settings.alpha, settings.horizon)
            if view.any_level:
                limit[:, 0] = np.inf
            self._charts[view] = chart, limit
        return self._charts[view]

    def reference_sums(self, view: View) -> tuple[Sums, np.ndarray]:
        reference, shown = self.reference, self.visible(view, None)
        rows, watchlist = reference.rows, reference.watchlist
        weights = [shown * values for values in (rows.observed, rows.expected, 1.0, self._squares)]
        cells = watchlist.cell_sums(rows.codes, weights, reference.period, len(reference.starts))
        squares = watchlist.group_sums(cells[3:].sum(axis=1, keepdims=True))[0, 0]
        return Sums(*watchlist.group_sums(cells[:3])), squares

    @cached_property
    def _squares(self) -> np.ndarray:
        """Of each reference row's distance from what its own period's level would give."""
        rows, period = self.reference.rows, self.reference.period
        count = np.bincount(period)
        level = np.bincount(period, rows.observed) / np.bincount(period, rows.expected)
        level = 1 + (level - 1) * count / (count + 20)  # a few rows would explain themselves
        return (rows.observed - rows.expected * level[period]) ** 2

    def _holds(self, region: Region, group: int | None, rows: Rows) -> np.ndarray:
        if group is None:
            return region.contains(rows.scored.table)
        return self.reference.watchlist.holds(group, rows.codes)

    def _point(self, period: Period, view: View) -> tuple[Point, np.ndarray]:
        rows, shown, watchlist = period.rows, self.visible(view, period), self.reference.watchlist
        usual = (1 + self.settings.tolerance) * self.reference.usual_scores(rows.expected)
        each = (rows.observed / self.allowance, rows.expected, 1.0, rows.scored.scores - usual)
        weights, same = [shown * values for values in each], np.zeros(len(rows), dtype=np.intp)
        *sums, added = watchlist.group_sums(watchlist.cell_sums(rows.codes, weights, same, 1))[:, 0]
        return self.chart(view)[0].point(Sums(*sums), bool(self.settings.tolerance)), added

    def _fit_one(self, area: Area | None, view: View) -> Chart:
        rows, shown = self.reference.rows, self.visible(view, None)
        both = (shown, shown & area.in_reference if area else shown)
        sums = (
            np.column_stack([np.bincount(self.reference.period, mask * values) for mask in both])
            for values in (rows.observed, rows.expected, 1.0)
        )
        squares = np.array([mask @ self._squares for mask in both])
        return fit_chart(Sums(*sums), squares, _ANY_LEVEL if view.any_level else None)
