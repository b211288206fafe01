"""A log cut into periods of equal length, counted back from its latest row."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._formatting import count
from ..._stats.serial import ENOUGH_BLOCKS
from ..._table import Column
from .._folds import Fold

_HOUR, _DAY = 3600.0, 86400.0
# Whole weeks where the steps are days, so that each period has the same mix of weekdays.
_LENGTHS = (1, 2, 3, 7, 14, 28, *(k * 10**power for power in range(1, 9) for k in (5, 10, 20)))
# Longer periods are a sterner test of a repair. Shorter ones show a change sooner, since it takes
# one period to learn it and another to confirm it.
_WANTED_PERIODS, _MOST_DAYS = 12, 14
_WANTED_ROWS = 100  # in a period: a shift is then known to a tenth of the noise
_FEWEST_PERIODS = 6  # for the sake of which a period may have fewer rows
_UNITS_PER_PERIOD = 14  # more would be shorter, and so depend more on their neighbours


@dataclass(frozen=True, eq=False)
class Periods:
    index: np.ndarray  # each row's period, from 0
    units: np.ndarray  # each row's stretch of time within it, taken as independent of the others
    order: np.ndarray  # each row's time
    starts: list[Any]  # as datetimes, if the column holds dates
    length: str  # such as "14 days"

    def __len__(self) -> int:
        return len(self.starts)

    def rows(self, first: int, end: int) -> np.ndarray:
        """The rows of the periods from ``first`` up to, and without, ``end``."""
        return np.flatnonzero((self.index >= first) & (self.index < end))

    def folds(self, n: int) -> list[Fold]:
        """Each of the latest ``n`` periods, with all the rows before it to train on."""
        tested = range(max(1, len(self) - n), len(self))
        return [Fold(self.rows(0, k), self.rows(k, k + 1)) for k in tested]


def cut_periods(time: Column, used: np.ndarray) -> Periods:
    """Periods of the ``used`` rows, and -1 for the others. Times with no row are skipped."""
    values = _coarsened(time.values[used], time.kind == "datetime")
    steps, step = np.unique(values, return_inverse=True)
    gap = float(np.median(np.diff(steps))) if len(steps) > 1 else 0.0
    longest = _MOST_DAYS * _DAY / gap if time.kind == "datetime" and gap else np.inf
    length = _length(len(steps), len(values), longest)
    n_periods = max(1, round(len(steps) / length))
    age = len(steps) - 1 - step
    index, units = np.full(len(used), -1), np.full(len(used), -1)
    index[used] = np.maximum(n_periods - 1 - age // length, 0)
    units[used] = age * min(length, _UNITS_PER_PERIOD) // length
    if units.max() < ENOUGH_BLOCKS:  # as with a month's number: runs of rows have to stand in
        order = np.flatnonzero(used)[np.argsort(step, kind="stable")]
        units[order] = np.arange(len(order)) * n_periods * _UNITS_PER_PERIOD // len(order)
    firsts = [0, *range(len(steps) - (n_periods - 1) * length, len(steps), length)]
    starts = [_as_value(steps[first], time.kind) for first in firsts]
    if time.kind == "datetime":
        return Periods(index, units, time.values, starts, _duration(length, gap))
    return Periods(index, units, time.values, starts, f"{count(length, 'value')} of {time.name}")


def _coarsened(values: np.ndarray, are_dates: bool) -> np.ndarray:
    """Whole days, or else hours, if there are enough of them."""
    for unit in (_DAY, _HOUR) if are_dates else ():
        floored = np.floor(values / unit) * unit
        if len(np.unique(floored)) >= _FEWEST_PERIODS:
            return floored
    return values


def _length(n_steps: int, n_rows: int, longest: float) -> int:
    """The number of steps in a period."""
    brief = max((k for k in _LENGTHS if k <= min(n_steps / _WANTED_PERIODS, longest)), default=1)
    allowed = [k for k in _LENGTHS if brief <= k <= max(brief, n_steps / _FEWEST_PERIODS)]
    return next((k for k in allowed if k * n_rows >= _WANTED_ROWS * n_steps), allowed[-1])


def _as_value(value: float, kind: str) -> Any:
    if kind == "datetime":
        return dt.datetime(1970, 1, 1) + dt.timedelta(seconds=float(value))
    return int(value) if float(value).is_integer() else float(value)


def _duration(n_steps: int, gap: float) -> str:
    seconds = n_steps * gap
    if 28 * _DAY <= gap <= 31 * _DAY:
        return count(n_steps, "month")
    for noun, unit in (("day", _DAY), ("hour", _HOUR), ("minute", 60.0)):
        if seconds >= unit:
            return count(round(seconds / unit), noun)
    return f"{seconds:g} s"
