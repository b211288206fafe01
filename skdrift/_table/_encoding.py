"""Columns as numbers: one-hot levels, and values with the missing ones filled in.

Balls, corrections and the default base model encode in this way. Trees need only the order of
values, so the partition and ``_features`` share just the choice of levels.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ._column import Column, Kind

# Of one column. Each level is a coordinate to store and to fit; rarer ones share the row of zeros.
_MAX_LEVELS = 50


@dataclass(frozen=True)
class Axis:
    """How one column becomes coordinates.

    A category has a 0/1 coordinate for each of ``levels``; any other kind has ``value / scale``,
    where a missing value stands at ``fill`` and an infinite one at ``low`` or ``high``.
    ``missing`` adds a 0/1 coordinate for a missing value.
    """

    column: Hashable
    kind: Kind
    scale: float = 1.0
    fill: float = 0.0
    low: float = 0.0
    high: float = 0.0
    levels: tuple[str, ...] = ()
    missing: bool = False

    @property
    def width(self) -> int:
        return (len(self.levels) if self.kind == "category" else 1) + self.missing

    def coordinates(self, column: Column) -> list[np.ndarray]:
        """``width`` arrays, each with an entry for every row."""
        if self.kind == "category":
            codes = column.codes_in(self.levels)
            own = [codes == code for code in range(len(self.levels))]
        else:
            values = column.as_kind(self.kind).values
            finite = np.nan_to_num(values, nan=self.fill, neginf=self.low, posinf=self.high)
            own = [finite / self.scale]
        return [*own, column.missing] if self.missing else own


def learn_axis(column: Column, scale: bool) -> Axis:
    """The commonest levels, or the median as the fill and with ``scale`` the standard deviation."""
    missing = bool(column.missing.any())
    if column.kind == "category":
        # A level of one row, as in an identifier, says nothing about which rows are alike.
        codes = commonest(column.values, _MAX_LEVELS, min_rows=2)
        levels = tuple(sorted(column.levels[code] for code in codes))
        return Axis(column.name, "category", levels=levels, missing=missing)
    finite = column.values[np.isfinite(column.values)]
    if not len(finite):
        return Axis(column.name, column.kind, missing=missing)
    low, high = float(finite.min()), float(finite.max())
    unit = max(abs(low), abs(high)) or 1.0  # or the squares of huge values overflow
    spread = float((finite / unit).std()) * unit if scale and low < high else 1.0
    return Axis(column.name, column.kind, spread, float(np.median(finite)), low, high, (), missing)


def commonest(codes: np.ndarray, most: int, min_rows: int = 1) -> np.ndarray:
    """Up to ``most`` distinct codes, the commonest first. Negative ones are missing values."""
    counts = np.bincount(codes[codes >= 0])
    common = np.argsort(-counts, kind="stable")[:most]
    return common[counts[common] >= min_rows]
