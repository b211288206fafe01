"""Seeded simulations of the guarantees, and quick versions of the benchmark."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from benchmarks import scenarios
from benchmarks.cases import TABLES
from scan.planted import errors, scan, table
from validity import rate_holds

ALPHA = 0.3  # a level that a few dozen runs can check; the slow tests check the default


def iid(rng, n=60):
    X = table(n + 40, rng)
    return X, errors(X, rng), n


def tied(rng):
    X, scores, n = iid(rng, 150)
    return X, (scores > 3).astype(float), n


def even(rng):
    X, _, n = iid(rng)
    return X, rng.poisson(0.5, len(X)).astype(float), n


def days(rng, shared=False):
    unit = np.tile(np.arange(160) // 8, 2) if shared else np.arange(320) // 8
    X = table(320, rng).assign(unit=unit, b=rng.random(40)[unit])
    luck = rng.normal(size=(40, 2))[unit, np.arange(320) // 160]
    return X, np.exp(luck + rng.normal(0, 0.3, 320)), 160


NULLS = {
    "uneven errors": (iid, {}),
    "0/1 loss": (tied, {}),
    "global baseline, counts": (even, {"baseline": "global"}),
    "days": (days, {"units": "unit"}),
    "users in both sets": (lambda rng: days(rng, shared=True), {"units": "unit"}),
    "global baseline, days": (days, {"units": "unit", "baseline": "global"}),
}


def alarm(draw, seed, rise=0, **parameters):
    X, scores, n = draw(np.random.default_rng(seed))
    data = X[:n], scores[:n], X[n:], scores[n:] + rise
    return bool(scan(*data, **{"alpha": ALPHA, "random_state": seed, **parameters}).regions_)


@pytest.mark.parametrize("case", NULLS)
def test_alarms_stay_within_alpha(case):
    draw, parameters = NULLS[case]
    run = partial(alarm, draw, n_permutations=19, max_regions=1, **parameters)
    assert rate_holds(run, ALPHA, factor=1.5)
    assert all(run(seed, rise=5) for seed in range(3))  # so silence is not all that it can do


@pytest.mark.slow
@pytest.mark.parametrize("case", NULLS)
def test_alarms_stay_within_the_default_alpha(case):
    draw, parameters = NULLS[case]
    assert rate_holds(partial(alarm, draw, alpha=0.05, **parameters), 0.05)


def shuffled_days(rng):
    X, scores, n = days(rng)
    order = np.concatenate([rng.permutation(n), n + rng.permutation(n)])
    return X.drop(columns="unit").iloc[order], scores[order], n


@pytest.mark.filterwarnings("ignore::skdrift.exceptions.DependenceWarning")
def test_dependent_rows_raise_alarms_if_neither_units_nor_their_order_shows_it():
    assert not rate_holds(partial(alarm, shuffled_days, alpha=0.05, max_regions=1), 0.05)


def shifted(rng, n=600):
    X = table(2 * n, rng)
    X = X.iloc[np.argsort(rng.random(2 * n) < 0.15 + 0.7 * (X["a"] > 0.5), kind="stable")]
    return X, errors(X, rng), n


LEVELS = pytest.mark.parametrize("alpha", [ALPHA, pytest.param(0.05, marks=pytest.mark.slow)])


@LEVELS
def test_a_shifted_mix_is_no_change(alpha):
    assert rate_holds(partial(alarm, shifted, alpha=alpha), alpha)
    assert all(alarm(shifted, seed, alpha=alpha, baseline="global") for seed in range(3))


@LEVELS
def test_held_out_tests_stay_within_alpha(alpha):
    def large(rng):
        X = pd.DataFrame({"a": rng.integers(50, size=32_000), "b": rng.integers(9, size=32_000)})
        return X, rng.exponential(1 + X["a"]), 28_000

    assert rate_holds(partial(alarm, large, alpha=alpha), alpha)


@pytest.mark.slow
@pytest.mark.usefixtures("data_folder")
class TestOnRealTables:
    @staticmethod
    def outcomes(scenario, runs=1, **parameters):
        return np.array([scenario(t, seed, **parameters) for t in TABLES for seed in range(runs)])

    def test_planted_regions_are_recovered(self):
        assert self.outcomes(scenarios.planted_rule, 2)[:, 0].mean() > 0.85
        assert self.outcomes(scenarios.planted_ball)[:, 0].mean() > 0.8

    @pytest.mark.parametrize("scenario", [scenarios.unchanged, scenarios.shifted_mix])
    def test_alarms_stay_within_alpha(self, scenario):
        def run(seed):
            return scenario(list(TABLES)[seed % len(TABLES)], seed, n=1000, alpha=0.2)

        assert rate_holds(run, 0.2)

    def test_alarms_stay_within_alpha_when_whole_days_are_split(self):
        def run(seed):
            return scenarios.by_days("bike", seed, n_days=50, alpha=0.2, units="date")[0]

        assert rate_holds(run, 0.2)

    @pytest.mark.parametrize("name", ["worse_everywhere", "new_category", "two_regions"])
    def test_kinds(self, name):
        assert self.outcomes(getattr(scenarios, name)).sum() >= 2
