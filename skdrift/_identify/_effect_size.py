"""Tests on the size of a rise, in the errors' own scale. All rest on means being normal."""

from __future__ import annotations

import numpy as np

from .._stats.ranks import group_means
from .._stats.ratio import excess_pvalue
from ._baselines import Baseline, contrast_pvalue

_SLIGHT = 4  # times smaller, on a log scale
_FEW_ERRORS = 6  # or what they are worth: the squared mean over its variance


def beyond_tolerance(baseline: Baseline, rows: np.ndarray, tolerance: float) -> float:
    """The p-value against a mean error that rose by no more than ``tolerance`` in these rows."""
    rows = baseline.pooled(rows)
    if not baseline.pool.n_independent(rows):
        return 1.0
    (before, after), errors = _means(baseline, baseline.pool.scores, rows)
    return _test(
        baseline, after - (1 + tolerance) * before, errors[1] - (1 + tolerance) * errors[0], rows
    )


def interaction_pvalue(
    baseline: Baseline, rows: np.ndarray, rest: np.ndarray, log_n_comparisons: float
) -> float:
    """The p-value against errors that grew in these rows by no larger a factor than in the rest.

    Ranks cannot tell: one factor moves them further where errors vary less. The correction for
    having chosen the rows is waived where the rest's rise is slight beside theirs, since it may
    be no more than a second region that was too weak to find.
    """
    pool = baseline.pool
    evidence = baseline.inside(rows)
    by_rank = contrast_pvalue(evidence, rows, rest)
    if not baseline.relative or pool.scores.min() < 0:
        slight = _SLIGHT * evidence.among(rest).rise() < evidence.among(rows).rise()
        return by_rank if slight and baseline.relative else bonferroni(by_rank, log_n_comparisons)
    del evidence
    rows, rest = baseline.pooled(rows), baseline.pooled(rest)
    if not (pool.n_independent(rows) and pool.n_independent(rest)):
        return 1.0
    scores = pool.scores / np.maximum(group_means(pool.scores, baseline.strata), 1e-300)
    (before, after), ours = _means(baseline, scores, rows)
    (usual, risen), theirs = _means(baseline, scores, rest)
    errors = ours[1] * usual + after * theirs[0] - ours[0] * risen - before * theirs[1]
    pvalue = _test(baseline, after * usual - before * risen, errors, rows)
    slight = after * usual**_SLIGHT > before * risen**_SLIGHT
    pvalue = pvalue if slight else bonferroni(pvalue, log_n_comparisons)
    # Where errors used to be rare, a factor is too uncertain to test. Ranks decide if it looks far
    # larger, or if the calibration set has too few errors there to give one at all.
    if after * usual >= 2 * before * risen or (ours[0] @ ours[0]) * _FEW_ERRORS > before**2:
        return min(pvalue, bonferroni(by_rank, log_n_comparisons))
    return pvalue


def bonferroni(pvalue: float, log_n_comparisons: float) -> float:
    """A p-value for the best of exp(log_n_comparisons) tries."""
    return float(np.exp(min(0.0, np.log(max(pvalue, 1e-300)) + log_n_comparisons)))


def _means(
    baseline: Baseline, scores: np.ndarray, rows: np.ndarray
) -> tuple[list[float], list[np.ndarray]]:
    """Each side's mean under a mix of inputs that both cover, and each row's part in its error."""
    in_batch, share = (
        baseline.pool.in_batch,
        0.5 if baseline.propensity is None else baseline.propensity,
    )
    means, errors = [], []
    for weights in ((rows & ~in_batch) * share, (rows & in_batch) * (1.0 - share)):
        weights /= weights.sum()
        means.append(float(weights @ scores))
        errors.append(weights * (scores - means[-1]))
    return means, errors


def _test(baseline: Baseline, excess: float, errors: np.ndarray, rows: np.ndarray) -> float:
    units = baseline.pool.units
    influence = errors if units is None else np.bincount(units, errors)
    return excess_pvalue(excess, influence, baseline.pool.n_independent(rows))
