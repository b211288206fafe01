"""A refitter as an ordinary meta-estimator: pipelines, fit parameters, splitters and jobs."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    RepeatedKFold,
    ShuffleSplit,
    TimeSeriesSplit,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import ExtraTreeRegressor
from sklearn.utils.estimator_checks import check_estimator

from skdrift import LocalRefitClassifier, LocalRefitRegressor
from skdrift.exceptions import TrainingWarning
from skdrift.regions import Rules

RNG = np.random.default_rng(0)
X = RNG.uniform(size=(400, 2))
GROUPS = np.arange(400) // 10


def corner(X):
    return (X[:, 0] > 0.5) & (X[:, 1] > 0.5)


y = X[:, 0] + 5 * corner(X) + RNG.normal(0, 0.5, 400)
EVERY_STRATEGY = [
    LocalRefitRegressor(Ridge(), strategy=strategy, scope=scope, cv=2, max_regions=1)
    for strategy in ("pure_local", "average", "stacked", "shared_strength")
    for scope in ("regions", "everywhere")
]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [LocalRefitRegressor(), LocalRefitClassifier(), *EVERY_STRATEGY],
    ids=lambda e: f"{type(e).__name__}-{e.estimator}-{e.strategy}-{e.scope}",
)
def test_check_estimator(estimator):
    check_estimator(estimator)


def test_a_column_transformer_with_a_level_that_a_fold_lacks():
    frame = pd.DataFrame(X, columns=["a", "b"]).assign(city=["rare", *["x", "y", "z"] * 133])
    encoder = make_column_transformer((OneHotEncoder(), ["city"]), remainder="passthrough")
    refitter = LocalRefitRegressor(make_pipeline(encoder, Ridge()), cv=2, max_regions=1)
    refitter.set_params(random_state=0).fit(frame, y, sample_weight=np.ones(400))
    assert refitter.score(frame, y) > refitter.estimator_.score(frame, y) + 0.05


def test_a_frozen_model_gets_its_own_columns_and_regions_use_the_others():
    frame = pd.DataFrame({"a": X[:, 0], "shop": np.where(corner(X), "new", "old")})
    model = Ridge().fit(frame[["a"]], X[:, 0])
    coef = model.coef_.copy()
    fixed = LocalRefitRegressor(FrozenEstimator(model), random_state=0).fit(frame, y)
    np.testing.assert_array_equal(fixed.regions_[0].contains(frame), corner(X))
    np.testing.assert_array_equal(model.coef_, coef)


def test_a_model_with_only_predict():
    class Formula:
        def predict(self, X):
            return X[:, 0]

    fixed = LocalRefitRegressor(FrozenEstimator(Formula()), regions=[corner]).fit(X, y)
    np.testing.assert_allclose(fixed.predict(X), X[:, 0] + 5 * corner(X), atol=0.3)


def test_a_fitted_model_that_is_not_frozen_warns():
    with pytest.warns(TrainingWarning, match="FrozenEstimator"):
        LocalRefitRegressor(Ridge().fit(X, y), regions=[]).fit(X, y)


@pytest.mark.parametrize("routing", [False, True])
def test_fit_parameters_follow_the_rows(routing):
    sizes = []

    class Checked(Ridge):
        def fit(self, X, y, sample_weight=None, copy_of_y=None, word=None):
            aligned = np.array_equal(copy_of_y, y) and np.array_equal(sample_weight, 1 + X[:, 0])
            sizes.append(len(y) if aligned and word == "whole" else None)
            return super().fit(X, y, sample_weight)

    with config_context(enable_metadata_routing=routing):
        base = Checked()
        if routing:
            base.set_fit_request(sample_weight=True, copy_of_y=True, word=True)
        params = {"sample_weight": 1 + X[:, 0], "copy_of_y": pd.Series(y), "word": "whole"}
        LocalRefitRegressor(base, regions=[corner], cv=GroupKFold(4)).fit(
            X, y, groups=GROUPS, **params
        )
    assert None not in sizes
    assert {400, 300, corner(X).sum()} <= set(sizes)


def test_routing_leaves_weights_and_groups_of_the_default_model_as_they_were():
    def predictions():
        refitter = LocalRefitRegressor(regions=[corner], random_state=0)
        return refitter.fit(X, y, sample_weight=1 + X[:, 0], groups=GROUPS).predict(X)

    expected = predictions()
    with config_context(enable_metadata_routing=True):
        np.testing.assert_array_equal(predictions(), expected)


@pytest.mark.parametrize("local", [None, ExtraTreeRegressor()])
def test_a_misspelled_fit_parameter_is_refused_around_a_frozen_model(local):
    frozen = FrozenEstimator(Ridge().fit(X, y))
    with pytest.raises(TypeError, match="weights"):
        LocalRefitRegressor(frozen, local_estimator=local).fit(X, y, weights=np.ones(400))


def test_rows_without_weight_make_no_region():
    refitter = LocalRefitRegressor(Ridge(), random_state=0)
    assert refitter.fit(X, y, sample_weight=~corner(X)).regions_ == []


@pytest.mark.parametrize(
    "cv",
    [
        TimeSeriesSplit(3),
        GroupKFold(3),
        ShuffleSplit(2, test_size=0.4, random_state=0),
        RepeatedKFold(n_splits=2, n_repeats=2, random_state=0),
        [(np.arange(200), np.arange(200, 400))],
    ],
    ids=lambda cv: type(cv).__name__,
)
def test_any_splitter(cv):
    params = {"groups": GROUPS} if isinstance(cv, GroupKFold) else {}
    refitter = LocalRefitRegressor(Ridge(), cv=cv, max_regions=1).fit(X, y, **params)
    assert refitter.score(X, y) > refitter.estimator_.score(X, y) + 0.05


def test_nested_parameters_are_tunable():
    refitter = LocalRefitRegressor(Ridge(), regions=Rules(), cv=2, max_regions=1, random_state=0)
    grid = {"regions__max_depth": [1, 2], "estimator__alpha": [0.1]}
    best = GridSearchCV(refitter, grid, cv=KFold(2)).fit(X, y).best_estimator_
    assert best.estimator_.alpha == 0.1
    assert len(best.regions_[0].conditions) <= best.regions.max_depth


def test_a_search_tells_a_good_penalty_from_a_bad_one():
    refitter = LocalRefitRegressor(Ridge(), cv=2, max_regions=1, random_state=0)
    assert GridSearchCV(refitter, {"C": [20, 1]}, cv=2).fit(X, y).best_params_ == {"C": 1}


def test_jobs_and_pickling_change_nothing():
    def fitted(n_jobs):
        tree = ExtraTreeRegressor(max_depth=2)
        return LocalRefitRegressor(tree, cv=3, max_regions=2, n_jobs=n_jobs, random_state=0).fit(
            X, y
        )

    alone = fitted(None)
    together = pickle.loads(pickle.dumps(fitted(2)))
    assert alone.regions_
    assert repr(together.summary_) == repr(alone.summary_)
    np.testing.assert_array_equal(together.predict(X), alone.predict(X))


def test_verbose(capsys):
    refitter = LocalRefitRegressor(Ridge(), regions=[corner])
    refitter.fit(X, y)
    assert capsys.readouterr() == ("", "")
    refitter.set_params(verbose=1).fit(X, y)
    assert "[LocalRefitRegressor] corner: " in capsys.readouterr().err


def test_a_failed_fit_leaves_the_earlier_one_whole():
    refitter = LocalRefitRegressor(Ridge(), regions=[corner]).fit(X, y)
    before = refitter.predict(X)
    with pytest.raises(ValueError, match="sample_weight has shape"):
        refitter.fit(X[:, :1], y, sample_weight=[1, 2])
    np.testing.assert_array_equal(refitter.predict(X), before)


@pytest.mark.parametrize(
    "parameter",
    [
        {"strategy": "best"},
        {"scope": "all"},
        {"cv": 1},
        {"guard": "yes"},
        {"estimator": LogisticRegression()},
        {"local_estimator": "ridge"},
    ],
    ids=lambda parameter: next(iter(parameter)),
)
def test_a_bad_parameter_is_named(parameter):
    with pytest.raises(ValueError, match=f"Set {next(iter(parameter))} to"):
        LocalRefitRegressor(**parameter).fit(X, y)


def test_a_split_that_tests_on_its_training_rows_is_refused():
    with pytest.raises(ValueError, match="tests on its own training rows"):
        LocalRefitRegressor(cv=[(np.arange(400), np.arange(100))]).fit(X, y)
