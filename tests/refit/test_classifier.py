"""The refitter for classes."""

import numpy as np
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import log_loss

from skdrift import LocalRefitClassifier
from skdrift.exceptions import LabelWarning

CLASSES = np.array(["ash", "elm", "oak"])


def strip(X):
    return X[:, 1] > 0.75


def draw(seed, inside=None):
    """Three classes along the first column; ``inside`` is the only class of the strip."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(size=(600, 2))
    y = CLASSES[np.digitize(X[:, 0] + rng.normal(0, 0.15, 600), [0.33, 0.66])]
    return X, y if inside is None else np.where(strip(X), inside, y)


MODEL = LogisticRegression(C=100).fit(*draw(0))
(X, y), (X_NEW, Y_NEW) = draw(1, "oak"), draw(2, "oak")


def repair(model=MODEL, y=y, **parameters):
    return LocalRefitClassifier(FrozenEstimator(model), random_state=0, **parameters).fit(X, y)


@pytest.mark.parametrize("strategy", ["pure_local", "average", "stacked", "shared_strength"])
def test_a_region_of_one_class(strategy):
    fixed, outside = repair(strategy=strategy, regions=[strip]), ~strip(X_NEW)
    before, after = MODEL.predict_proba(X_NEW), fixed.predict_proba(X_NEW)
    np.testing.assert_array_equal(after[outside], before[outside])
    np.testing.assert_allclose(after.sum(axis=1), 1)
    np.testing.assert_array_equal(fixed.predict(X_NEW), fixed.classes_[after.argmax(axis=1)])
    assert log_loss(Y_NEW, after) < 0.6 * log_loss(Y_NEW, before)


@pytest.mark.parametrize("strategy", ["pure_local", "average", "stacked", "shared_strength"])
def test_everywhere_gives_probabilities(strategy):
    halves = [lambda X: X[:, 1] > 0.5, lambda X: X[:, 1] <= 0.5]
    fixed = repair(strategy=strategy, scope="everywhere", regions=halves, guard=False, cv=2)
    after = fixed.predict_proba(X_NEW)
    np.testing.assert_allclose(after.sum(axis=1), 1)
    assert log_loss(Y_NEW, after) < 0.8 * log_loss(Y_NEW, MODEL.predict_proba(X_NEW))


def test_the_search_finds_the_region():
    changed = (repair(cv=3).predict_proba(X_NEW) != MODEL.predict_proba(X_NEW)).any(axis=1)
    assert (changed == strip(X_NEW)).mean() > 0.9


def test_a_model_that_is_right_is_left_alone():
    assert repair(y=draw(1)[1]).regions_ == []


def test_a_class_that_the_model_never_saw():
    with pytest.warns(LabelWarning, match="yew"):
        fixed = repair(y=draw(1, "yew")[1], regions=[strip])
    assert fixed.classes_.tolist() == [*CLASSES, "yew"]
    np.testing.assert_array_equal(fixed.predict(X_NEW) == "yew", strip(X_NEW))


def test_a_model_without_probabilities():
    model = RidgeClassifier().fit(*draw(0))
    expected = np.where(strip(X_NEW), "oak", model.predict(X_NEW))
    np.testing.assert_array_equal(repair(model, regions=[strip]).predict(X_NEW), expected)


def test_class_weights_are_not_taken_for_a_fault():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 2))
    y = X[:, 0] + rng.logistic(size=2000) > 2.5
    base = LogisticRegression(class_weight="balanced")
    assert LocalRefitClassifier(base, random_state=0).fit(X, y).regions_ == []
