"""The ``period`` parameter: which period a moment belongs to, and when a period starts.

A period is known by its start, on the scale of the time column: seconds since 1970 in UTC for
dates, the column's own numbers, or the positions of rows where there is no time column.
"""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._parameters import is_choice, is_integer, refuse

_HOUR, _DAY = 3600.0, 86400.0
_SECONDS = {"hour": _HOUR, "day": _DAY, "week": 7 * _DAY, "month": 31 * _DAY}
_MONDAY = 4 * _DAY  # 1970 began on a Thursday
_EPOCH = dt.datetime(1970, 1, 1)
# "auto" wants this many rows in a period, for its mean to be about normal, and this many periods,
# to see how they vary. With no time to go by, it aims at a number of periods that gives power.
_ENOUGH_ROWS, _ENOUGH_PERIODS, AIMED_PERIODS, _MOST_PERIODS = 10, 14, 60, 400


def check_period(period: Any) -> None:
    if not (is_choice(period, "auto", *_SECONDS) or (is_integer(period) and period >= 1)):
        refuse("period", period, "'auto', 'hour', 'day', 'week', 'month' or a number of rows")


@dataclass(frozen=True)
class Calendar:
    unit: str  # a key of _SECONDS, "rows", or "step" for a span of a column of numbers
    size: float = 1.0  # of "rows" and "step"
    origin: float = 0.0  # where some step starts
    has_dates: bool = False
    zone: dt.tzinfo | None = None

    @property
    def name(self) -> str:
        return self.unit if self.unit in _SECONDS else "period"

    def starts(self, time: np.ndarray) -> np.ndarray:
        """The start of each moment's period. Periods of rows are counted from the first moment."""
        moments, index, counts = np.unique(time, return_inverse=True, return_counts=True)
        if self.unit == "step":
            steps = np.floor((moments - self.origin) / self.size + 1e-9)
            return (self.origin + steps * self.size)[index]
        if self.unit == "rows":
            # Rows of the same moment stay together, or their order would matter.
            ends, firsts = np.cumsum(counts), [0]
            while (last := np.searchsorted(ends, self._full(ends, firsts[-1]))) + 1 < len(ends):
                firsts.append(int(last) + 1)
            return np.repeat(moments[firsts], np.diff([*firsts, len(moments)]))[index]
        local = self._wall_clock(moments)
        if self.unit == "hour":  # an hour that the clocks repeat is two periods
            return np.round(moments - local % _HOUR)[index]
        if self.unit == "month":
            months = np.floor(local).astype("datetime64[s]").astype("datetime64[M]")
            local = months.astype("datetime64[s]").astype(float)
        else:
            local = local - (local - _MONDAY) % _SECONDS[self.unit]
        distinct, position = np.unique(np.round(local), return_inverse=True)
        return np.array([self._instant(start) for start in distinct.tolist()])[position][index]

    def season(self, time: np.ndarray) -> tuple[np.ndarray, int]:
        """Each moment's place in the day or the week, and how many places there are."""
        if self.unit == "step":
            return ((time - self.origin) // self.size).astype(np.intp) % 7, 7
        if self.unit not in ("hour", "day"):
            return np.zeros(len(time), dtype=np.intp), 1
        local = self._wall_clock(time) - _MONDAY
        weekday = (local // _DAY % 7).astype(np.intp)
        if self.unit == "day":
            return weekday, 7
        return (local // _HOUR % 24).astype(np.intp) + 24 * (weekday >= 5), 48

    def shown(self, start: float) -> Any:
        """A period's start as the user sees it."""
        if not self.has_dates:
            return int(start) if float(start).is_integer() else float(start)
        moment = _EPOCH + dt.timedelta(seconds=start)
        return moment if self.zone is None else moment.replace(tzinfo=dt.UTC).astimezone(self.zone)

    def _full(self, ends: np.ndarray, first: int) -> float:
        return (ends[first - 1] if first else 0) + self.size

    def _wall_clock(self, moments: np.ndarray) -> np.ndarray:
        if self.zone is None:
            return moments
        quarters, index = np.unique(moments // 900 * 900, return_inverse=True)  # as clocks change
        offsets = [self.shown(moment).utcoffset().total_seconds() for moment in quarters.tolist()]
        return moments + np.array(offsets)[index]

    def _instant(self, local: float) -> float:
        moment = _EPOCH + dt.timedelta(seconds=local)
        return local if self.zone is None else moment.replace(tzinfo=self.zone).timestamp()


def choose_calendar(
    period: Any, time: np.ndarray, kind: str | None, zone: dt.tzinfo | None
) -> Calendar:
    """From the reference's moments, whose ``kind`` is that of the time column, or None."""
    has_dates = kind == "datetime"
    if is_integer(period):
        return Calendar("rows", float(period), 0.0, has_dates, zone)
    if period != "auto":
        if not has_dates:
            cause = "time is not set" if kind is None else "the time column holds no dates"
            raise ValueError(
                f"Got period={period!r}, but {cause}. Set time to a column of dates, or set period "
                "to 'auto' or a number of rows."
            )
        return Calendar(period, has_dates=True, zone=zone)
    by_rows = float(max(2 * _ENOUGH_ROWS, len(time) // AIMED_PERIODS))
    moments = np.unique(time)
    if has_dates:
        return _natural(time, moments, zone) or Calendar("rows", by_rows, 0.0, True, zone)
    if kind is None or len(moments) < 2 or not (moments == moments.round()).all():
        return Calendar("rows", by_rows)
    step = float(np.gcd.reduce(np.diff(moments).astype(np.int64)))
    if len(time) < _ENOUGH_ROWS * len(moments) or len(moments) > _MOST_PERIODS:
        span = moments[-1] - moments[0] + step
        size = step * np.ceil(span * by_rows / len(time) / step)
        return Calendar("step", float(size), float(moments[-1] + step))
    return Calendar("step", step, float(moments[-1]))


def _natural(time: np.ndarray, moments: np.ndarray, zone: dt.tzinfo | None) -> Calendar | None:
    """Days if they will do, else the nearest unit that will. None if even hours are too few."""
    spacing = np.median(np.diff(moments)) if len(moments) > 1 else _DAY
    units = [unit for unit, seconds in _SECONDS.items() if seconds >= 0.9 * spacing] or ["month"]
    counts = {
        unit: np.unique(Calendar(unit, has_dates=True, zone=zone).starts(time), return_counts=True)[
            1
        ]
        for unit in sorted(units, key=lambda unit: unit == "hour")
    }
    enough = [unit for unit in counts if len(counts[unit]) >= _ENOUGH_PERIODS]
    filled = [unit for unit in enough if np.median(counts[unit]) >= _ENOUGH_ROWS]
    if not enough and spacing < _HOUR:
        return None
    coarsest = max(enough, key=_SECONDS.__getitem__, default=units[0])
    return Calendar(filled[0] if filled else coarsest, has_dates=True, zone=zone)
