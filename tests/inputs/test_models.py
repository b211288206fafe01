"""Real models, each given a table with a column that it was not trained on."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from inputs.subjects import (
    BATCH,
    BY_SEGMENTS,
    CALIBRATION,
    MONITORS,
    TRAIN,
    WATCHERS,
    assert_finds_the_change,
    assert_same,
    build,
    clean,
    each,
    run,
)
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from xgboost import XGBClassifier, XGBRegressor

from skdrift import ConformalScorer

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

OWN = ["origin", "cargo load", "member"]  # LightGBM respells a name that has a space


def table(rows):
    return rows.X.rename(columns={"load": "cargo load"}).astype({"origin": "category"})


def pipeline(last):
    columns = make_column_transformer(
        (OneHotEncoder(), ["origin"]), (StandardScaler(), ["cargo load"])
    )
    return Pipeline([("columns", columns), ("last", last)])


SMALL = {"learning_rate": 0.5, "max_depth": 3}
TREES = {**SMALL, "n_estimators": 8, "n_jobs": 1}
MODELS = {
    "pipeline": (pipeline(Ridge()), pipeline(LogisticRegression())),
    "search": (
        GridSearchCV(pipeline(Ridge()), {"last__alpha": [1, 2]}, cv=2),
        GridSearchCV(pipeline(LogisticRegression()), {"last__C": [1, 2]}, cv=2),
    ),
    "boosting": (
        HistGradientBoostingRegressor(max_iter=8, **SMALL),
        HistGradientBoostingClassifier(max_iter=8, **SMALL),
    ),
    "LightGBM": (LGBMRegressor(verbose=-1, **TREES), LGBMClassifier(verbose=-1, **TREES)),
    "XGBoost": (
        XGBRegressor(enable_categorical=True, **TREES),
        XGBClassifier(enable_categorical=True, **TREES),
    ),
}


def label(rows, classifies):
    return 1 * (rows.y > 0) if classifies else rows.y


@cache
def fitted(name, classifies):
    return MODELS[name][classifies].fit(table(TRAIN)[OWN], label(TRAIN, classifies))


def life(estimator, classifies=False, form=table):
    labels = [label(rows, classifies) for rows in (CALIBRATION, BATCH)]
    return estimator, run(estimator, form(CALIBRATION), labels[0], form(BATCH), labels[1])


@each(WATCHERS)
@pytest.mark.parametrize("classifies", [False, True], ids=["regressor", "classifier"])
@pytest.mark.parametrize("name", MODELS)
def test_a_model_gives_the_findings_of_its_own_errors(subject, name, classifies):
    model = fitted(name, classifies)

    def errors(rows):
        X, y = table(rows)[OWN], label(rows, classifies)
        if classifies:
            return table(rows), 1 - model.predict_proba(X)[np.arange(len(y)), y].astype(float)
        return table(rows), abs(y - model.predict(X))

    params = BY_SEGMENTS.get(subject, {})
    twin = build(subject, estimator=None, conformity_score="precomputed", **params)
    expected = twin, run(twin, *errors(CALIBRATION), *errors(BATCH))
    assert_same(life(build(subject, estimator=model, **params), classifies), expected)


@each(["regressor", "classifier"])
@pytest.mark.parametrize("name", MODELS)
def test_a_frozen_model_is_repaired_and_left_as_it_was(subject, name):
    model = fitted(name, subject == "classifier")
    predictions = model.predict(table(BATCH)[OWN])
    refitter, out = life(build(subject, model), subject == "classifier")
    assert_finds_the_change(subject, out)
    outside = ~refitter.regions_[0].contains(table(BATCH))
    np.testing.assert_array_equal(refitter.predict(table(BATCH))[outside], predictions[outside])
    np.testing.assert_array_equal(model.predict(table(BATCH)[OWN]), predictions)


@pytest.mark.parametrize("name", MODELS)
def test_a_refitter_trains_a_clone_of_any_model(name):
    model = clone(MODELS[name][0])
    refitter, out = life(build("regressor", estimator=model))
    assert not hasattr(model, "n_features_in_")
    base = refitter.estimator_.predict(table(BATCH))
    assert abs(out - BATCH.y).mean() < min(0.6, 1.01 * abs(base - BATCH.y).mean())


@each(WATCHERS)
def test_a_model_under_watch_is_not_changed(subject):
    model = fitted("pipeline", False)
    before = pickle.dumps(model)
    assert life(build(subject, estimator=model))[0].estimator_ is model
    assert pickle.dumps(model) == before


@each([*WATCHERS, "regressor"])
def test_a_column_that_the_model_needs_is_named(subject):
    with pytest.raises(ValueError, match=r"model was trained on: 'origin'.*Add or rename"):
        life(
            build(subject, fitted("pipeline", False)),
            form=lambda r: table(r).drop(columns="origin"),
        )


def test_a_column_that_the_model_drops_is_not_needed():
    scorer = ConformalScorer(fitted("pipeline", False), random_state=0)
    assert_same(life(scorer, form=lambda r: table(r).drop(columns="member")), life(scorer))


def test_a_lightgbm_booster_is_given_its_own_columns():
    model = fitted("LightGBM", False)
    assert_same(life(build("scorer", model.booster_)), life(build("scorer", model)))


@each(WATCHERS)
@pytest.mark.parametrize("as_array", [False, True], ids=["frame", "array"])
def test_logged_predictions_give_the_findings_of_the_model(subject, as_array):
    def logged(rows):
        X = pd.concat([rows.X.load.rename("forecast"), rows.X], axis=1)
        return X.to_numpy() if as_array else X

    estimator = build(subject, estimator=None, prediction=0 if as_array else "forecast")
    assert_same(life(estimator, form=logged), clean(subject))


@each(MONITORS)
def test_logged_predictions_form_no_region_and_are_not_needed_to_place_rows(subject):
    def logged(rows):  # only the prediction tells where the change is
        return rows.X[["member"]].assign(forecast=rows.X.load - 9 * rows.hit * (rows is BATCH))

    estimator, _ = life(build(subject, estimator=None, prediction="forecast"), form=logged)
    assert "forecast" not in str(estimator.result_)
    assert len(estimator.predict(BATCH.X[["member"]])) == len(BATCH.X)
