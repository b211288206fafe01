"""Conformal p-values: their formula, and simulations of their guarantee."""

import numpy as np
import pytest
from scipy import stats

from skdrift import ConformalScorer

DRAWS = {
    "continuous": lambda rng, n: rng.exponential(size=n),
    "0/1 loss": lambda rng, n: rng.binomial(1, 0.2, n),
    "counts": lambda rng, n: rng.poisson(2, n),
    "many zeros": lambda rng, n: rng.binomial(1, 0.3, n) * rng.pareto(1, n),
    "constant": lambda rng, n: np.ones(n),
}


def rows(scores):
    return np.zeros((len(scores), 1)), scores


def calibrated(scores, seed=0):
    return ConformalScorer(conformity_score="precomputed", random_state=seed).fit(*rows(scores))


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
def test_pvalues_are_uniform_even_with_three_calibration_rows(draw):
    rng = np.random.default_rng(0)
    pvalues = [calibrated(draw(rng, 3), seed).pvalues(*rows(draw(rng, 1))) for seed in range(600)]
    assert stats.kstest(np.concatenate(pvalues), "uniform").pvalue > 0.001


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
def test_zscores_are_standard_normal_when_nothing_changed(draw):
    rng = np.random.default_rng(1)
    z = calibrated(draw(rng, 20_000)).zscores(*rows(draw(rng, 20_000)))
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.04)


def test_a_pvalue_lies_between_the_counts_without_and_with_its_tie():
    before, after = np.random.default_rng(2).poisson(3, (2, 200))
    worse = (before > after[:, None]).sum(axis=1)
    tied = (before == after[:, None]).sum(axis=1)
    rank = calibrated(before).pvalues(*rows(after)) * 201
    assert ((worse < rank) & (rank < worse + tied + 1)).all()


def test_a_row_takes_a_uniform_place_in_the_whole_tie():
    pvalues = calibrated([0] * 4 + [1] * 3 + [2] * 2).pvalues(*rows(np.ones(5000)))
    assert stats.kstest(pvalues, stats.uniform(loc=2 / 10, scale=4 / 10).cdf).pvalue > 0.001


def test_large_errors_have_small_pvalues_and_large_finite_zscores():
    scorer, batch = calibrated(np.arange(99.0)), rows([1e308, -1e308])
    pvalues, z = scorer.pvalues(*batch), scorer.zscores(*batch)
    assert 0 < pvalues[0] < 0.01
    assert 0.99 < pvalues[1] < 1
    np.testing.assert_allclose(z, stats.norm.isf(pvalues))
    assert np.isfinite(z).all()


def test_a_monotone_change_of_score_changes_nothing():
    before, after = np.random.default_rng(3).poisson(3, (2, 100))
    np.testing.assert_array_equal(
        calibrated(before).pvalues(*rows(after)),
        calibrated(np.exp(before) - 50).pvalues(*rows(np.exp(after) - 50)),
    )


@pytest.mark.parametrize("seed", [None, 0, np.random.default_rng(0), np.random.RandomState(0)])
def test_the_seed_is_drawn_once_in_fit(seed):
    scorer, batch = calibrated(np.ones(9), seed), rows(np.ones(20))
    np.testing.assert_array_equal(scorer.pvalues(*batch), scorer.pvalues(*batch))


def test_another_seed_breaks_ties_otherwise():
    first, again, other = (calibrated([1, 1], s).pvalues(*rows([1] * 9)) for s in (0, 0, 1))
    assert (first == again).all()
    assert (first != other).all()


def test_ties_are_not_broken_by_the_stream_that_made_the_data():
    """Users seed their data and the scorer with the same number."""
    feature = np.random.default_rng(0).random(2000)
    pvalues = calibrated(np.ones(50), 0).pvalues(*rows(np.ones(2000)))
    assert abs(np.corrcoef(feature, pvalues)[0, 1]) < 0.1
