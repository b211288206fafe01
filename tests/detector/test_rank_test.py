from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from skdrift._stats.rank_test import (
    rank_pvalue,
    rank_z,
    savage_pvalue,
    smallest_pvalue,
    tail_pvalue,
)

DRAWS = {
    "continuous": lambda rng, n: rng.exponential(size=n),
    "counts": lambda rng, n: rng.poisson(1.0, n),
    "many zeros": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.3),
    "0/1": lambda rng, n: (rng.random(n) < 0.3).astype(float),
}


def row_scores(pooled):
    """Savage scores from their definition, averaged within ties."""
    n = len(pooled)
    by_rank = np.array([sum(1 / (n - j) for j in range(rank + 1)) for rank in range(n)])
    return np.array([by_rank[np.sort(pooled) == value].mean() for value in pooled])


@pytest.mark.parametrize("draw", DRAWS)
@pytest.mark.parametrize(("m", "n"), [(1, 1), (12, 1), (1, 12), (9, 3), (3, 9), (6, 6)])
def test_small_groups_equal_a_count_of_every_permutation(draw, m, n):
    rng = np.random.default_rng([m, n])
    for _ in range(5):
        pooled = DRAWS[draw](rng, m + n)
        scores = row_scores(pooled)
        sums = scores[list(combinations(range(m + n), n))].sum(axis=1)
        expected = (sums >= scores[m:].sum() - 1e-9).mean()
        assert rank_pvalue(pooled[:m], pooled[m:]) == pytest.approx(expected)


def test_zero_one_loss_gets_fishers_exact_test():
    before, after = np.repeat([0, 1], [2990, 10]), np.repeat([0, 1], [92, 8])
    expected = stats.fisher_exact([[8, 92], [10, 2990]], alternative="greater").pvalue
    assert rank_pvalue(before, after) == pytest.approx(expected)


@pytest.mark.parametrize("draw", ["continuous", "counts", "many zeros"])
@pytest.mark.parametrize(("m", "n"), [(30, 30), (150, 8), (40, 120)])
def test_larger_groups_agree_with_random_permutations(draw, m, n):
    rng = np.random.default_rng([m, n])
    pooled = DRAWS[draw](rng, m + n)
    _, first, counts = np.unique(pooled, return_index=True, return_counts=True)
    deals = rng.multivariate_hypergeometric(counts, n, size=40_000, method="count")
    sums = deals @ row_scores(pooled)[first]
    for rank in (2000, 200):
        deal = np.argsort(-sums)[rank]
        simulated = (sums >= sums[deal] - 1e-9).mean()
        assert 0.8 * simulated < savage_pvalue(counts, deals[deal]) < 2 * simulated


def test_the_tail_test_holds_its_level():
    rng = np.random.default_rng(0)
    counts = np.ones(300, dtype=int)
    deals = rng.multivariate_hypergeometric(counts, 60, size=3000, method="count")
    pvalues = np.array([tail_pvalue(counts, deal) for deal in deals])
    assert 0 < (pvalues <= 0.05).mean() <= 0.05


def test_a_few_huge_errors_are_seen():
    rng = np.random.default_rng(0)
    factor = np.where(np.arange(500) < 10, 100, 1)
    runs = np.abs(rng.normal(size=(50, 2, 500)))
    assert np.mean([rank_pvalue(before, factor * after) <= 0.05 for before, after in runs]) > 0.9


@pytest.mark.parametrize(("m", "n"), [(9, 9), (60, 60), (20_000, 3), (3, 20_000), (3000, 3000)])
def test_sets_that_do_not_overlap(m, n):
    low, high = np.arange(m), m + np.arange(n)
    floor = smallest_pvalue(m, n)
    assert floor <= rank_pvalue(low, high) <= max(100 * floor, 1e-100)
    assert rank_pvalue(high, low) > 0.99


samples = st.lists(st.integers(0, 5) | st.integers(0, 500), min_size=1, max_size=120).map(np.array)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(samples, samples)
def test_only_the_order_of_the_scores_matters(before, after):
    pvalue = rank_pvalue(before, after)
    assert smallest_pvalue(len(before), len(after)) * (1 - 1e-9) <= pvalue <= 1
    assert rank_pvalue(np.sqrt(before[::-1]) - 7, np.sqrt(after) - 7) == pvalue
    assert rank_z(before, after) == pytest.approx(-rank_z(after, before), abs=1e-9)
