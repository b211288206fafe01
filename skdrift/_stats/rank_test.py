"""A one-sided Savage (log-rank) test that holds with ties, on few rows and far into the tail.

The statistic is T, the sum of the batch rows' Savage scores (``ranks.py``; Savage, 1956). Its null
distribution is that under permutation of the sample labels, given the ties:

- with two distinct scores it is hypergeometric, which is Fisher's exact test;
- with few enough arrangements they are all counted;
- otherwise it is the conditional saddlepoint approximation of Skovgaard (1987).

On many rows, a test of the largest errors alone joins it by a weighted Bonferroni correction.

``before`` and ``after`` have a score for each row. ``counts`` and ``batch`` have an entry for each
distinct score, in rising order: its rows in both sets, and in the batch.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy import special, stats

from .ranks import savage_scores

# Counting is exact, and takes time and memory in proportion. This covers 8 + 8 rows without ties.
_MAX_ARRANGEMENTS = 20_000
# The tail test reads the top tenth of the rows, which on fewer rows than this can show too little.
_TAIL_ROWS = 100
# Of the level. A few huge errors give a tiny p-value anyway, so the sum keeps most of its power.
_TAIL_SHARE = 0.1


def rank_pvalue(before: np.ndarray, after: np.ndarray) -> float:
    """The p-value of "the scores are exchangeable" against "``after`` is larger"."""
    return tally_pvalue(*_tally(before, after))


def tally_pvalue(counts: np.ndarray, batch: np.ndarray) -> float:
    """The same from each distinct score's rows and batch rows, in rising order."""
    pvalue = savage_pvalue(counts, batch)
    if counts.sum() < _TAIL_ROWS or len(counts) <= 2:
        return pvalue
    return min(1.0, pvalue / (1 - _TAIL_SHARE), tail_pvalue(counts, batch) / _TAIL_SHARE)


def rank_z(before: np.ndarray, after: np.ndarray) -> float:
    """The test's statistic in standard deviations; 0 if there is nothing to compare."""
    if not len(before) or not len(after):
        return 0.0
    counts, batch = _tally(before, after)
    return _standardized(counts, batch, savage_scores(counts)) if len(counts) > 1 else 0.0


def smallest_pvalue(n_before: int, n_after: int) -> float:
    """The chance of any one split of the rows, which no permutation test can go below."""
    return math.exp(-_log_choose(n_before + n_after, n_after))


def savage_pvalue(counts: np.ndarray, batch: np.ndarray) -> float:
    """The chance of so large a sum, from each value's rows and batch rows."""
    if len(counts) == 1:
        return 1.0
    total, n = int(counts.sum()), int(batch.sum())
    if len(counts) == 2:  # Fisher's exact test
        return float(stats.hypergeom.sf(batch[1] - 1, total, counts[1], n))
    if n == 1:
        return float(counts[batch.argmax() :].sum() / total)
    if n == total - 1:
        return float(counts[: (counts - batch).argmax() + 1].sum() / total)
    scores, fewer = savage_scores(counts), min(n, total - n)
    if _log_arrangements(counts, fewer) > math.log(_MAX_ARRANGEMENTS):
        return _saddlepoint(counts, batch, scores)
    sums, chances = _null_distribution(tuple(counts.tolist()), fewer)
    sums = sums if fewer == n else total - sums
    return min(1.0, float(chances[sums >= batch @ scores - 1e-9].sum()))


def tail_pvalue(counts: np.ndarray, batch: np.ndarray) -> float:
    """The evidence that the very largest errors belong to the batch, which a sum dilutes.

    Among the k largest scores let h be the batch's. Under the alternative each is the batch's with
    odds o, which are 4 or 64 times the batch's overall odds: a moderate excess, or a gross one.
    L_k is the mean over both of o^h / (1 + o)^k, divided by the chance of that sequence under
    permutation. It is a supermartingale, so 1 / max L_k is a p-value (Ville's inequality).
    """
    total, n = int(counts.sum()), int(batch.sum())
    seen, hits = np.cumsum(counts[::-1]), np.cumsum(batch[::-1])
    top = seen <= min(total // 10, 1000)
    seen, hits = seen[top], hits[top]
    odds = np.array([[4.0], [64.0]]) * n / (total - n)
    mostly_batch = np.logaddexp(*(hits * np.log(odds) - seen * np.log1p(odds))) - math.log(2)
    at_random = _log_choose(total - seen, n - hits) - _log_choose(total, n)
    return math.exp(-np.max(mostly_batch - at_random, initial=0.0))


def _tally(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each distinct score in rising order: its rows, and its batch rows."""
    values, counts = np.unique(np.concatenate([before, after]), return_counts=True)
    return counts, np.bincount(np.searchsorted(values, np.sort(after)), minlength=len(values))


def _log_choose(n: np.ndarray | int, k: np.ndarray | int) -> np.ndarray:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def _log_arrangements(counts: np.ndarray, n: int) -> float:
    """An upper bound on the log of the number of distinct ways to pick ``n`` rows."""
    choices = np.log1p(np.minimum(counts, n))
    rows = min(int(counts.sum()), len(counts) + n - 1)
    return min(choices.sum() - choices.max(), float(_log_choose(rows, n)))


@lru_cache(maxsize=64)
def _null_distribution(ties: tuple[int, ...], n: int) -> tuple[np.ndarray, np.ndarray]:
    """Every sum of scores that ``n`` rows can have, with its chance."""
    counts = np.array(ties)
    scores, left = savage_scores(counts), int(counts.sum())
    needed, sums, ways = np.array([n]), np.zeros(1), np.array([-_log_choose(left, n)])
    for value in np.argsort(counts):  # the commonest value comes last and has no choice left
        count = counts[value]
        left -= count
        least = np.maximum(0, needed - left)
        options = np.minimum(count, needed) - least + 1
        parent = np.repeat(np.arange(len(needed)), options)
        taken = np.arange(len(parent)) - (np.cumsum(options) - options - least)[parent]
        needed, sums = needed[parent] - taken, sums[parent] + taken * scores[value]
        ways = ways[parent] + _log_choose(count, np.arange(min(count, n) + 1))[taken]
    return sums, np.exp(ways)


def _standardized(counts: np.ndarray, batch: np.ndarray, scores: np.ndarray) -> float:
    total, n = float(counts.sum()), float(batch.sum())
    variance = counts @ (scores - 1) ** 2 * n * (total - n) / (total * (total - 1))
    return float(batch @ (scores - 1) / math.sqrt(variance))


def _saddlepoint(counts: np.ndarray, batch: np.ndarray, scores: np.ndarray) -> float:
    """Skovgaard's approximation. Its relative error stays small where the normal's does not.

    The saddlepoint is the fit of a logistic regression of batch membership on the score. With w the
    root of its likelihood ratio statistic, and u its slope times the root of the ratio of the
    information's determinants with and without the slope, p = Phi(-w - log(u / w) / w).
    """
    total, n = int(counts.sum()), int(batch.sum())
    # Half a typical step of the sum: the continuity correction, which matters with ties.
    correction = np.average(np.diff(scores), weights=counts[1:] + counts[:-1]) / 2
    observed = np.array([n, batch @ (scores - 1) - correction])
    design = np.stack([np.ones(len(scores)), scores - 1])
    information = n * (total - n) / total
    z = observed[1] / math.sqrt(counts @ design[1] ** 2 * information / (total - 1))
    if z < 0.3:  # nowhere near significant, and the formula is singular at 0
        return float(special.ndtr(-z))

    def likelihood(theta: np.ndarray) -> float:
        return float(theta @ observed - counts @ np.logaddexp(0, theta @ design))

    theta = np.array([math.log(n / (total - n)), 0.0])
    null = best = likelihood(theta)
    for _ in range(100):
        chance = special.expit(theta @ design)
        hessian = (design * (counts * chance * (1 - chance))) @ design.T
        gradient = observed - design @ (counts * chance)
        step = np.linalg.solve(hessian + 1e-12 * np.eye(2), gradient)
        if step @ gradient < 1e-8 * max(1.0, best - null):
            break
        while (tried := likelihood(theta + step)) < best:
            step /= 2
        theta, best = theta + step, tried
    w = math.sqrt(2 * (best - null))
    u = theta[1] * math.sqrt(max(np.linalg.det(hessian), 1e-300) / information)
    return max(float(special.ndtr(-w - math.log(u / w) / w)), smallest_pvalue(total - n, n))
