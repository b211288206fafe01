"""Each trap warns, and the correct usage beside it does not."""

import numpy as np
import pytest
from inputs.subjects import MONITORS, WATCHERS, build, each
from sklearn.base import clone
from sklearn.ensemble import (
    GradientBoostingRegressor,
    HistGradientBoostingRegressor,
    RandomForestClassifier,
    RandomForestRegressor,
)
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from skdrift import ConformalScorer, LocalRefitRegressor, calibration_split
from skdrift.exceptions import CalibrationWarning, NoScanWarning, TrainingWarning

pytestmark = pytest.mark.filterwarnings("error::skdrift.exceptions.SkdriftWarning")


def draw(seed, n=300):
    rng = np.random.default_rng(seed)
    X = rng.normal(50, 10, (n, 2))
    return X, X[:, 0] + rng.normal(0, 5, n)


(X_TRAIN, Y_TRAIN), (X, Y) = draw(0), draw(1)
RIDGE = Ridge().fit(X_TRAIN, Y_TRAIN)


def high(y):
    return y > 50


@pytest.mark.parametrize(
    ("model", "label"),
    [
        (Ridge(), np.asarray),
        (HistGradientBoostingRegressor(max_iter=10), np.asarray),
        (KNeighborsRegressor(1), np.asarray),
        (DecisionTreeRegressor(max_depth=5, criterion="absolute_error"), np.asarray),
        (make_pipeline(StandardScaler(), RandomForestRegressor(5, random_state=0)), np.asarray),
        (LogisticRegression(tol=1e-8), high),
        (RandomForestClassifier(5, random_state=0), high),
    ],
    ids=["ridge", "boosting", "neighbour", "tree", "forest", "logistic", "forest of classes"],
)
def test_calibrating_on_the_training_rows(model, label):
    model.fit(X_TRAIN, label(Y_TRAIN))
    for subject in WATCHERS:
        with pytest.warns(CalibrationWarning, match="trained on.*rows that it has not seen"):
            build(subject, estimator=model).fit(X_TRAIN, label(Y_TRAIN))
        build(subject, estimator=model).fit(X, label(Y))


@pytest.mark.parametrize("score", ["under", lambda y, prediction, X: (y - prediction) ** 2])
def test_training_rows_are_noticed_under_any_score(score):
    with pytest.warns(CalibrationWarning, match="trained on"):
        ConformalScorer(RIDGE, conformity_score=score).fit(X_TRAIN, Y_TRAIN)


@each(MONITORS)
def test_the_result_repeats_the_warning(subject):
    with pytest.warns(CalibrationWarning):
        monitor = build(subject, RIDGE).fit(X_TRAIN, Y_TRAIN)
    assert any("trained on" in note for note in monitor.scan(X, Y).result_.notes)


@each(MONITORS)
def test_a_pipeline_that_trains_its_model_and_calibrates_on_the_same_rows(subject):
    last = build(subject, estimator=None)
    with pytest.warns(CalibrationWarning, match="next step would calibrate on them all"):
        make_pipeline(ConformalScorer(Ridge(), prefit=False), last).fit(X, Y)
    build(subject, estimator=Ridge(), prefit=False).fit(X, Y)


@each(WATCHERS)
@pytest.mark.parametrize(("model", "label"), [(Ridge(), np.asarray), (LogisticRegression(), high)])
def test_a_scaler_before_a_fitted_model(subject, model, label):
    model.fit(X_TRAIN, label(Y_TRAIN))
    with pytest.warns(CalibrationWarning, match="worse than a constant.*scaler"):
        make_pipeline(StandardScaler(), build(subject, model)).fit(X, label(Y))
    inside = make_pipeline(StandardScaler(), clone(model)).fit(X_TRAIN, label(Y_TRAIN))
    build(subject, estimator=inside).fit(X, label(Y))


@each(MONITORS)
def test_a_scaler_between_the_scorer_and_the_last_step(subject):
    last = build(subject, estimator=None)
    with pytest.warns(CalibrationWarning, match="between ConformalScorer and the last step"):
        make_pipeline(ConformalScorer(RIDGE), StandardScaler(), last).fit(X, Y)
    make_pipeline(ConformalScorer(RIDGE), last).fit(X, Y)


@each(MONITORS)
def test_a_scaler_after_the_probabilities_of_a_classifier(subject):
    scorer = ConformalScorer(LogisticRegression().fit(X_TRAIN, high(Y_TRAIN)))
    pipe = make_pipeline(scorer, StandardScaler(), build(subject, estimator=None))
    with pytest.warns(CalibrationWarning, match="scaler"):
        pipe.fit(X, high(Y))
    with pytest.raises(ValueError, match="put no scaler"):
        clone(pipe).set_output(transform="pandas").fit(X, high(Y))


@each(MONITORS)
def test_predict_before_any_scan(subject):
    monitor = build(subject, RIDGE).fit(X, Y)
    with pytest.warns(NoScanWarning, match="do not mean that all is well") as caught:
        assert monitor.predict(X).tolist() == [0] * len(X)
    assert caught[0].filename == __file__
    monitor.predict(*draw(2))
    monitor.scan(*draw(2)).predict(X)


def test_a_fitted_model_that_a_refitter_would_train_from_scratch():
    with pytest.warns(TrainingWarning, match="FrozenEstimator"):
        LocalRefitRegressor(RIDGE, regions=[]).fit(X, Y)
    LocalRefitRegressor(FrozenEstimator(RIDGE), regions=[]).fit(X, Y)


def test_a_search_that_resets_the_fitted_models_in_its_grid():
    def search(model):
        grid, cv = {"estimator": [model]}, calibration_split(200, 100)
        GridSearchCV(build("detector"), grid, cv=cv, refit=False, error_score="raise").fit(X, Y)

    with pytest.warns(TrainingWarning, match=r"If a search or clone\(\) has reset"):
        search(RIDGE)
    search(FrozenEstimator(RIDGE))


def test_sound_models_that_are_weak_or_aim_elsewhere_raise_no_warning():
    rare = LogisticRegression(class_weight="balanced").fit(X_TRAIN, Y_TRAIN > 65)
    blind = Ridge().fit(X_TRAIN[:, 1:], Y_TRAIN)
    upper = GradientBoostingRegressor(loss="quantile", alpha=0.99, n_estimators=5)
    upper.fit(X_TRAIN, Y_TRAIN)
    for seed in range(2, 52):
        X, y = draw(seed, 40 + 5 * seed)
        ConformalScorer(rare).fit(X, y > 65)
        ConformalScorer(blind).fit(X[:, 1:], y)
        ConformalScorer(upper, conformity_score="under").fit(X, y)
