"""The calibration rows and the batch rows as one table."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._score._scored import Scored, pooled_time
from .._stats.label_permutation import LabelPermutation, RowPermutation, UnitPermutation
from .._stats.ranks import Ranking
from .._table import Table, join_columns


@dataclass(frozen=True, eq=False)
class Pooled:
    """The calibration rows come first."""

    table: Table
    scores: np.ndarray
    n_calibration: int
    units: np.ndarray | None  # codes from 0 that both sets share
    time: np.ndarray | None = None

    @classmethod
    def of(cls, calibration: Scored, batch: Scored) -> Pooled:
        units = None
        if calibration.units is not None and batch.units is not None:
            codes = join_columns([calibration.units, batch.units]).values
            units = (np.cumsum(np.bincount(codes) > 0) - 1)[codes]
        scores = np.concatenate([calibration.scores, batch.scores])
        time = pooled_time(calibration, batch)
        return cls(calibration.table.stack(batch.table), scores, len(calibration), units, time)

    def take(self, rows: np.ndarray) -> Pooled:
        """Those of a mask."""
        units = None if self.units is None else np.unique(self.units[rows], return_inverse=True)[1]
        time = None if self.time is None else self.time[rows]
        n_calibration = int(np.count_nonzero(rows[: self.n_calibration]))
        return Pooled(self.table.take(rows), self.scores[rows], n_calibration, units, time)

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def n_batch(self) -> int:
        return len(self) - self.n_calibration

    @cached_property
    def in_batch(self) -> np.ndarray:
        return np.arange(len(self)) >= self.n_calibration

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking(self.scores)

    def permutation(self, strata: np.ndarray, keep: np.ndarray) -> LabelPermutation:
        if self.units is None:
            return RowPermutation(self.in_batch, strata, keep)
        return UnitPermutation(self.in_batch, self.units, keep)

    def n_independent(self, rows: np.ndarray) -> int:
        """The rows, or the units, that the smaller side has among these rows."""
        sides = rows & self.in_batch, rows & ~self.in_batch
        if self.units is None:
            return int(min(map(np.count_nonzero, sides)))
        return int(min(np.count_nonzero(np.bincount(self.units[side])) for side in sides))
