"""A refitter among its neighbours: routing in a Pipeline, the console and the warning filters."""

import io
import sys
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skdrift import LocalRefitRegressor

RNG = np.random.default_rng(0)
X = RNG.uniform(size=(300, 2))
y = 3 * (X[:, 1] > 0.7) + RNG.normal(0, 0.3, 300)
FROZEN = FrozenEstimator(make_pipeline(StandardScaler(), Ridge()).fit(X, X[:, 0] / 10))


def strip(X):
    return X[:, 1] > 0.7


@pytest.mark.parametrize("estimator", [None, FROZEN], ids=["default", "frozen"])
@pytest.mark.parametrize("alias", [None, "other"])
@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [("groups", np.arange(300) % 3, "too few groups"), ("sample_weight", ~strip(X), "no rows")],
)
def test_metadata_reaches_a_refitter_in_a_pipeline(estimator, alias, name, value, reason):
    with config_context(enable_metadata_routing=True):
        step = LocalRefitRegressor(estimator, regions=[strip])
        if alias:
            step.set_fit_request(**{name: alias})
        make_pipeline(step).fit(X, y, **{alias or name: value})
    assert step.summary_.refits[0].reason == reason


def test_progress_survives_a_narrow_console(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stderr", console)
    LocalRefitRegressor(verbose=1, cv=2, max_regions=1).fit(pd.DataFrame({"é": X[:, 1]}), y)
    assert b"\\xe9" in console.buffer.getvalue()


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_local_fits_are_quiet_and_leave_the_filters_alone(n_jobs):
    ignored = []

    class Noisy(Ridge):
        def fit(self, X, y):
            ignored.append(("ignore", None, Warning, None, 0) in warnings.filters)
            warnings.warn("few rows", stacklevel=1)
            return super().fit(X, y)

    refitter = LocalRefitRegressor(FROZEN, regions=[strip], local_estimator=Noisy(), n_jobs=n_jobs)
    with warnings.catch_warnings(record=True) as caught, joblib.parallel_config("threading"):
        warnings.simplefilter("always")
        before = list(warnings.filters)
        for _ in range(5):
            refitter.fit(X, y)
        assert warnings.filters == before
        warnings.warn("afterwards", stacklevel=1)
    assert [str(w.message) for w in caught] == ["afterwards"]
    assert set(ignored) == {False}
