"""Two-sample tests within groups, and the step-up correction for the number of groups.

This is Algorithm 1 of Ali, Cauchois and Duchi (2022), with a rank test beside their mean of
conformal p-values. Where a finding makes several claims, its p-value is the largest of theirs (an
intersection-union test). The false discovery rate is held by Benjamini and Hochberg (1995), "bh",
or under any dependence by Benjamini and Yekutieli (2001), "by".

``before`` has the m calibration scores of a group and ``after`` its n batch scores. Units are an
integer code for each row. Arrays of p-values have an entry for each group, NaN if it is untested.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from .rank_test import rank_pvalue, smallest_pvalue
from .ratio import ratio_pvalue

# Of alpha, for the whole batch while no group is flagged. More would see a thin, wide rise sooner,
# and add that much to the chance of a false alarm.
_OVERALL_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Comparison:
    """The scores of the calibration rows and of the batch rows, and the tests between them."""

    before: np.ndarray
    after: np.ndarray
    uniforms: np.ndarray  # one for each batch row, to break the mean test's ties
    units: tuple[np.ndarray, np.ndarray] | None = None  # codes that both sides share

    def take(self, before: np.ndarray, after: np.ndarray) -> Comparison:
        units = self.units and (self.units[0][before], self.units[1][after])
        return Comparison(self.before[before], self.after[after], self.uniforms[after], units)

    def pvalue(self, test: str, tolerance: float) -> float:
        """The largest p-value of the claims that a finding makes, since all must hold."""
        if test == "mean":
            pvalue = mean_pvalue(self.before, self.after, self.uniforms)
        else:
            pvalue = rank_pvalue(self.before, self.after)
        if self.units:
            pvalue = max(pvalue, unit_pvalue(self.before, self.after, *self.units))
        if tolerance:
            units = self.units or ()
            pvalue = max(pvalue, ratio_pvalue(self.before, self.after, 1 + tolerance, *units))
        return pvalue

    def min_pvalue(self, test: str, tolerance: float) -> float:
        """The p-value that these numbers of rows and units would give to the worst batch."""
        m, n = len(self.before), len(self.after)
        if min(m, n) < (2 if tolerance else 1):  # one row says nothing of how a mean varies
            return 1.0
        # The mean test's is an average over its random tie-breaks.
        least = 1 / (m + 1) if test == "mean" else smallest_pvalue(m, n)
        return max(least, _min_unit_pvalue(*self.units)) if self.units else least


def mean_pvalue(before: np.ndarray, after: np.ndarray, uniforms: np.ndarray) -> float:
    """The paper's pi(R): twice the mean of the rows' conformal p-values.

    A row's is (#{before > s} + U (#{before = s} + 1)) / (m + 1), with U its uniform. Twice the
    mean of p-values is a p-value however they depend on each other (Vovk and Wang, 2020).
    """
    ordered = np.sort(before)
    below, at_most = np.searchsorted(ordered, after), np.searchsorted(ordered, after, "right")
    rows = (len(before) - at_most + uniforms * (at_most - below + 1)) / (len(before) + 1)
    return min(1.0, 2 * float(rows.mean()))


def unit_pvalue(
    before: np.ndarray, after: np.ndarray, units_before: np.ndarray, units_after: np.ndarray
) -> float:
    """A t-test of the rise in mean rank, with a cluster jackknife variance.

    In a set of N rows and G units, unit g has n_g rows, whose ranks exceed the set's mean by e_g in
    all. Its influence is sqrt(1 - 1/G) e_g / (N - n_g), negated in calibration and added over the
    sets. The variance is the sum of the squared influences. The degrees of freedom are one less
    than the smaller of the two sets' effective numbers of units, N^2 / sum(n_g^2) (Kish, 1965).

    A unit on both sides leaves both, so its own level cancels as in a paired test. Unlike a
    permutation of units, this holds where the batch has fewer rows per unit than calibration.
    """
    min_pvalue = _min_unit_pvalue(units_before, units_after)
    if min_pvalue == 1:
        return 1.0
    ranks = stats.rankdata(np.concatenate([before, after]))
    names, units = np.unique(np.concatenate([units_before, units_after]), return_inverse=True)
    rise, influence, fewest = 0.0, np.zeros(len(names)), math.inf
    for sign, side in ((-1, slice(len(before))), (1, slice(len(before), None))):
        mean = ranks[side].mean()
        sizes = np.bincount(units[side], minlength=len(names))
        excess = np.bincount(units[side], ranks[side] - mean, minlength=len(names))
        rise += sign * mean
        influence += sign * excess / (sizes.sum() - sizes) * math.sqrt(1 - 1 / (sizes > 0).sum())
        fewest = min(fewest, sizes.sum() ** 2 / (sizes @ sizes))  # Kish's effective number
    spread = math.sqrt(influence @ influence)
    if spread == 0:
        return min_pvalue if rise > 0 else 1.0
    return max(min_pvalue, float(special.stdtr(max(1.0, fewest - 1), -rise / spread)))


def adjust(pvalues: np.ndarray, correction: str) -> np.ndarray:
    """The smallest alpha at which Algorithm 1 flags each group. NaN, not tested, stays NaN."""
    adjusted, tested = np.full(len(pvalues), np.nan), ~np.isnan(pvalues)
    if tested.any():
        adjusted[tested] = stats.false_discovery_control(pvalues[tested], method=correction)
    return adjusted


def lone_threshold(pvalues: np.ndarray, alpha: float, correction: str) -> float:
    """The p-value that a group must reach when no other is flagged."""
    n = int(np.count_nonzero(~np.isnan(pvalues)))
    return alpha / n / (float(np.sum(1 / np.arange(1, n + 1))) if correction == "by" else 1.0)


def adjust_overall(pvalue: float, adjusted: np.ndarray) -> float:
    """The whole batch's p-value, given the groups'.

    A second test at the full level would double the false alarms. So it gets a small share of
    alpha, and all of it once a group has raised the alarm anyway.
    """
    tested = adjusted[~np.isnan(adjusted)]
    if math.isnan(pvalue) or not len(tested):
        return pvalue
    return min(pvalue / _OVERALL_SHARE, max(pvalue, float(tested.min())))


def _min_unit_pvalue(units_before: np.ndarray, units_after: np.ndarray) -> float:
    """The chance of one permutation of whole units, where a unit in both sets can swap them."""
    before, after = np.unique(units_before), np.unique(units_after)
    if min(len(before), len(after)) < 2:  # one unit says nothing of how units vary
        return 1.0
    shared = len(np.intersect1d(before, after, assume_unique=True))
    return smallest_pvalue(len(before) - shared, len(after) - shared) * 0.5**shared
