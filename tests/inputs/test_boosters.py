"""Native XGBoost models and CatBoost are given their own columns, in the form that they take."""

import numpy as np
import pandas as pd
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

from skdrift import ConformalScorer
from skdrift._user_model import call_model
from skdrift.exceptions import TrainingWarning

xgboost = pytest.importorskip("xgboost")
catboost = pytest.importorskip("catboost")

QUIET = {"iterations": 10, "verbose": 0, "thread_count": 1, "allow_writing_files": False}
rng = np.random.default_rng(0)
X = pd.DataFrame({"price": rng.random(300), "kind": pd.Categorical(rng.choice(list("abc"), 300))})
y = 3 * X["price"] + 2 * (X["kind"] == "b") + rng.normal(size=300)
WIDE = X.assign(country="north")[["country", "kind", "price"]]
CODES = X.assign(kind=X["kind"].cat.codes)


def train(data, **options):
    matrix = xgboost.DMatrix(data, y, enable_categorical=True, **options)
    booster = xgboost.train({"nthread": 1, "max_depth": 2}, matrix, 5)
    return booster, booster.predict(matrix)


@pytest.mark.parametrize("suffix", [None, "json", "ubj"])
def test_a_booster_takes_a_frame_with_categories_beside_other_columns(suffix, tmp_path):
    booster, expected = train(X)
    if suffix:
        booster.save_model(tmp_path / f"model.{suffix}")
        booster = xgboost.Booster(model_file=tmp_path / f"model.{suffix}")
    for model in (booster, FrozenEstimator(booster)):
        scorer = ConformalScorer(model).fit(WIDE, y)
        np.testing.assert_array_equal(scorer.transform(WIDE)["model_prediction"], expected)


@pytest.mark.parametrize("names", [None, ["price", "kind"]])
@pytest.mark.parametrize("types", [None, ["q", "c"]])
def test_a_booster_trained_on_an_array_takes_an_array_or_a_frame(names, types):
    booster, expected = train(CODES.to_numpy(), feature_names=names, feature_types=types)
    for data in (CODES.to_numpy(), CODES):
        np.testing.assert_array_equal(call_model(booster, "predict", data), expected)


@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline, FrozenEstimator])
def test_catboost_is_given_its_own_columns(wrap):
    model = catboost.CatBoostRegressor(cat_features=["kind"], **QUIET).fit(X, y)
    np.testing.assert_array_equal(call_model(wrap(model), "predict", WIDE), model.predict(X))
    with pytest.raises(ValueError, match="lacks columns that the model was trained on: 'price'"):
        call_model(wrap(model), "predict", WIDE.drop(columns="price"))


def test_catboost_trained_on_an_array_takes_a_frame():
    model = catboost.CatBoostRegressor(**QUIET).fit(CODES.to_numpy(), y)
    expected = model.predict(CODES.to_numpy())
    np.testing.assert_array_equal(call_model(model, "predict", CODES), expected)


def test_unfitted_catboost_is_trained_as_a_clone():
    model = catboost.CatBoostRegressor(**QUIET)
    with pytest.warns(TrainingWarning):
        scorer = ConformalScorer(model, random_state=0).fit(CODES, y)
    assert scorer.estimator_.is_fitted() and not model.is_fitted()
