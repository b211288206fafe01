"""A fitted model is used as it is, survives clone, and is trained only when the user says so."""

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.tree import DecisionTreeRegressor

from skdrift import ConformalScorer, ScanIdentifier, SubpopulationDetector
from skdrift.datasets import make_drift
from skdrift.exceptions import TrainingWarning

pytestmark = [
    pytest.mark.filterwarnings("error::skdrift.exceptions.SkdriftWarning"),
    pytest.mark.parametrize("Watcher", [ConformalScorer, SubpopulationDetector, ScanIdentifier]),
]

DATA = make_drift(200, 2, random_state=0)
X, Y = DATA.X_calibration, DATA.y_calibration
MODEL = Ridge().fit(DATA.X_train, DATA.y_train)


class OnlyPredict:
    def predict(self, X):
        return MODEL.predict(X)


class Secretive(RegressorMixin, BaseEstimator):
    """It has no attribute by which scikit-learn could tell that it is fitted."""

    def fit(self, X, y):
        self._model = Ridge().fit(X, y)
        return self

    def predict(self, X):
        return getattr(self, "_model", Ridge()).predict(X)


@pytest.mark.parametrize("prefit", ["auto", True])
@pytest.mark.parametrize(
    "model",
    [
        MODEL,
        FrozenEstimator(MODEL),
        OnlyPredict(),
        FrozenEstimator(OnlyPredict()),
        Secretive().fit(DATA.X_train, DATA.y_train),
    ],
    ids=["bare", "frozen", "only predict", "frozen only predict", "secretive"],
)
def test_a_fitted_model_survives_clone_and_is_not_trained(Watcher, model, prefit):
    watcher = clone(clone(Watcher(model, prefit=prefit))).fit(X, Y)
    np.testing.assert_array_equal(watcher.estimator_.predict(X), MODEL.predict(X))


def test_a_clone_forgets_the_calibration(Watcher):
    assert not hasattr(clone(Watcher(MODEL).fit(X, Y)), "n_features_in_")


def test_nested_parameters_of_a_fitted_model_are_refused(Watcher):
    watcher = Watcher(MODEL)
    with pytest.raises(ValueError, match=r"Cannot set estimator__alpha.*prefit=False"):
        watcher.set_params(estimator__alpha=5)
    assert watcher.set_params(**watcher.get_params()).estimator is MODEL
    assert watcher.set_params(prefit=False, estimator__alpha=5).estimator.alpha == 5
    assert MODEL.alpha == 1


def test_nested_parameters_of_an_unfitted_model_are_set_on_the_clone_alone(Watcher):
    watcher = Watcher(Ridge())
    assert clone(watcher).set_params(estimator__alpha=5).estimator.alpha == 5
    assert watcher.estimator.alpha == 1


def test_prefit_false_trains_a_clone_on_one_half_and_calibrates_on_the_other(Watcher):
    calibrated = []

    def error(y, prediction, X):
        calibrated.append(y != prediction)
        return abs(y - prediction)

    tree = DecisionTreeRegressor()
    watcher = Watcher(tree, prefit=False, conformity_score=error).fit(X, Y)
    assert not hasattr(tree, "tree_")
    assert (watcher.estimator_.predict(X) == Y).sum() == 100  # a tree repeats its training rows
    assert calibrated[0].tolist() == [True] * 100


def test_an_unfitted_model_is_trained_with_a_warning_at_the_users_line(Watcher):
    with pytest.warns(TrainingWarning, match="prefit=False.*FrozenEstimator") as caught:
        assert Watcher(Ridge()).fit(X, Y).estimator_.score(X, Y) > 0.3
    assert caught[0].filename == __file__


@pytest.mark.parametrize(("model", "prefit"), [(Ridge(), True), (FrozenEstimator(Ridge()), "auto")])
def test_a_model_that_must_not_be_trained_has_to_be_fitted(Watcher, model, prefit):
    with pytest.raises(NotFittedError, match="Fit it first"):
        Watcher(model, prefit=prefit).fit(X, Y)


@pytest.mark.parametrize("model", [None, FrozenEstimator(MODEL), OnlyPredict()])
def test_prefit_false_needs_a_model_that_can_be_trained(Watcher, model):
    with pytest.raises(ValueError, match="Got prefit=False"):
        Watcher(model, prefit=False).fit(X, Y)


def test_the_models_own_error_keeps_its_type_and_says_where_it_came_from(Watcher):
    with pytest.raises(ValueError, match="expecting 2 features") as caught:
        Watcher(MODEL).fit(np.c_[X, X], Y)
    assert "model's own predict" in caught.value.__notes__[0]
