"""Approximate 95% intervals for the difference of a statistic between the batch and calibration.

A statistic is given by its value in each cell (a group's rows in one set) and by each row's
influence on it. The variance of a difference is the sum over units of their squared influence,
each scaled by 1 / (1 - h), where h is the unit's share of its cell (the bias-reduced sandwich of
Bell and McCaffrey, 2002). The degrees of freedom are Welch and Satterthwaite's, with 1 / sum h^2
units in a cell. Without units, each row is one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from .._score._scored import Scored
from .._table import join_columns

Group = tuple[np.ndarray, np.ndarray]  # positions in the calibration set, and in the batch


class Estimate(NamedTuple):
    """A statistic of each cell."""

    values: np.ndarray
    influence: np.ndarray  # of each entry
    least_variance: np.ndarray | float = 0.0  # of each cell, where no spread is seen


class Difference(NamedTuple):
    """For each group."""

    before: np.ndarray
    after: np.ndarray
    error: np.ndarray  # the standard error of after - before
    df: np.ndarray

    @property
    def z(self) -> np.ndarray:
        return (self.after - self.before) / np.maximum(self.error, 1e-300)

    @property
    def pvalue(self) -> np.ndarray:
        """Against no rise."""
        return np.nan_to_num(special.stdtr(self.df, -self.z), nan=1.0)

    @property
    def margin(self) -> np.ndarray:
        return special.stdtrit(self.df, 0.975) * self.error


def pooled_units(calibration: Scored, batch: Scored) -> np.ndarray | None:
    """Codes that the two sets share: the calibration rows', then the batch's."""
    if calibration.units is None or batch.units is None:
        return None
    return join_columns([calibration.units, batch.units]).values


class Cells:
    """The rows of some groups, which may overlap. Cell 2g is group g before, and 2g + 1 after."""

    def __init__(
        self, groups: Sequence[Group], n_calibration: int, units: np.ndarray | None
    ) -> None:
        parts = [part for before, after in groups for part in (before, after + n_calibration)]
        self.sizes = np.array([len(part) for part in parts])
        self.rows = np.concatenate(parts).astype(np.intp, copy=False)  # pooled, of each entry
        self.cell = np.repeat(np.arange(len(parts)), self.sizes)
        self._cluster: np.ndarray | None = None
        self._n_units = self.sizes.astype(float)
        if units is not None:
            # A unit's two cells are neighbours in this order, so that they can be added up.
            width = int(units.max()) + 1
            key = ((self.cell >> 1) * width + units[self.rows]) * 2 + (self.cell & 1)
            keys, self._cluster, counts = np.unique(key, return_inverse=True, return_counts=True)
            self._cell_of = (keys >> 1) // width * 2 + (keys & 1)
            self._shared = np.flatnonzero(np.diff(keys >> 1) == 0)
            share = counts / self.sizes[self._cell_of]
            self._scale = 1 / np.sqrt(np.maximum(1 - share, 1e-12))
            self._n_units = 1 / np.maximum(np.bincount(self._cell_of, share**2, len(parts)), 1e-12)

    def sums(self, entries: np.ndarray) -> np.ndarray:
        sums, filled = np.zeros(len(self.sizes)), self.sizes > 0
        if filled.any():
            starts = (np.cumsum(self.sizes) - self.sizes)[filled]
            sums[filled] = np.add.reduceat(entries, starts, dtype=float)
        return sums

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Each cell's value, for each of its entries."""
        return np.repeat(values, self.sizes)

    def mean(self, values: np.ndarray, weights: np.ndarray | None = None) -> Estimate:
        """The mean of a value of each pooled row. Booleans give a proportion."""
        entries = values[self.rows]
        weight = 1.0 if weights is None else weights[self.rows]
        n = self.sizes if weights is None else self.sums(np.asarray(weight))
        total = self.sums(entries * weight)
        means = total / np.where(n > 0, n, np.nan)
        influence = (entries - self.spread(np.nan_to_num(means))) * weight
        influence *= self.spread(1 / np.where(n > 0, n, np.inf))
        if values.dtype != bool:
            return Estimate(means, influence)
        padded = (total + 1) / (n + 2)  # or 20 of 20 would be certain (Agresti and Caffo, 2000)
        return Estimate(means, influence, padded * (1 - padded) / (n + 2))

    def difference(self, estimate: Estimate) -> Difference:
        free = np.where(self._n_units > 1 + 1e-9, self._n_units - 1, np.nan)
        together: np.ndarray | float = 0.0
        if self._cluster is None:
            own = self.sums(estimate.influence**2) * self.sizes / free
        else:
            totals = np.bincount(self._cluster, estimate.influence) * self._scale
            own = np.bincount(self._cell_of, totals**2, len(self.sizes))
            products = totals[self._shared] * totals[self._shared + 1]
            together = np.bincount(self._cell_of[self._shared] >> 1, products, len(own) // 2)
        own = np.maximum(own, estimate.least_variance) + 0 * estimate.values + 0 * free
        apart = own[::2] + own[1::2]
        weights = (own + 1e-300) / np.repeat(apart + 2e-300, 2)
        df = 1 / (weights**2 / free).reshape(-1, 2).sum(axis=1)
        error = np.sqrt(np.maximum(apart - 2 * together, 0.0))
        return Difference(estimate.values[::2], estimate.values[1::2], error, df)

    def correlation(self, first: Estimate, second: Estimate) -> np.ndarray:
        """Between two statistics' differences, in each group, by their rows' influence."""
        a, b = first.influence, second.influence
        ab, aa, bb = (self.sums(x).reshape(-1, 2).sum(axis=1) for x in (a * b, a * a, b * b))
        return ab / np.maximum(np.sqrt(aa) * np.sqrt(bb), 1e-300)


def optimism(z: np.ndarray, log_n_comparisons: np.ndarray) -> np.ndarray:
    """The standard errors that a search is expected to have added to the best region's rise.

    The best of N regions has z^2 near lambda^2 + 2 log N, where lambda is its true standardized
    rise, as a chi-square has its noncentrality plus its degrees of freedom. So z - lambda is near
    log N / z. A region that was flagged on ranks can have a small z here, and keeps half of it.
    """
    z = np.maximum(np.nan_to_num(z), 1e-9)
    return np.minimum(log_n_comparisons / z, z / 2)
