"""A region that is a conjunction of conditions on single columns."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from ..._formatting import visible
from ..._table import Column, Kind, Table, label_of, merge_orders
from .._region import Region, column_label

_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Interval:
    """``low < value <= high``, where None is no bound; ``missing`` admits missing values too."""

    column: Hashable
    kind: Kind
    low: float | None = None
    high: float | None = None
    missing: bool = False
    low_name: str | None = None  # of the period that starts at the bound
    high_name: str | None = None

    def in_periods(self, column: Column) -> Interval:
        """The same rows of a column of periods, between bounds that are periods themselves."""
        if not column.periods:
            return self
        low, high = (
            bound
            if bound is None
            else max((s for s in column.periods if s <= bound), default=bound)
            for bound in (self.low, self.high)
        )
        low_name, high_name = (None if b is None else column.periods.get(b) for b in (low, high))
        return replace(self, low=low, high=high, low_name=low_name, high_name=high_name)

    def values_of(self, column: Column) -> np.ndarray:
        """The column on the scale of the bounds."""
        ends = ((self.low_name, self.low), (self.high_name, self.high))
        named = [(name, bound) for name, bound in ends if name]
        shapes = {_DIGIT.sub("0", level) for level in column.levels} if named else set()
        if not named or shapes != {_DIGIT.sub("0", named[0][0])}:
            return column.as_kind(self.kind).values
        # Periods that come as text, such as "2024Q1": their names sort as they do.
        places = [next((b for name, b in named if text <= name), np.inf) for text in column.levels]
        return np.array([*places, np.nan])[column.values]

    def holds(self, column: Column) -> np.ndarray:
        values = self.values_of(column)
        absent = np.isnan(values)
        mask = ~absent
        if self.low is not None:
            mask &= values > self.low
        if self.high is not None:
            mask &= values <= self.high
        return mask | absent if self.missing else mask

    def __str__(self) -> str:
        name = column_label(self.column)
        if self.low is None and self.high is None:
            return f"{name} is not missing"
        low, high = (
            text or (None if bound is None else label_of(bound, self.kind))
            for bound, text in ((self.low, self.low_name), (self.high, self.high_name))
        )
        if self.kind == "boolean":
            text = f"{name} is {self.low is not None}"
        elif self.high is None:
            text = f"{name} > {low}"
        elif self.low is None:
            text = f"{name} <= {high}"
        else:
            text = f"{low} < {name} <= {high}"
        return f"({text} or missing)" if self.missing else text


@dataclass(frozen=True)
class Levels:
    """The value is one of ``levels`` (or missing, if ``missing``); ``negate`` is the opposite.

    With an ``order``, the levels are a run of it, and the condition is a range.
    """

    column: Hashable
    levels: tuple[str, ...]
    missing: bool = False
    negate: bool = False
    order: tuple[str, ...] = ()

    @property
    def ends(self) -> tuple[str | None, str | None]:
        """The lowest and the highest level of a range; None where it is open."""
        low, high = self.levels[0], self.levels[-1]
        return None if low == self.order[0] else low, None if high == self.order[-1] else high

    def holds(self, column: Column) -> np.ndarray:
        if not self.levels:
            return (column.missing & self.missing) != self.negate
        levels = self.levels
        if self.order and (order := merge_orders([self.order, column.order])):
            low, high = self.ends  # a later table may declare more levels within the range
            start = 0 if low is None else order.index(low)
            levels = order[start : None if high is None else order.index(high) + 1]
        codes = column.codes_in(levels)
        return ((codes >= 0) | ((codes == -1) & self.missing)) != self.negate

    def __str__(self) -> str:
        name = column_label(self.column)
        shown = [_show(level) for level in self.levels] + ["missing"] * self.missing
        if not self.levels:
            return f"{name} is not missing" if self.negate else f"{name} is missing"
        if self.order:
            text = _range(name, *self.ends)
            return f"({text} or missing)" if self.missing else text
        if len(shown) == 1:
            return f"{name} {'!=' if self.negate else '='} {shown[0]}"
        return f"{name} {'not in' if self.negate else 'in'} {{{', '.join(shown)}}}"


@dataclass(frozen=True, repr=False)
class Rule(Region):
    """The rows that meet every condition. A segment is a rule of single levels."""

    conditions: tuple[Interval | Levels, ...]

    def _mask(self, table: Table) -> np.ndarray:
        mask = np.ones(len(table), dtype=bool)
        for condition in self.conditions:
            mask &= condition.holds(table.column(condition.column))
        return mask

    def _gap(self, table: Table) -> np.ndarray:
        """One for each condition that fails, and a little more the further a number is off."""
        gap = np.zeros(len(table))
        for condition in self.conditions:
            column = table.column(condition.column)
            fails = ~condition.holds(column)
            gap += fails
            if isinstance(condition, Interval):
                values = condition.values_of(column)[fails]
                bounds = [bound for bound in (condition.low, condition.high) if bound is not None]
                off = np.min([np.abs(values - bound) for bound in bounds or [0.0]], axis=0)
                gap[fails] += np.searchsorted(np.sort(off), off) / (
                    len(table) * len(self.conditions)
                )
        return gap

    def __str__(self) -> str:
        first = self.conditions[0] if len(self.conditions) == 1 else None
        if first is not None and first.missing and str(first).endswith(" or missing)"):
            return visible(str(first)[1:-1])
        return visible(" and ".join(map(str, self.conditions))) or "all rows"


def level_range(column: Column, start: int, stop: int, missing: bool) -> Levels:
    """The levels ``order[start:stop]`` of an ordered category. One level is no range."""
    levels = column.order[start:stop]
    is_range = 1 < len(levels) < len(column.order)
    return Levels(column.name, levels, missing, order=column.order if is_range else ())


def halve_levels(
    column: Column, within: Levels | None, missing: bool
) -> tuple[Levels, Levels] | None:
    """Two ranges that split an ordered category's rows evenly; missing goes with the second."""
    ranks, counts = np.unique(column.ranks().values[~column.missing], return_counts=True)
    if len(ranks) < 2:
        return None
    cut = int(ranks[1 + np.abs(np.cumsum(counts[:-1]) / len(column.values) - 0.5).argmin()])
    levels, missing = (within.levels, within.missing) if within else (column.order, missing)
    start = column.order.index(levels[0])
    return level_range(column, start, cut, False), level_range(
        column, cut, start + len(levels), missing
    )


def _range(name: str, low: str | None, high: str | None) -> str:
    if low is None:
        return f"{name} is not missing" if high is None else f"{name} <= {_show(high)}"
    return f"{name} >= {_show(low)}" if high is None else f"{_show(low)} <= {name} <= {_show(high)}"


def _show(level: str) -> str:
    """Quote a level only where it could be taken for something else."""
    plain = level and level == level.strip() and level != "missing" and "," not in level
    return level if plain else f'"{level}"'
