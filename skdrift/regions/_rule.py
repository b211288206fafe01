"""A region that is a conjunction of conditions on single columns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from .._table import Column, Kind, Table, label_of
from ._region import Region, column_label


@dataclass(frozen=True)
class Interval:
    """``low < value <= high``, where None is no bound; ``missing`` admits missing values too."""

    column: Hashable
    kind: Kind
    low: float | None = None
    high: float | None = None
    missing: bool = False

    def holds(self, column: Column) -> np.ndarray:
        values = column.as_kind(self.kind).values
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
        if self.kind == "boolean":
            text = f"{name} is {self.low is not None}"
        elif self.high is None:
            text = f"{name} > {label_of(self.low, self.kind)}"
        elif self.low is None:
            text = f"{name} <= {label_of(self.high, self.kind)}"
        else:
            text = f"{label_of(self.low, self.kind)} < {name} <= {label_of(self.high, self.kind)}"
        return f"({text} or missing)" if self.missing else text


@dataclass(frozen=True)
class Levels:
    """The value is one of ``levels`` (or missing, if ``missing``); ``negate`` is the opposite."""

    column: Hashable
    levels: tuple[str, ...]
    missing: bool = False
    negate: bool = False

    def holds(self, column: Column) -> np.ndarray:
        if not self.levels:
            return (column.missing & self.missing) != self.negate
        codes = column.codes_in(self.levels)
        return ((codes >= 0) | ((codes == -1) & self.missing)) != self.negate

    def __str__(self) -> str:
        name = column_label(self.column)
        shown = [_show(level) for level in self.levels] + ["missing"] * self.missing
        if not self.levels:
            return f"{name} is not missing" if self.negate else f"{name} is missing"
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
                values = column.as_kind(condition.kind).values[fails]
                bounds = [bound for bound in (condition.low, condition.high) if bound is not None]
                off = np.min([np.abs(values - bound) for bound in bounds or [0.0]], axis=0)
                gap[fails] += np.searchsorted(np.sort(off), off) / (
                    len(table) * len(self.conditions)
                )
        return gap

    def __str__(self) -> str:
        first = self.conditions[0] if len(self.conditions) == 1 else None
        if isinstance(first, Interval) and first.missing and str(first).endswith(" or missing)"):
            return str(first)[1:-1]
        return " and ".join(map(str, self.conditions)) or "all rows"


def _show(level: str) -> str:
    """Quote a level only where it could be taken for something else."""
    plain = level and level == level.strip() and level != "missing" and "," not in level
    return level if plain else f'"{level}"'
