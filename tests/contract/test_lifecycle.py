"""Detect, identify, repair, chain and tune: with arrays and frames, with routing on and off."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skdrift import (
    ConformalScorer,
    LocalRefitRegressor,
    ScanIdentifier,
    SubpopulationDetector,
    calibration_split,
)
from skdrift.datasets import make_drift
from skdrift.regions import Rules

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

N = 300
GRID = {"C": [0.25, 0.5, 1, 2]}


@pytest.fixture(params=[(f, r) for f in ("array", "frame") for r in ("plain", "routed")], ids=str)
def d(request):
    """Carrier 2's flights take longer after the change."""
    form, routing = request.param
    rng = np.random.default_rng(0)

    def draw(shift):
        X = np.c_[rng.random(N), rng.integers(0, 4, N)]
        y = 5 * X[:, 0] + rng.normal(size=N) + shift * (X[:, 1] == 2)
        return pd.DataFrame(X, columns=["distance", "carrier"]) if form == "frame" else X, y

    d = SimpleNamespace(model=Ridge().fit(*draw(0)), carrier="carrier" if form == "frame" else 1)
    (d.X_cal, d.y_cal), (d.X_batch, d.y_batch), (d.X_new, d.y_new) = draw(0), draw(5), draw(5)
    d.hit, d.hit_new = (np.asarray(X)[:, 1] == 2 for X in (d.X_batch, d.X_new))
    d.stack = pd.concat if form == "frame" else np.vstack
    with sklearn.config_context(enable_metadata_routing=routing == "routed"):
        yield d


def test_detect(d):
    detector = SubpopulationDetector(d.model, regions=d.carrier, random_state=0).fit(
        d.X_cal, d.y_cal
    )
    np.testing.assert_array_equal(detector.predict(d.X_batch, d.y_batch), d.hit)


def test_identify_and_repair(d):
    finder = ScanIdentifier(d.model, random_state=0).fit(d.X_cal, d.y_cal)
    np.testing.assert_array_equal(finder.predict(d.X_batch, d.y_batch), d.hit)
    finder.scan(d.X_batch, d.y_batch)
    assert str(finder.regions_[0]) in str(finder.result_)
    np.testing.assert_array_equal(finder.predict(d.X_new), d.hit_new)

    fixed = LocalRefitRegressor(FrozenEstimator(d.model), regions=finder.regions_, random_state=0)
    after, before = fixed.fit(d.X_batch, d.y_batch).predict(d.X_new), d.model.predict(d.X_new)
    np.testing.assert_array_equal(after != before, d.hit_new)
    assert abs(after - d.y_new).mean() < 1


def test_drop_in(d):
    wrapper = LocalRefitRegressor(Ridge(), random_state=0).fit(d.X_batch, d.y_batch)
    errors = [abs(m.predict(d.X_new) - d.y_new).mean() for m in (wrapper, wrapper.estimator_)]
    assert errors[0] < 0.8 * errors[1]


def test_pipeline(d):
    pipe = make_pipeline(ConformalScorer(d.model), ScanIdentifier(random_state=0))
    np.testing.assert_array_equal(pipe.fit(d.X_cal, d.y_cal).predict(d.X_batch, y=d.y_batch), d.hit)
    assert pipe.score(d.X_batch, d.y_batch) > 3
    pipe[-1].scan(pipe[:-1].transform(d.X_batch), d.y_batch)
    np.testing.assert_array_equal(pipe.predict(d.X_new), d.hit_new)


def test_search_over_the_refitter(d):
    wrapper = LocalRefitRegressor(Ridge(), regions=Rules(max_depth=1), cv=2, max_regions=1)
    wrapper.set_params(random_state=0)
    search = GridSearchCV(wrapper, GRID, cv=2, error_score="raise").fit(d.X_batch, d.y_batch)
    assert search.score(d.X_new, d.y_new) > Ridge().fit(d.X_batch, d.y_batch).score(
        d.X_new, d.y_new
    )


def test_search_over_the_identifier(d):
    finder, cv = ScanIdentifier(d.model, random_state=0), calibration_split(N, N)
    search = GridSearchCV(finder, GRID, cv=cv, refit=False, error_score="raise")
    search.fit(d.stack([d.X_cal, d.X_batch]), np.r_[d.y_cal, d.y_batch])
    assert search.best_score_ > 3


def test_the_search_tells_a_good_C_from_a_bad_one():
    """A penalty that is far too large can only afford the largest regions, and dilutes this one."""
    scores, overlaps = [], []
    for seed in range(3):
        data = make_drift(1000, 3, share=0.1, random_state=seed)
        before, after = (data.X_calibration, data.y_calibration), (data.X_batch, data.y_batch)
        finder = ScanIdentifier(Ridge().fit(data.X_train, data.y_train), random_state=seed)
        search = GridSearchCV(
            finder, {"C": [50, 0.5]}, cv=calibration_split(1000, 1000), refit=False
        )
        search.fit(*map(np.concatenate, zip(before, after, strict=True)))
        scores.append(search.cv_results_["mean_test_score"])

        planted = data.region.contains(data.X_batch)
        finder.set_params(alpha=None, max_regions=1)
        found = np.array([finder.set_params(C=C).fit(*before).predict(*after) for C in (50, 0.5)])
        overlaps.append((found & planted).sum(axis=1) / (found | planted).sum(axis=1))

    assert all(good > bad for bad, good in scores)
    bad, good = np.mean(overlaps, axis=0)  # the two deserve their names
    assert bad < 0.5 < 0.8 < good
