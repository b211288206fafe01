"""Seeded simulations of the guarantees, and quick versions of the benchmark."""

import numpy as np
import pandas as pd
import pytest
from benchmarks import scenarios
from benchmarks.cases import TABLES
from scan.planted import errors, scan, table
from scipy import stats

ALPHA = 0.3  # a level that a few dozen runs can check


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


def alarms(draw, runs, **parameters):
    count = 0
    for seed in range(runs):
        X, scores, n = draw(np.random.default_rng(seed))
        data = X[:n], scores[:n], X[n:], scores[n:]
        count += bool(scan(*data, **{"alpha": ALPHA, "random_state": seed, **parameters}).regions_)
    return count


@pytest.mark.parametrize("case", NULLS)
def test_alarms_stay_within_alpha(case):
    draw, parameters = NULLS[case]
    count = alarms(draw, 50, n_permutations=19, max_regions=1, **parameters)
    assert 0 < count <= stats.binom.ppf(0.99, 50, ALPHA)


def test_dependent_rows_do_raise_alarms_without_units():
    def without(rng):
        X, scores, n = days(rng)
        return X.drop(columns="unit"), scores, n

    assert alarms(without, 20, alpha=0.05, max_regions=1) > stats.binom.ppf(0.999, 20, 0.05)


def test_a_shifted_mix_is_no_change():
    def shifted(rng):
        X = table(3000, rng)
        X = X.iloc[np.argsort(rng.random(3000) < 0.15 + 0.7 * (X["a"] > 0.5), kind="stable")]
        return X, errors(X, rng), 1500

    assert alarms(shifted, 6, alpha=0.05) <= 1
    assert alarms(shifted, 1, alpha=0.05, baseline="global") == 1


def test_held_out_tests_stay_within_alpha():
    def large(rng):
        X = pd.DataFrame({"a": rng.integers(50, size=32_000), "b": rng.integers(9, size=32_000)})
        return X, rng.exponential(1 + X["a"]), 28_000

    assert alarms(large, 12) <= stats.binom.ppf(0.99, 12, ALPHA)


@pytest.mark.usefixtures("data_folder")
class TestOnRealTables:
    @staticmethod
    def outcomes(scenario, runs=1, **parameters):
        return np.array([scenario(t, seed, **parameters) for t in TABLES for seed in range(runs)])

    def test_planted_regions_are_recovered(self):
        assert self.outcomes(scenarios.planted_rule, 2)[:, 0].mean() > 0.85
        assert self.outcomes(scenarios.planted_ball)[:, 0].mean() > 0.8

    def test_alarms_are_rare(self):
        quiet = [self.outcomes(scenarios.unchanged, 3), self.outcomes(scenarios.shifted_mix)]
        assert np.concatenate(quiet).sum() <= 2
        assert sum(scenarios.by_days("bike", seed)[0] for seed in range(3)) <= 1

    @pytest.mark.parametrize("name", ["worse_everywhere", "new_category", "two_regions"])
    def test_kinds(self, name):
        assert self.outcomes(getattr(scenarios, name)).sum() >= 2
