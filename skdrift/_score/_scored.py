"""Rows with their conformity scores: what the scoring step hands to detection and search."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._table import Column, Table


@dataclass(frozen=True, eq=False)
class Scored:
    """A calibration set or a batch."""

    table: Table  # its names leave out logged predictions and the units column
    scores: np.ndarray  # float64 and finite; larger is worse
    units: Column | None = None  # a category with nothing missing
    score_name: str = "score"  # in words, such as "absolute error"
    notes: tuple[str, ...] = ()  # what the reader of a result must know about these rows

    def __len__(self) -> int:
        return len(self.scores)

    def take(self, rows: np.ndarray) -> Scored:
        units = None if self.units is None else self.units.take(rows)
        return replace(self, table=self.table.take(rows), scores=self.scores[rows], units=units)
