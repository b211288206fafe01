"""Logged predictions, and rows in time order with no ``time``."""

import warnings

import numpy as np
import pytest
from refit.logs import Line, Odds, draw_labels, forward, large, make_log
from sklearn.linear_model import Ridge

from skdrift import LocalRefitClassifier
from skdrift.exceptions import DependenceWarning, SkdriftWarning

X, DAY, Y = make_log(0)
UNDATED = X.drop(columns="date")
P = Odds().predict_proba(X)[:, 1]
LABELS = draw_labels(X, 4 * large(X))
NAMED = np.array(["stay", "churn"])[LABELS]


def across_folds(model, *kind, **parameters):
    return forward(model, *kind, time=None, cv=3, max_regions=1, **parameters)


@pytest.mark.parametrize("make", [forward, across_folds])
def test_logged_predictions_are_repaired_as_their_model_is(make):
    table, y = X if make is forward else UNDATED, Y + 3 * large(X)
    logged = table.assign(forecast=Line().predict(X))
    fixed = make(None, prediction="forecast").fit(logged, y)
    assert list(map(str, fixed.regions_)) == ["size > 8"]
    np.testing.assert_array_equal(fixed.predict(logged), make(Line()).fit(table, y).predict(table))
    with pytest.raises(ValueError, match="no column 'forecast'"):
        fixed.predict(table)


def test_a_local_model_of_logged_predictions_gets_the_inputs():
    logged = UNDATED.assign(forecast=Line().predict(X))
    fixed = across_folds(None, prediction="forecast", local_estimator=Ridge(), regions=[large])
    [local] = fixed.fit(logged, Y + 3 * large(X)).local_estimators_
    assert list(local.feature_names_in_) == ["size", "load"]


@pytest.mark.parametrize(
    ("columns", "y", "positive"),
    [({"p": P}, LABELS, 1), ({"p_stay": 1 - P, "p_churn": P}, NAMED, "churn")],
)
def test_logged_probabilities(columns, y, positive):
    logged = X.assign(**columns)
    fixed = forward(None, LocalRefitClassifier, prediction=list(columns), regions=[large])
    p = fixed.fit(logged, y).predict_proba(logged)[:, list(fixed.classes_).index(positive)]
    np.testing.assert_allclose(p[~large(X)], P[~large(X)])
    # A forward repair holds a part of the change back, in case the drift turns.
    assert 0.8 < (p - P)[large(X)].sum() / (LABELS - P)[large(X)].sum() < 1.05


def test_logged_classes():
    logged = UNDATED.assign(said=np.where(P > 0.5, "churn", "stay"))
    fixed = across_folds(None, LocalRefitClassifier, prediction="said", regions=[large])
    right = fixed.fit(logged, NAMED).predict(logged) == NAMED
    assert right[large(X)].mean() > 0.85 > 0.5 > (logged["said"] == NAMED)[large(X)].mean()


@pytest.mark.parametrize(
    ("refitter", "y", "message"),
    [
        (across_folds(Line(), prediction="p"), Y, "both an estimator and prediction"),
        (across_folds(None, prediction="q"), Y, "no column 'q'"),
        (across_folds(None, prediction=[]), Y, "Set prediction to"),
        (across_folds(None, prediction=["p", "load"]), Y, "names 2 columns"),
        (across_folds(None, prediction="gap"), Y, "missing in 20 rows"),
        (across_folds(None, prediction="text"), Y, "not numbers"),
        (across_folds(None, LocalRefitClassifier, prediction="p"), NAMED, "order of the classes"),
    ],
)
def test_bad_logged_predictions_are_named(refitter, y, message):
    with pytest.raises(ValueError, match=message):
        refitter.fit(UNDATED.assign(p=P, gap=np.where(DAY == 3, np.nan, P), text=NAMED), y)


def test_the_weather_of_a_few_days_is_no_region():
    def refits(seed, order):
        wind, luck = np.random.default_rng(seed).normal(size=(2, 84))[:, DAY]
        fixed = across_folds(Line()).fit(UNDATED.assign(wind=wind).iloc[order], (Y + luck)[order])
        return bool(fixed.regions_), "Evidence is counted in blocks" in str(fixed.summary_)

    orders = np.arange(len(Y)), np.random.default_rng(0).permutation(len(Y))
    in_order, shuffled = (np.sum([refits(seed, o) for seed in range(4)], axis=0) for o in orders)
    assert in_order[0] <= 1 < shuffled[0]
    assert (in_order[1], shuffled[1]) == (4, 0)


@pytest.mark.filterwarnings("ignore::skdrift.exceptions.DependenceWarning")
@pytest.mark.parametrize("key", ["size", "load"])
def test_a_table_sorted_by_an_input_is_not_taken_for_dependent(key):
    order, y = np.argsort(X[key].to_numpy()), Y + 3 * (X[key] > X[key].quantile(0.8)).to_numpy()
    fixed = across_folds(Line()).fit(UNDATED.iloc[order], y[order])
    assert fixed.regions_
    assert "Evidence is counted" not in str(fixed.summary_)


@pytest.mark.parametrize(
    ("change", "regions", "what"),
    [
        (3 * (DAY >= 56), "rules", "The region week > "),
        (DAY / 20 * large(X), [large], "correction"),
    ],
)
def test_leaning_on_a_clock_gives_a_warning(change, regions, what):
    with pytest.warns(DependenceWarning, match=f"{what}.* leans on week") as caught:
        fixed = across_folds(Line(), regions=regions).fit(UNDATED.assign(week=DAY // 7), Y + change)
    assert str(caught[0].message) in fixed.summary_.notes


def test_a_small_local_repair_of_a_classifier_is_silent():
    X = make_log(1, per_day=60)[0].drop(columns="date")
    corner = large(X) & (X["load"] > 0.75)
    fixed = across_folds(Odds(), LocalRefitClassifier, loss="auto", regions="rules")
    with warnings.catch_warnings():
        warnings.simplefilter("error", SkdriftWarning)
        assert fixed.fit(X, draw_labels(X, -6 * corner.to_numpy())).regions_
