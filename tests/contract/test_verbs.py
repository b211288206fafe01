"""The verbs that scikit-learn's checks never call: ``scan``, and ``predict`` with labels."""

import copy
import pickle
from functools import cache

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge

from skdrift import ScanIdentifier, SubpopulationDetector
from skdrift.datasets import make_drift
from skdrift.regions import Balls, Rules

pytestmark = pytest.mark.filterwarnings("error::skdrift.exceptions.SkdriftWarning")

DATA = make_drift(300, 2, share=0.25, shift=4, random_state=0)


def frame(X):
    shop = np.where(X[:, 0] > 0.5, "north", "south")
    return pd.DataFrame(X, columns=["a", "b"]).assign(shop=shop, day=np.arange(len(X)) // 5)


MODEL = Ridge().fit(frame(DATA.X_train)[["a", "b"]], DATA.y_train)
CALIBRATION = frame(DATA.X_calibration), DATA.y_calibration
X, Y = frame(DATA.X_batch), DATA.y_batch
MONITORS = {
    "groups": SubpopulationDetector(MODEL, regions="shop"),
    "partition": SubpopulationDetector(MODEL, units="day"),
    "rules": ScanIdentifier(MODEL, regions=Rules(max_depth=2), max_regions=1),
    "balls": ScanIdentifier(MODEL, regions=Balls(["a", "b"]), baseline="global", max_regions=1),
}
each = pytest.mark.parametrize("name", MONITORS)


def fitted(name, seed=0):
    return clone(MONITORS[name]).set_params(random_state=seed).fit(*CALIBRATION)


@cache
def scanned(name):
    return fitted(name).scan(X, Y)


@each
def test_predict_with_labels_equals_scan_then_predict_and_changes_no_state(name):
    monitor = fitted(name, seed=np.random.RandomState(1))
    before = joblib.hash(monitor)
    flags, index = monitor.predict(X, Y), monitor.predict_region(X, Y)
    assert joblib.hash(monitor) == before
    assert monitor.scan(X, Y) is monitor
    assert set(flags.tolist()) == {0, 1}
    np.testing.assert_array_equal(flags, monitor.predict(X))
    np.testing.assert_array_equal(index, monitor.predict_region(X))


@each
def test_an_earlier_scan_outlives_predict_and_score_but_not_scan_or_fit(name):
    monitor = copy.deepcopy(scanned(name))
    result, calm = monitor.result_, (frame(DATA.X_train), DATA.y_train)
    assert not monitor.predict(*calm).any()
    assert monitor.score(X, Y) > monitor.score(*calm) + 2
    assert monitor.result_ is result
    assert monitor.scan(*calm).regions_ == []
    assert not hasattr(monitor.fit(*CALIBRATION), "result_")


@each
def test_predict_region_indexes_the_regions_of_the_findings(name):
    monitor, new = scanned(name), frame(DATA.X_test)
    assert monitor.regions_ == [finding.region for finding in monitor.result_.findings]
    inside = np.array([region.contains(new) for region in monitor.regions_])
    expected = np.where(inside.any(axis=0), inside.argmax(axis=0), -1)
    np.testing.assert_array_equal(monitor.predict_region(new), expected)
    np.testing.assert_array_equal(monitor.predict(new), expected >= 0)
    assert monitor.result_.findings[0].n_batch == monitor.regions_[0].contains(X).sum()


@each
def test_it_repeats_under_a_seed_and_survives_pickling(name):
    before, after = (pickle.loads(pickle.dumps(m)) for m in (fitted(name), scanned(name)))
    assert before.scan(X, Y).result_ == after.result_ == scanned(name).result_
    np.testing.assert_array_equal(after.predict(X), scanned(name).predict(X))


@each
def test_what_needs_a_scan_raises_without_one(name):
    monitor = fitted(name)
    for ask in (
        lambda: monitor.result_,
        lambda: monitor.regions_,
        lambda: monitor.predict_region(X),
    ):
        with pytest.raises(NotFittedError, match=r"Call scan\(X, y\) first"):
            ask()
    with pytest.raises(NotFittedError, match="Call 'fit'"):
        clone(monitor).scan(X, Y)


@each
def test_it_shows_in_a_notebook_at_every_stage(name):
    for monitor in (MONITORS[name], fitted(name), scanned(name)):
        assert type(monitor).__name__ in monitor._repr_html_()


@pytest.mark.parametrize("name", ["groups", "rules"])
def test_score_takes_equal_weights_only(name):
    assert scanned(name).score(X, Y, sample_weight=np.ones(300)) == scanned(name).score(X, Y)
    with pytest.raises(ValueError, match="unequal sample_weight"):
        scanned(name).score(X, Y, sample_weight=np.arange(300))
