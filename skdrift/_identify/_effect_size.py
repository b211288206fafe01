"""Tests on the size of a rise, in the errors' own scale. All are approximate: means must be normal.

A score is a row's error, and a unit a cluster of dependent rows (each row, if there are none). In
some rows, let B and A be the mean scores of the calibration set (before) and of the batch (after).
With a propensity e = P(batch | X), calibration rows are weighted by e and batch rows by 1 - e, so
that both means refer to the inputs that the two sets share (overlap weights: Li, Morgan and
Zaslavsky, 2018). The alternatives are

    tolerance t:   A - (1 + t) B > 0            (Fieller's test of a ratio)
    interaction:   A_in B_out - B_in A_out > 0  (that is, A_in / B_in > A_out / B_out).

A row's influence on a weighted mean m is weight * (score - m), with weights that sum to 1. The
influence on either excess follows by the delta method, and its sums within units give the standard
error. The ratio is referred to Student's t, with one degree of freedom fewer than the region has
units in its smaller set.

Masks have an entry for each row that the search saw: both sets under the local baseline, and the
batch under the global one. ``baseline.pooled`` turns them into masks of both sets.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._stats.ranks import group_means
from .._stats.ratio import excess_pvalue
from ._baselines import Baseline, contrast_pvalue

# The rest's rise is slight if it is this many times smaller than the region's, in the log of its
# factor or in rank evidence. A second region that is too weak to find, in a tenth of the rows,
# gives about a tenth.
_SLIGHT = 4
_FEW_ERRORS = 6  # with fewer, B has a relative error above 40%, and a ratio to it says little


class _Mean(NamedTuple):
    value: float
    influence: np.ndarray  # of each pooled row


def tolerance_pvalue(baseline: Baseline, rows: np.ndarray, tolerance: float) -> float:
    """Against a mean error that rose by no more than ``tolerance`` in these rows."""
    rows = baseline.pooled(rows)
    if not baseline.pool.n_independent(rows):
        return 1.0
    before, after = _means(baseline, baseline.pool.scores, rows)
    excess = after.value - (1 + tolerance) * before.value
    return _t_test(baseline, excess, after.influence - (1 + tolerance) * before.influence, rows)


def interaction_pvalue(
    baseline: Baseline, rows: np.ndarray, rest: np.ndarray, log_n_comparisons: float, proven: bool
) -> float:
    """Against errors that grew in these rows by no larger a factor than in the rest.

    There are two tests. The t-test of the interaction takes each score over the mean of its stratum
    of difficulty. The rank test compares the rows' and the rest's sums of rank evidence, each over
    its variance, by a z-test. It cannot tell factors apart, since one factor moves ranks further
    where errors vary less. The answer is

    - the rank test's, if there is no ratio: under the global baseline, or with negative scores;
    - the smaller p-value, uncorrected, if the factor is twice the rest's or B_in is very uncertain;
    - otherwise the t-test's.

    Each has a Bonferroni correction for the choice of the rows. Under the local baseline the first
    choice of test goes without it if the region is ``proven`` by its own permutation or holdout
    test and the rest's rise is slight, for then the region is no part of a rise everywhere.
    """
    pool = baseline.pool
    evidence = baseline.inside(rows)
    by_rank = contrast_pvalue(evidence, rows, rest)
    if not baseline.relative or pool.scores.min() < 0:
        slight = _SLIGHT * evidence.among(rest).rise() < evidence.among(rows).rise()
        waived = proven and slight and baseline.relative
        return by_rank if waived else bonferroni(by_rank, log_n_comparisons)
    del evidence
    rows, rest = baseline.pooled(rows), baseline.pooled(rest)
    if not (pool.n_independent(rows) and pool.n_independent(rest)):
        return 1.0
    # Relative to what is usual for its stratum, so that the hardest rows do not decide alone.
    scores = pool.scores / np.maximum(group_means(pool.scores, baseline.strata), 1e-300)
    before_in, after_in = _means(baseline, scores, rows)
    before_out, after_out = _means(baseline, scores, rest)
    excess = after_in.value * before_out.value - before_in.value * after_out.value
    influence = (  # the product rule, applied to the excess
        after_in.influence * before_out.value
        + after_in.value * before_out.influence
        - before_in.influence * after_out.value
        - before_in.value * after_out.influence
    )
    pvalue = _t_test(baseline, excess, influence, rows)
    slight = after_in.value * before_out.value**_SLIGHT > before_in.value * after_out.value**_SLIGHT
    pvalue = pvalue if proven and slight else bonferroni(pvalue, log_n_comparisons)
    # Where errors used to be rare, a factor is too uncertain to test, so ranks may decide too.
    far_larger = excess >= before_in.value * after_out.value
    few_errors = before_in.value**2 < _FEW_ERRORS * (before_in.influence @ before_in.influence)
    if far_larger or few_errors:
        return min(pvalue, bonferroni(by_rank, log_n_comparisons))
    return pvalue


def bonferroni(pvalue: float, log_n_comparisons: float) -> float:
    """The p-value of the best of exp(log_n_comparisons) tries."""
    return float(np.exp(min(0.0, np.log(max(pvalue, 1e-300)) + log_n_comparisons)))


def _means(baseline: Baseline, scores: np.ndarray, rows: np.ndarray) -> tuple[_Mean, _Mean]:
    """B and A in these pooled rows."""
    in_batch = baseline.pool.in_batch
    propensity = 0.5 if baseline.propensity is None else baseline.propensity

    def mean(weights: np.ndarray) -> _Mean:
        weights /= weights.sum()
        value = float(weights @ scores)
        return _Mean(value, weights * (scores - value))

    return mean((rows & ~in_batch) * propensity), mean((rows & in_batch) * (1.0 - propensity))


def _t_test(baseline: Baseline, excess: float, influence: np.ndarray, rows: np.ndarray) -> float:
    units = baseline.pool.units
    influence = influence if units is None else np.bincount(units, influence)
    return excess_pvalue(excess, influence, baseline.pool.n_independent(rows))
