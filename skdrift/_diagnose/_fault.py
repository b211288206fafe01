"""One way in which a column may have broken, as its values alone suggest."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from .._formatting import number
from .._table import Column, label_of
from ..regions._rules._region import Interval, Levels

FEWEST_ROWS = 10  # in the batch: fewer show no pattern


@dataclass(frozen=True, eq=False)
class Fault:
    """Its rows are pooled rows of a ``Sample``, and all of them are in the batch."""

    column: Hashable
    rows: np.ndarray
    change: str
    pvalue: float  # against an unchanged column, not yet adjusted for the columns
    conditions: tuple[Interval | Levels, ...] = ()  # what picks out its rows; none for all rows
    purity: float = 1.0  # the share of its rows that broke, where a default is a true value too
    is_overwritten: bool = False  # its rows have values that nothing but a fault would give so many
    is_monotone: bool = False  # the values may have kept their order, as in another unit
    donors: np.ndarray | None = None  # the calibration rows that can hold the true value
    partner: Hashable | None = None  # the column that it was swapped with


def spell(column: Column, value: float) -> str:
    """One of a column's values, for a sentence."""
    if column.kind == "category":
        return "missing" if value < 0 else f'"{column.levels[int(value)][:60]}"'
    if np.isnan(value):
        return "missing"
    text = column.periods.get(value) or label_of(value, column.kind)
    return number(value) if column.kind == "number" and len(text) > 10 else text
