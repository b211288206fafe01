"""Which regions a refitter finds, and which of them it keeps."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor

from skdrift import LocalRefitRegressor
from skdrift.regions import Balls

X, X_NEW = np.random.default_rng(0).uniform(size=(2, 1000, 3))
NOISE = np.random.default_rng(1).normal(size=1000)
ZERO = LinearRegression().fit(X, np.zeros(1000))


def corner(X):
    return (X[:, 0] > 0.6) & (X[:, 1] > 0.6)


def repair(y, X=X, fit_params=None, **parameters):
    refitter = LocalRefitRegressor(FrozenEstimator(ZERO), **{"random_state": 0} | parameters)
    return refitter.fit(X, y, **(fit_params or {}))


def left_over(refitter, truth):
    return np.mean((refitter.predict(X_NEW) - truth(X_NEW)) ** 2) / np.mean(truth(X_NEW) ** 2)


@pytest.mark.parametrize(
    "truth",
    [
        lambda X: 3.0 * corner(X) - 3.0 * (X[:, 0] < 0.15),
        lambda X: 12 * (X[:, 2] - 0.5) * corner(X),
        lambda X: 2 + 4.0 * corner(X),
    ],
    ids=["up and down", "a slope with mean zero", "everywhere and a region"],
)
def test_a_change_is_undone(truth):
    assert left_over(repair(truth(X) + NOISE), truth) < 0.1


def test_a_ball_is_undone():
    def truth(X):
        return 4.0 * (np.hypot(X[:, 0] - 0.5, X[:, 1] - 0.5) < 0.25)

    X_few, y = X[:400], truth(X[:400]) + NOISE[:400]
    assert left_over(repair(y, X_few, regions=Balls([0, 1]), cv=2), truth) < 0.2


def test_a_shift_of_all_rows_is_one_region():
    assert list(map(str, repair(1 + NOISE).regions_)) == ["all rows"]


def test_a_noisy_place_does_not_hide_a_quiet_shift():
    refitter = repair(corner(X) + NOISE * np.where(X[:, 0] < 0.2, 6, 0.5))
    changed = refitter.predict(X_NEW) != 0
    assert changed[corner(X_NEW)].mean() > 0.9
    assert changed[~corner(X_NEW)].mean() < 0.05


def test_skewed_noise_is_not_pulled_toward_its_median():
    rng = np.random.default_rng(0)
    noise = rng.lognormal(0, 1.5, 20_000)
    assert repair(noise - noise.mean(), rng.uniform(size=(20_000, 3))).regions_ == []


def test_a_slight_polish_is_dropped_after_a_large_repair_and_kept_alone():
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(6000, 3))
    y = rng.normal(size=6000) + 0.25 * (X[:, 0] < 0.4)
    assert repair(y, X).predict([[0.1, 0.5, 0.5]]) > 0.1
    after_large = repair(y + 6 * corner(X), X)
    assert after_large.predict([[0.1, 0.5, 0.5]]) == 0
    assert "slight beside" in repr(after_large.summary_)


def test_the_search_does_not_flatter_the_gain():
    """On noise, a found region seems to gain when it is handed back as if it were known."""
    searched, handed_back = [], []
    for seed in range(6):
        y = np.random.default_rng(seed).normal(size=1000)
        found = repair(y, guard=False, max_regions=1, C=0, cv=3)
        for gains, refitter in (
            (searched, found),
            (handed_back, repair(y, regions=found.regions_)),
        ):
            refit = refitter.summary_.refits[0]
            gains.append(1 - refit.error_after / refit.error_before)
    assert np.mean(searched) < 0.01
    assert np.mean(handed_back) > 0.03


def test_rows_of_one_group_count_once():
    """Each day has an offset of its own, which says nothing about later days."""
    day = np.minimum((X[:, 0] * 4).astype(int), 3)
    y, regions = np.array([2.0, 1, 3, 0])[day] + NOISE, [lambda X: X[:, 1] > 0.5]
    assert len(repair(y, regions=regions).regions_) == 1
    grouped = repair(y, regions=regions, fit_params={"groups": day})
    assert grouped.regions_ == []
    assert grouped.summary_.refits[0].reason == "too few groups"


@pytest.mark.parametrize(("n_rows", "reason"), [(0, "no rows"), (1, "too few"), (4, "too few")])
def test_a_tiny_region_keeps_the_base_model(n_rows, reason):
    def tiny(rows):
        return rows[:, 0] < np.sort(X[:, 0])[n_rows]

    refitter = repair(NOISE + 50 * tiny(X), regions=[tiny])
    assert not refitter.predict(X).any()
    assert reason in refitter.summary_.refits[0].reason


def test_a_constant_target_is_learned():
    refitter = repair(np.where(corner(X), 7.0, NOISE), regions=[corner])
    np.testing.assert_allclose(refitter.predict(X_NEW), 7.0 * corner(X_NEW))


def test_a_local_model_cannot_go_wild_on_an_unusual_row():
    y, far = 3 * corner(X) + NOISE, [[0.9, 0.9, 1e6]]
    settings = {"regions": [corner], "local_estimator": LinearRegression()}
    assert abs(repair(y, guard=False, **settings).predict(far)) > 1000
    assert 0 < abs(repair(y, **settings).predict(far)) <= 1.5 * y[corner(X)].max()


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e12, 0), (1, 1.7e9)])
def test_the_units_of_the_target_do_not_matter(scale, offset):
    def predictions(scale, offset):
        refitter = LocalRefitRegressor(LinearRegression(), regions=[corner], random_state=0)
        refitter.fit(X, scale * (3 * corner(X) + NOISE) + offset)
        return (refitter.predict(X_NEW) - offset) / scale

    np.testing.assert_allclose(predictions(scale, offset), predictions(1, 0), atol=1e-3)


def test_an_exact_fit_is_left_alone():
    refitter = LocalRefitRegressor(LinearRegression(), random_state=0).fit(X, X @ [1e6, 2, 3])
    assert refitter.regions_ == []


def test_a_shift_stands_in_for_a_local_model_that_needs_more_rows():
    local = KNeighborsRegressor(400)
    refitter = repair(3 * corner(X) + NOISE, regions=[corner], local_estimator=local)
    assert left_over(refitter, lambda X: 3.0 * corner(X)) < 0.01
    assert "the local model failed" in repr(refitter.summary_)


def test_a_local_model_that_can_never_train_fails_aloud():
    with pytest.raises(ValueError, match="n_neighbors"):
        repair(NOISE, regions=[corner], local_estimator=KNeighborsRegressor(-1))


def test_sizes_and_the_number_of_regions_are_respected():
    y = 3.0 * corner(X) - 3.0 * (X[:, 0] < 0.15) + NOISE
    refitter = repair(y, min_size=30, max_size=0.1, max_regions=1, guard=False, cv=2)
    [region] = refitter.regions_
    assert 30 <= region.contains(X).sum() <= 100


def test_the_summary_says_what_was_refitted_and_the_gain():
    def elsewhere(X):
        return X[:, 0] < 0.3

    summary = repair(3 * corner(X) + NOISE, regions=[corner, elsewhere]).summary_
    frame = summary.to_frame().set_index("region")
    assert frame["kept"].to_dict() == {"corner": True, "elsewhere": False}
    assert frame["n_rows"].tolist() == [corner(X).sum(), elsewhere(X).sum()]
    errors = frame.loc["corner", ["error_before", "error_after"]].tolist()
    assert errors == pytest.approx([10, 1], rel=0.25)
    for text in ("Refitted 1 region of 2 tried", "shift of +", "dropped: ", "mean squared error"):
        assert text in repr(summary)
    ax = summary.plot().ax_
    assert any("corner" in text.get_text() for text in ax.figure.findobj(plt.Text))
    plt.close(ax.figure)
