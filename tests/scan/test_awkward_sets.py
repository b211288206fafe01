"""Sets that are lopsided, nearly perfect, or far apart."""

import numpy as np
import pytest
from scan.planted import errors, kinds, overlap, scan, sets, table
from validity import rate_holds


@pytest.mark.parametrize(("before", "elsewhere"), [(0, 0), (0.001, 0.001), (0.005, 0.04)])
@pytest.mark.parametrize("seed", range(2))
def test_a_region_that_holds_nearly_every_error(before, elsewhere, seed):
    rng = np.random.default_rng(seed)
    X_before, X = table(1500, rng), table(1500, rng)
    inside = (X["b"] > 0.8).to_numpy()
    wrong = rng.random((2, 1500)) < [np.full(1500, before), np.where(inside, 0.6, elsewhere)]
    finder = scan(X_before, 1.0 * wrong[0], X, 1.0 * wrong[1])
    assert kinds(finder) == ["degraded"]
    assert overlap(finder.predict(X) == 1, inside) > 0.9


@pytest.mark.parametrize("sizes", [(8000, 150), (150, 8000)])
def test_sets_of_very_different_sizes(sizes):
    rng = np.random.default_rng(0)
    X_before, X = (table(n, rng) for n in sizes)
    inside = (X["b"] > 0.7).to_numpy()
    finder = scan(X_before, errors(X_before, rng), X, errors(X, rng) * np.where(inside, 6, 1))
    assert kinds(finder) == ["degraded"]
    assert overlap(finder.predict(X) == 1, inside) > 0.75


@pytest.mark.parametrize("alpha", [0.2, pytest.param(0.05, marks=pytest.mark.slow)])
def test_a_shift_into_a_hard_tail_is_no_change(alpha):
    def alarm(seed):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(2, 500, 4))
        X[1, :, 0] += 1
        before, after = np.abs(rng.normal(size=(2, 500))) * np.exp(0.7 * X[..., 0])
        return bool(scan(X[0], before, X[1], after, alpha=alpha).regions_)

    assert rate_holds(alarm, alpha)


def test_a_measurement_that_left_its_range_is_unseen_and_not_an_identifier():
    X_before, before, X, after = sets(0)
    X["b"] += 0.6
    finder = scan(X_before, before, X, after * np.where(X["b"] > 1, 3, 1))
    assert kinds(finder) == ["unseen"]
    assert overlap(finder.predict(X) == 1, (X["b"] > 1).to_numpy()) > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_a_change_beyond_max_size_is_one_finding(seed):
    data = sets(seed, factor=lambda X: np.where(X["shop"].isin(["P", "Q"]), 1, 3))
    assert [str(region) for region in scan(*data).regions_] == ["shop not in {P, Q}"]


def test_a_new_place_inside_a_region_is_not_called_harmless():
    X_before, before, X, after = sets(1, 3000, lambda X: np.where(X["b"] > 0.7, 5, 1))
    X.loc[(X["b"] > 0.8) & (X["c"] > 0.9), "shop"] = "Z"
    result = scan(X_before, before, X, after).result_
    assert result.findings
    assert not any("they were not flagged" in note for note in result.notes)


@pytest.mark.filterwarnings("ignore::skdrift.exceptions.InconclusiveWarning")
@pytest.mark.parametrize("baseline", ["local", "global"])
def test_one_unit_cannot_reach_alpha(baseline):
    X_before, before, X, after = sets(2, 300, lambda X: 3)
    data = X_before.assign(day=np.arange(300) // 25), before, X.assign(day=99), after
    result = scan(*data, units="day", baseline=baseline).result_
    assert result.findings == ()
    assert str(result).startswith("Inconclusive")


def test_with_units_a_place_is_unseen_only_if_many_of_them_reach_it():
    X_before, before, X, after = sets(3, 2000)
    day = np.arange(2000) // 100
    X_before, X = X_before.assign(day=day), X.assign(day=day + 20)
    for new, expected in ((day < 4, False), (np.arange(2000) % 5 == 0, True)):
        batch = X.assign(shop=X["shop"].mask(new, "Z"))
        finder = scan(X_before, before, batch, after * np.where(new, 3, 1), units="day")
        assert ("unseen" in kinds(finder)) == expected
