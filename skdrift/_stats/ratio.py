"""Fieller's test that the ratio of two mean errors is beyond a given value r.

The excess is mean(after) - r mean(before) (Fieller, 1954). Its influence values are
(a - mean(after)) / n for each of the n batch rows and -r (b - mean(before)) / m for each of the m
calibration rows. They are summed within units, which makes the variance cluster-robust:

    t = excess / sqrt(G / (G - 1) sum(influence^2))

with G - 1 degrees of freedom, where G counts the units (or rows) of the set that has fewer.
Arrays have an entry for each row of their set.
"""

from __future__ import annotations

import numpy as np
from scipy import stats


def ratio_pvalue(
    before: np.ndarray,
    after: np.ndarray,
    ratio: float,
    units_before: np.ndarray | None = None,
    units_after: np.ndarray | None = None,
) -> float:
    """One-sided p-value against ``mean(after) <= ratio * mean(before)``.

    It is at most alpha exactly when the lower confidence bound on the ratio (Fieller's) is beyond
    ``ratio``. It is approximate, as it rests on the means being normal. Units are integer codes
    that the two sets share; rows of one unit may be dependent, also across the sets.
    """
    if min(len(before), len(after)) < 2:
        return 1.0
    influence = np.concatenate(
        [-ratio * (before - before.mean()) / len(before), (after - after.mean()) / len(after)]
    )
    n_independent = min(len(before), len(after))
    if units_before is not None and units_after is not None:
        _, unit = np.unique(np.concatenate([units_before, units_after]), return_inverse=True)
        influence = np.bincount(unit, influence)
        n_independent = min(len(np.unique(units_before)), len(np.unique(units_after)))
    return excess_pvalue(after.mean() - ratio * before.mean(), influence, n_independent)


def excess_pvalue(excess: float, influence: np.ndarray, n_independent: int) -> float:
    """One-sided t-test of an estimate whose error is the sum of independent ``influence``."""
    if n_independent < 2:
        return 1.0
    error = np.sqrt(influence @ influence * n_independent / (n_independent - 1))
    if error == 0:
        # No spread at all: only the chance of every unit falling this way is left.
        return max(0.5**n_independent, np.finfo(float).tiny) if excess > 0 else 1.0
    return float(stats.t.sf(excess / error, n_independent - 1))
