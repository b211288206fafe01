"""Whether a refit's gain on held-out rows is more than luck: a paired t-test.

With G_u the weighted fall in the loss, summed over the held-out rows of unit u, and n units,

    t = mean(G) sqrt(n) / sd(G)

must pass the 95% point of Student's t with n - 1 degrees of freedom, with G as it is and
winsorized. Folds share training rows, so the level is approximate (Dietterich, 1998).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ._data import RefitData

LEVEL = 0.05  # one-sided; the convention, and not tuned
RICHER_BY = 0.5  # standard errors: half the usual rule, as the guard still follows the choice
_MIN_UNITS = 5  # with fewer, the standard error is itself mostly noise
_TAIL = 0.01  # winsorized at each end: a few wild rows, and too little to hide a real gain


@dataclass(frozen=True)
class Verdict:
    """The mean loss on held-out rows without and with a refit, and any reason to drop it."""

    error_before: float
    error_after: float
    reject_reason: str | None


def compare_losses(
    data: RefitData, rows: np.ndarray, before: np.ndarray, after: np.ndarray
) -> Verdict:
    """Compare two outputs for the same held-out ``rows``, in which a row may repeat."""
    weight = data.weight[rows]
    if not weight.any():
        return Verdict(np.nan, np.nan, "too few rows")
    old, new = data.losses(rows, before), data.losses(rows, after)
    error_before, error_after = (float(np.average(e, weights=weight)) for e in (old, new))
    gains = unit_gains(data, rows, old - new)
    if len(gains) < _MIN_UNITS:
        reject_reason = "too few rows" if len(gains) == len(np.unique(rows)) else "too few groups"
    elif is_rounding(data, rows, error_before, error_after):
        reject_reason = "no gain"
    elif min(map(t_statistic, (gains, _winsorize(gains)))) < stats.t.isf(LEVEL, len(gains) - 1):
        reject_reason = "gain within noise"
    else:
        reject_reason = None
    return Verdict(error_before, error_after, reject_reason)


def is_rounding(data: RefitData, rows: np.ndarray, before: float, after: float) -> bool:
    """Whether the loss fell by no more than rounding error, which is all an exact fit leaves."""
    rounding = data.losses(rows, data.target[rows] * (1 + 1e-12)).mean()
    return bool(before - after <= max(rounding, 1e-9 * before))


def unit_gains(data: RefitData, rows: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """The weighted gains summed within units, whose rows are not independent of each other."""
    _, unit = np.unique(data.units[rows], return_inverse=True)
    return np.bincount(unit, data.weight[rows] * gains)


def t_statistic(gains: np.ndarray) -> float:
    if len(gains) < 2 or not gains.any():
        return 0.0
    if np.ptp(gains) <= 1e-12 * np.abs(gains).max():  # SciPy warns of gains that do not vary
        return float(np.copysign(np.inf, gains[0]))
    return float(stats.ttest_1samp(gains, 0.0).statistic)


def _winsorize(gains: np.ndarray) -> np.ndarray:
    """Clip both tails, so that a few wild rows cannot make the case.

    This is never enough alone: under skewed noise it favours a move from the mean to the median.
    """
    return np.clip(gains, *np.quantile(gains, [_TAIL, 1 - _TAIL]))
