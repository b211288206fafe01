"""Means, and differences of means, from sums by cluster.

The arrays of sums have shape (..., K) for K independent clusters. For the mean m = sum T / sum N,
cluster k has the influence (T_k - m N_k) / sum N, scaled by 1 / sqrt(1 - h_k), where h_k is its
share of the rows (Bell and McCaffrey, 2002). The variance of any sum of such estimates is the sum
of the squares of their joint influence, and its degrees of freedom are one less than the smallest
effective number of clusters, 1 / sum h^2 (Kish, 1965).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special


@dataclass(frozen=True, eq=False)
class Estimate:
    value: Any
    influence: np.ndarray
    n_clusters: Any  # effective
    added_variance: Any = 0.0  # for error that the clusters do not show

    def __sub__(self, other: Estimate) -> Estimate:
        return Estimate(
            self.value - other.value,
            self.influence - other.influence,
            np.minimum(self.n_clusters, other.n_clusters),
            self.added_variance + other.added_variance,
        )

    def times(self, factor: Any) -> Estimate:
        influence = self.influence * np.asarray(factor)[..., None]
        return Estimate(
            self.value * factor, influence, self.n_clusters, self.added_variance * factor**2
        )

    @property
    def variance(self) -> Any:
        return np.sum(self.influence**2, axis=-1) + self.added_variance

    @property
    def pvalue(self) -> Any:
        """One-sided, against a value of at most 0. It is 1 where there is nothing to test."""
        with np.errstate(all="ignore"):
            # With no spread at all, only the chance of the clusters falling this way is left.
            by_sign = np.where(self.value > 0, 0.5**self.n_clusters, 1.0)
            by_size = special.stdtr(self._df, -self.value / np.sqrt(self.variance))
            pvalue = np.where(self.variance > 0, by_size, by_sign)
        return np.where(np.isnan(pvalue + self._df), 1.0, np.maximum(pvalue, 1e-300))

    @property
    def margin(self) -> Any:
        """Half the width of a 95% interval."""
        return special.stdtrit(self._df, 0.975) * np.sqrt(self.variance)

    @property
    def _df(self) -> Any:
        return np.where(self.n_clusters > 1 + 1e-9, np.maximum(self.n_clusters - 1, 1), np.nan)


@np.errstate(all="ignore")
def mean_of(totals: np.ndarray, sizes: np.ndarray) -> Estimate:
    """NaN where there are no rows."""
    n = sizes.sum(axis=-1, keepdims=True)
    n = np.where(n > 0, n, np.nan)
    mean, share = totals.sum(axis=-1, keepdims=True) / n, sizes / n
    influence = (totals - mean * sizes) / n / np.sqrt(np.maximum(1 - share, 1e-12))
    return Estimate(mean[..., 0], influence, 1 / np.sum(share**2, axis=-1))
