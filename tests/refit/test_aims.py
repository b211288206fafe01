"""A repair keeps what the model aims at, or says that it may not have."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from refit import aimed_models as zoo
from refit.aimed_models import Opaque, labels, logistic, numbers, strip
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.metrics import balanced_accuracy_score, recall_score
from sklearn.tree import DecisionTreeClassifier

from skdrift import LocalRefitClassifier, LocalRefitRegressor
from skdrift._user_model import call_model
from skdrift.exceptions import SkdriftWarning

REGRESSORS = zoo.REGRESSORS | zoo.UNREADABLE_REGRESSORS
KINDS = REGRESSORS | zoo.CLASSIFIERS | zoo.UNREADABLE_CLASSIFIERS
UNREADABLE = zoo.UNREADABLE_REGRESSORS | zoo.UNREADABLE_CLASSIFIERS


def repair(refitter, model, batch, **parameters):
    """The fitted refitter, and what it said about ``loss``."""
    fixed = refitter(FrozenEstimator(model), cv=3, max_regions=2, random_state=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SkdriftWarning)
        fixed.set_params(**parameters).fit(*batch)
    return fixed, [str(w.message) for w in caught if "set loss" in str(w.message)]


def outcome(name, seed=0):
    """The move on an unchanged batch, its warnings, and the strip's error around a real repair."""
    is_number = name in REGRESSORS
    rows, refitter = (numbers, LocalRefitRegressor) if is_number else (labels, LocalRefitClassifier)
    make, train = KINDS[name], rows(seed, 4000)
    model = clone(make).fit(*train) if hasattr(make, "fit") else make(*train)
    untouched, _ = repair(refitter, model, rows(seed + 1), regions=[])

    fixed, said = repair(refitter, model, rows(seed + 1))
    X, y = rows(seed + 2, 10_000)
    before, after = (
        np.mean(y <= m.predict(X)) if is_number else recall_score(y, m.predict(X))
        for m in (untouched, fixed)
    )

    fixed, _ = repair(refitter, model, rows(seed + 3, changed=True))
    X, y = rows(seed + 4, 10_000, changed=True)
    X, y = X[strip(X)], y[strip(X)]
    errors = [
        np.abs(y - m.predict(X)).mean()
        if is_number
        else -np.log(m.predict_proba(X)[np.arange(len(y)), y] + 1e-4).mean()
        for m in (untouched, fixed)
    ]
    return abs(after - before), said, *errors


@pytest.mark.parametrize("name", KINDS)
def test_a_healthy_model_is_kept_and_a_local_change_is_repaired(name):
    move, said, error_before, error_after = outcome(name)
    assert move <= 0.03 or (said and name in UNREADABLE)
    assert error_after < 0.8 * error_before


@pytest.mark.parametrize("name", ["log target", "Huber", "XGBoost file", "LightGBM file"])
def test_a_repaired_region_has_the_coverage_of_the_healthy_model(name):
    make, train = KINDS[name], numbers(0, 4000)
    model = clone(make).fit(*train) if hasattr(make, "fit") else make(*train)
    fixed, said = repair(LocalRefitRegressor, model, numbers(1, 4000, True), regions=[strip])
    (X, healthy), (_, changed) = numbers(2, 20_000), numbers(2, 20_000, True)
    expected = np.mean(healthy <= call_model(model, "predict", X))
    assert not said
    if name == "log target":  # the mean of the log, whose coverage depends on the level
        assert abs(np.log(changed / fixed.predict(X))[strip(X)].mean()) < 0.01
    else:
        assert np.mean((changed <= fixed.predict(X))[strip(X)]) == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("name", [name for name in zoo.CLASSIFIERS if "threshold" in name])
def test_a_repaired_region_keeps_the_threshold(name):
    make, train = KINDS[name], labels(0)
    model = clone(make).fit(*train) if hasattr(make, "fit") else make(*train)
    fixed, _ = repair(LocalRefitClassifier, model, labels(1, changed=True), regions=[strip])
    X, _ = labels(2, 10_000)
    threshold = model.predict_proba(X)[model.predict(X) == 1, 1].min()
    assert fixed.regions_
    assert np.mean(fixed.predict(X) != (fixed.predict_proba(X)[:, 1] >= threshold)) < 0.002


def three_classes(seed, changed=False):
    rng = np.random.default_rng(seed)
    X = rng.random((2000, 2))
    slope = np.where(changed & strip(X), 1 - X[:, 1], X[:, 1])
    return X, (np.outer(slope, [0, 4, 8]) - [0, 3, 7] + rng.gumbel(size=(2000, 3))).argmax(axis=1)


def test_a_rule_with_costs_for_three_classes_is_kept():
    costs, model = np.array([1, 3, 6]), zoo.OwnThreshold(logistic().fit(*three_classes(0)))
    model.predict = lambda X: (model.predict_proba(X) * costs).argmax(axis=1)
    fixed, _ = repair(LocalRefitClassifier, model, three_classes(1, True), regions=[strip])
    X, _ = three_classes(2)
    expected = (fixed.predict_proba(X) * costs).argmax(axis=1)
    assert fixed.regions_
    assert np.mean((fixed.predict(X) == expected)[strip(X)]) > 0.97


def test_three_columns_of_probabilities_are_three_classes():
    model = zoo.lgb(*three_classes(0), objective="multiclass", num_class=3)
    fixed, _ = repair(LocalRefitClassifier, model, three_classes(1, True), regions=[strip])
    X, y = three_classes(2, True)
    fixed = pickle.loads(pickle.dumps(fixed))
    np.testing.assert_allclose(fixed.predict_proba(X)[~strip(X)], model.predict(X)[~strip(X)])
    before = balanced_accuracy_score(y, model.predict(X).argmax(axis=1))
    assert balanced_accuracy_score(y, fixed.predict(X)) > before + 0.03


def test_scores_are_not_taken_for_classes():
    with pytest.raises(ValueError, match="neither classes nor probabilities"):
        repair(LocalRefitClassifier, Opaque(lambda X: 5 * X[:, 1] - 2), labels(0))


def test_weights_that_a_forest_hardly_shows_are_not_forced_on_it():
    forest = RandomForestClassifier(15, class_weight={1: 8}, bootstrap=False, random_state=0)
    model, (X, y) = forest.fit(*labels(0)), labels(2, 10_000)
    fixed, said = repair(LocalRefitClassifier, model, labels(1), regions=[strip])
    assert said or abs(recall_score(y, fixed.predict(X)) - recall_score(y, model.predict(X))) < 0.03


def test_the_warning_gives_figures_and_loss_settles_it():
    model = logistic().fit(*zoo.undersampled(*labels(0, 4000)))
    fixed, [said] = repair(LocalRefitClassifier, model, labels(1))
    X, y = labels(1)
    before, after = (recall_score(y, m.predict(X)) for m in (model, fixed))
    assert f"recall from {before:.2f} to {after:.2f}" in said
    assert said in fixed.summary_.notes
    fixed, said = repair(LocalRefitClassifier, model, labels(1), loss={0: 1, 1: 7})
    assert (fixed.regions_, said) == ([], [])
    fixed, said = repair(LocalRefitClassifier, model, labels(1), loss="log_loss")
    assert fixed.regions_
    assert not said


@pytest.mark.parametrize(("loss", "coverage"), [(0.9, 0.9), ("absolute_error", 0.5)])
def test_loss_sets_the_aim_of_a_regressor(loss, coverage):
    fixed, said = repair(LocalRefitRegressor, Opaque(lambda X: 2 * X[:, 1]), numbers(1), loss=loss)
    X, y = numbers(2, 10_000)
    assert np.mean(y <= fixed.predict(X)) == pytest.approx(coverage, abs=0.03)
    assert not said


def test_a_plain_local_repair_is_silent():
    opaque = Opaque(Ridge().fit(*numbers(0, 4000)).predict)
    for refitter, model, batch in (
        (LocalRefitRegressor, opaque, numbers(1, changed=True)),
        (LocalRefitClassifier, logistic().fit(*labels(0, 4000)), labels(1, changed=True)),
    ):
        fixed, said = repair(refitter, model, batch)
        assert fixed.regions_
        assert not said


@pytest.mark.parametrize(
    "estimator",
    [
        *(LocalRefitRegressor(loss=loss) for loss in ("log_loss", 0, 1.0, True, {0: 1})),
        *(LocalRefitClassifier(loss=loss) for loss in (0.5, {}, {1: -1}, {"yes": 2})),
    ],
    ids=repr,
)
def test_a_bad_loss_is_named(estimator):
    with pytest.raises(ValueError, match="Set loss to"):
        estimator.fit(*labels(0, 100))


@pytest.mark.parametrize("dtype", ["category", "int8", "float64", "bool", "Int64", "object"])
@pytest.mark.parametrize("frozen", [False, True])
def test_labels_come_back_in_their_type(dtype, frozen):
    X, y = labels(0, 200)
    y = pd.Series(y).astype(dtype)
    model = Opaque(lambda X: X[:, 1]) if frozen else logistic()
    predicted = LocalRefitClassifier(model, regions=[]).fit(X, y).predict(X)
    assert predicted.dtype == (dtype if dtype in ("int8", "float64", "bool") else int)


def test_a_local_surge_does_not_change_what_balanced_means_elsewhere():
    model = logistic(class_weight="balanced").fit(*labels(0, 8000))
    fixed, said = repair(LocalRefitClassifier, model, labels(1, 4000, changed=True))
    X, y = labels(2, 10_000)
    X, y = X[~strip(X)], y[~strip(X)]
    assert fixed.regions_
    assert abs(recall_score(y, fixed.predict(X)) - recall_score(y, model.predict(X))) < 0.03
    assert not said


def test_weights_follow_the_classes_that_an_ensemble_renames():
    (X, y), (X_batch, y_batch) = labels(0, 4000), labels(1)
    names = np.array(["no", "yes"])
    model = clone(KINDS["weighted bagging"]).fit(X, names[y])
    assert repair(LocalRefitClassifier, model, (X_batch, names[y_batch]))[0].regions_ == []


@pytest.mark.filterwarnings("ignore::skdrift.exceptions.SkdriftWarning")
def test_pure_leaves_get_no_class_weights_that_they_do_not_show():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(6000, 3))
    y = 1.5 * X[:, 0] + rng.logistic(size=6000) > 2.8
    tree = DecisionTreeClassifier(class_weight="balanced", random_state=0).fit(X[:2000], y[:2000])
    fixed = LocalRefitClassifier(FrozenEstimator(tree), random_state=0)
    fixed.fit(X[2000:4000], y[2000:4000])
    assert fixed.score(X[4000:], y[4000:]) >= tree.score(X[4000:], y[4000:])


def test_a_repair_of_all_rows_asks_for_the_weights_of_training():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(3000, 2)), rng.lognormal(size=3000)
    model = FrozenEstimator(Ridge().fit(X[:2000], y[:2000], sample_weight=1 / y[:2000]))
    fixed = LocalRefitRegressor(model, random_state=0)
    assert "sample_weight" in str(fixed.fit(X[2000:], y[2000:]).summary_)
    assert fixed.fit(X[2000:], y[2000:], sample_weight=1 / y[2000:]).regions_ == []
