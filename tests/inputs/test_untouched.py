"""No method changes the user's data or the global random state, and a failure loses nothing."""

import copy
import pickle
import random

import numpy as np
import pandas as pd
import pytest
from inputs.subjects import (
    BATCH,
    CALIBRATION,
    FIVE,
    MONITORS,
    SUBJECTS,
    WATCHERS,
    Line,
    build,
    clean,
    each,
    output,
    run,
    target,
)
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.ensemble import ExtraTreesRegressor


def numbers(X):
    return X.assign(origin=X.origin == "JFK").to_numpy(dtype=float, copy=True)


def contents(X):
    return [part.tolist() for part in (X.data, X.indices, X.indptr)] if sparse.issparse(X) else X


@each(SUBJECTS)
@pytest.mark.parametrize(
    "form", [pd.DataFrame.copy, numbers, lambda X: sparse.csr_array(numbers(X))]
)
def test_the_data_is_not_changed(subject, form):
    def draw():
        return [
            part
            for rows in (CALIBRATION, BATCH)
            for part in (form(rows.X), target(subject, rows).copy())
        ]

    given, estimator = draw(), build(subject)
    out = run(estimator, *given)
    (estimator.transform if subject == "scorer" else estimator.score)(*given[2:])
    out[:] = 0  # an output must not be a view of an input
    for part, original in zip(given, draw(), strict=True):
        if isinstance(part, pd.DataFrame):
            pd.testing.assert_frame_equal(part, original)
        else:
            np.testing.assert_equal(contents(part), contents(original))


@each(WATCHERS)
@pytest.mark.parametrize("form", [pd.DataFrame.copy, numbers])
def test_later_edits_of_the_calibration_set_do_not_reach_the_estimator(subject, form):
    X, scores = form(CALIBRATION.X), abs(CALIBRATION.y - CALIBRATION.X.load.to_numpy())
    estimator = build(subject, estimator=None, conformity_score="precomputed").fit(X, scores)
    before = pickle.dumps(estimator)
    getattr(X, "iloc", X)[:, :2] = scores[:] = 0
    assert pickle.dumps(estimator) == before


@pytest.mark.parametrize(
    ("subject", "params"),
    [
        *((subject, {}) for subject in SUBJECTS),
        ("scorer", {"estimator": ExtraTreesRegressor(2), "prefit": False}),
        ("detector", {"regions": KMeans(2)}),
        ("drop-in", {"estimator": ExtraTreesRegressor(2)}),
    ],
)
@pytest.mark.filterwarnings("ignore::skdrift.exceptions.CalibrationWarning")
def test_the_global_random_state_is_not_changed(subject, params):
    def state():
        return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002

    before, estimator = state(), build(subject, random_state=None, **params)
    batch = numbers(BATCH.X), target(subject, BATCH)
    run(estimator, numbers(CALIBRATION.X), target(subject, CALIBRATION), *batch)
    (estimator.transform if subject == "scorer" else estimator.score)(*batch)
    assert state() == before


@each(MONITORS)
def test_a_failed_scan_leaves_the_earlier_result(subject):
    monitor = copy.deepcopy(clean(subject)[0])
    result = monitor.result_
    # The first fails on reading the labels, and the second deep in the search.
    for X, y in [(BATCH.X, BATCH.y * np.nan), (BATCH.X.assign(distance="far"), BATCH.y)]:
        with pytest.raises(ValueError, match=r"missing|same type"):
            monitor.scan(X, y)
        assert monitor.result_ is result
    np.testing.assert_array_equal(monitor.predict(BATCH.X), clean(subject)[1])


@each(FIVE)
def test_a_failed_fit_leaves_the_earlier_fit(subject):
    estimator = copy.deepcopy(clean(subject)[0])
    expected = output(estimator, BATCH.X)
    with pytest.raises(ValueError, match="y is missing"):
        estimator.fit(BATCH.X[["load"]], BATCH.y * np.nan)
    assert estimator.n_features_in_ == 4
    np.testing.assert_array_equal(output(estimator, BATCH.X), expected)


@each(WATCHERS)
def test_an_interrupted_first_fit_leaves_nothing_behind(subject):
    class Interrupted(Line):
        def predict(self, X):
            raise KeyboardInterrupt

    estimator = build(subject, Interrupted())
    with pytest.raises(KeyboardInterrupt):
        estimator.fit(BATCH.X, BATCH.y)
    assert vars(estimator).keys() == estimator.get_params(deep=False).keys()
