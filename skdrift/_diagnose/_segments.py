"""Coarse conditions on single columns, with the sums of any values in each of them at once."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np
from scipy import sparse

from .._table import Column
from ..regions._rounding import roundest
from ..regions._rules._region import Interval, Levels

_N_BINS, _MOST_LEVELS = 10, 24  # a segment is then a tenth of the rows or a level, as people's are


class Bins:
    """A column's commonest levels, or its quantiles in calibration. The last bin is missing."""

    def __init__(self, column: Column, n_calibration: int) -> None:
        self.column, values = column, column.values
        if column.kind == "category":
            counts = np.bincount(values[values >= 0], minlength=len(column.levels))
            common = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
            self.levels = np.sort(common[counts[common] > 0])
            self.size = len(self.levels) + 2
            lookup = np.full(len(counts) + 1, self.size - 2)
            lookup[self.levels], lookup[-1] = np.arange(len(self.levels)), self.size - 1
            self.codes = lookup[values]
            return
        known = np.sort(values[:n_calibration][np.isfinite(values[:n_calibration])])
        self.tops = np.unique(known)
        if len(self.tops) > _N_BINS:
            self.tops = np.unique(known[np.arange(1, _N_BINS) * len(known) // _N_BINS])
        self.tops = self.tops[self.tops < values[np.isfinite(values)].max(initial=-np.inf)]
        self.size = len(self.tops) + 2
        self.codes = np.where(column.missing, self.size - 1, np.searchsorted(self.tops, values))

    def sets(self) -> np.ndarray:
        """Conditions x bins: each level, or either side of each cut; and the missing values."""
        single = np.eye(self.size)
        if self.column.kind == "category":
            return np.delete(single, -2, axis=0)
        below = np.tri(self.size - 2, self.size)
        return np.vstack([below, 1 - below - single[-1], single[-1:]])

    def condition(self, bins: np.ndarray) -> Interval | Levels:
        column, inside = self.column, np.flatnonzero(bins[:-1])
        if not len(inside):
            return Levels(column.name, (), missing=True)
        if column.kind == "category":
            return Levels(column.name, tuple(column.levels[code] for code in self.levels[inside]))
        is_below = inside[0] == 0
        top = self.tops[inside[-1] if is_below else inside[0] - 1]
        cut = roundest(top, column.values[column.values > top].min(), column.kind)
        bounds = (None, cut) if is_below else (cut, None)
        return Interval(column.name, column.kind, *bounds).in_periods(column)


class Segments:
    """Every such condition on every column."""

    def __init__(self, columns: Mapping[Hashable, Column], n_calibration: int) -> None:
        self.bins = [Bins(column, n_calibration) for column in columns.values()]
        sets = [bins.sets() for bins in self.bins]
        self._sets = [row for block in sets for row in block]
        self.column = np.repeat(np.arange(len(sets)), [len(block) for block in sets])
        self._membership = sparse.csr_array(sparse.block_diag(sets))
        starts = np.cumsum([0, *(bins.size for bins in self.bins)])
        codes = np.column_stack([bins.codes for bins in self.bins]) + starts[:-1]
        pointers = np.arange(len(codes) + 1) * len(sets)
        self._one_hot = sparse.csr_array(
            (np.ones(codes.size), codes.ravel(), pointers), shape=(len(codes), starts[-1])
        )

    def __len__(self) -> int:
        return len(self.column)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """From pooled rows x k to conditions x k."""
        return self._membership @ (self._one_hot.T @ values)

    def mask(self, i: int) -> np.ndarray:
        return self._sets[i][self.bins[self.column[i]].codes] > 0

    def condition(self, i: int) -> Interval | Levels:
        return self.bins[self.column[i]].condition(self._sets[i])
