"""Columns that must neither hide a region nor become one, and columns that break later."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from inputs.subjects import (
    BATCH,
    CALIBRATION,
    FIVE,
    MONITORS,
    answer,
    assert_finds_the_change,
    build,
    draw,
    each,
    run,
    target,
)

pytestmark = pytest.mark.filterwarnings("error::skdrift.exceptions.SkdriftWarning")

START = pd.Timestamp("2024-01-01")
KEYS = {  # of the position of a row in the calibration set followed by the batch
    "counter": lambda row: row,
    "identifier": lambda row: [f"order-{i * 7919 % 10007}" for i in row],
    "timestamp": lambda row: START + pd.to_timedelta(row, "min"),
    "day as text": lambda row: (START + pd.to_timedelta(row // 50, "D")).astype(str),
    "release": lambda row: np.where(row < 300, "1.9", "2.0"),
}
UNCHANGED = draw(3, changed=False)


def keyed(key, rows, start):
    return rows.X.assign(key=key(start + np.arange(len(rows.X))))


@each(FIVE[1:])
@pytest.mark.parametrize("key", KEYS.values(), ids=KEYS)
def test_a_key_neither_hides_the_region_nor_becomes_one(subject, key):
    estimator, before = build(subject), (keyed(key, CALIBRATION, 0), target(subject, CALIBRATION))
    out = run(estimator, *before, keyed(key, BATCH, 300), target(subject, BATCH))
    assert_finds_the_change(subject, out)
    assert "key" not in str(estimator.regions_)
    if subject in MONITORS:
        assert not estimator.predict(keyed(key, UNCHANGED, 300), UNCHANGED.y).any()
    if subject == "identifier":
        assert "Left out of the comparison: key" in str(estimator.result_)


@each(FIVE[1:])
def test_thousands_of_levels_neither_win_nor_fill_the_memory(subject):
    def with_users(seed, changed):
        rows = draw(seed, changed, n=6000)
        users = np.random.default_rng([seed, 1]).integers(0, 3000, 6000)
        return rows, (rows.X.assign(user=users.astype(str)), target(subject, rows))

    (_, before), (batch, after) = with_users(4, False), with_users(5, True)
    estimator = build(subject)
    tracemalloc.start()
    try:
        out = run(estimator, *before, *after)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_finds_the_change(subject, out, batch)
    assert "user" not in str(estimator.regions_)
    assert peak < 6000 * 3000 * 8 / 3  # a third of the batch's one-hot matrix


class Imputing:
    def predict(self, X):
        return X["load"].astype(float).fillna(0).to_numpy()


@each(MONITORS)
@pytest.mark.parametrize("missing", [np.nan, None])
@pytest.mark.parametrize("share", [0.25, 1])
def test_a_column_that_goes_missing_after_deployment_is_a_finding(subject, missing, share):
    gone = np.random.default_rng(0).random(300) < share
    X = UNCHANGED.X.assign(load=np.where(gone, missing, UNCHANGED.X.load))
    monitor = build(subject, Imputing())
    out = run(monitor, CALIBRATION.X, CALIBRATION.y, X, UNCHANGED.y)
    assert "load is missing" in str(monitor.regions_[0])
    np.testing.assert_array_equal(out, gone)


def test_a_column_that_goes_missing_and_does_no_harm_is_remarked_on():
    finder = build("identifier")
    run(finder, CALIBRATION.X, CALIBRATION.y, UNCHANGED.X.assign(origin=None), UNCHANGED.y)
    assert "Missing in nearly all of the batch" in str(finder.result_)


@each(FIVE[1:])
def test_a_single_column(subject):
    X, rng = np.linspace(-2, 2, 300)[:, None], np.random.default_rng(0)
    before, after = X[:, 0] + rng.normal(0, 0.3, (2, 300)) + [[0], [3]] * (X[:, 0] < -1)
    labels = [y > 0 if subject == "classifier" else y for y in (before, after)]
    estimator = build(subject)
    run(estimator, X, labels[0], X, labels[1])
    flagged = np.any([region.contains(X) for region in estimator.regions_], axis=0)
    assert np.mean(flagged == (X[:, 0] < -1)) > 0.85


@each(["identifier", "regressor"])
def test_integer_codes_can_be_declared_as_categories(subject):
    def coded(X):  # JFK's code lies between the others', and would need a range
        return X.assign(origin=X.origin.map({"EWR": 10, "JFK": 20, "LGA": 30}))

    declared = answer(subject, coded, regions__categorical=["origin"])
    typed = answer(subject, lambda X: coded(X).astype({"origin": "category"}))
    assert "origin = 20" in str(declared[0].regions_)
    assert declared[0].regions_ == typed[0].regions_
