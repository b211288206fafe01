"""The metrics against scikit-learn's, their intervals, and the words for which way."""

import numpy as np
import pandas as pd
import pytest
from diagnosis.homes import homes, scanned
from sklearn import metrics
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import FixedThresholdClassifier

from skdrift import ScanIdentifier, SubpopulationDetector
from skdrift._diagnose import compare_metrics


def detect(before, after, **settings):
    return SubpopulationDetector(regions="shop", **settings).fit(*before).scan(*after).result_


def calls(seed, n=600, lean=0.0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"x": rng.normal(size=n).round(1), "shop": rng.integers(3, size=n)})
    return X, np.where(2 * X.x + lean > rng.logistic(size=n), "yes", "no")


def test_a_regressors_metrics_are_scikit_learns():
    X, y = homes(2)
    finder = scanned(X, y + 2 * (X.town == "Ash"))
    finding, rows = finder.result_.findings[0], (X.town == "Ash").to_numpy()
    truth, prediction = y[rows] + 2, finder.estimator_.predict(X[rows])
    assert {name: metric.after for name, metric in finding.metrics.items()} == pytest.approx(
        {
            "bias": np.mean(prediction - truth),
            "mae": metrics.mean_absolute_error(truth, prediction),
            "rmse": metrics.root_mean_squared_error(truth, prediction),
        }
    )
    bias, mae = finding.metrics["bias"], finding.metrics["mae"]
    assert bias.low < -2 < bias.high
    assert mae.low < mae.change < mae.after - mae.before  # corrected for the search
    text = " ".join(str(finder.result_).split())
    assert f"In region 0 the model predicts too low by {-bias.after:.2f}," in text
    assert "where it was right on average." in text and "A repair should help." in text
    with pytest.raises(TypeError):
        finding.metrics["bias"] = None


@pytest.mark.parametrize("threshold", [0.5, 0.2])
def test_a_classifiers_metrics_are_at_its_own_threshold(threshold):
    model = FixedThresholdClassifier(LogisticRegression(), threshold=threshold).fit(*calls(0))
    X, y = calls(2)
    result = detect(calls(1), (X, y), estimator=model)
    for group in (*result.groups, result.overall):
        rows = group.region.contains(X)
        truth, called = y[rows] == "yes", model.predict(X[rows]) == "yes"
        chance = model.predict_proba(X[rows])[:, 1]
        assert {name: metric.after for name, metric in group.metrics.items()} == pytest.approx(
            {
                "accuracy": metrics.accuracy_score(truth, called),
                "log_loss": metrics.log_loss(truth, chance),
                "bias": np.mean(chance - truth),
                "precision": metrics.precision_score(truth, called),
                "recall": metrics.recall_score(truth, called),
                "roc_auc": metrics.roc_auc_score(truth, chance),
            }
        )


def test_missed_positives_are_told_by_the_recall():
    model = LogisticRegression().fit(*calls(0))
    result = detect(calls(1, 1500), calls(2, 1500, lean=2.5), estimator=model)
    assert "misses more positives: recall 0." in " ".join(str(result).split())


def test_a_logged_chance_of_a_zero_or_one_is_a_classifiers():
    X, y = calls(0)
    rows = X.assign(logged=1 / (1 + np.exp(-2 * X.x))), (y == "yes") * 1
    found = detect(rows, rows, prediction="logged").overall.metrics
    assert found["recall"].after == pytest.approx(metrics.recall_score(rows[1], X.x > 0))


def test_scores_alone_have_no_metrics():
    X, errors = calls(0)[0], np.linspace(0, 1, 600)
    result = detect((X, errors), (X, 2 * errors), conformity_score="precomputed")
    assert result.overall.metrics == {} and result.findings[0].metrics == {}


@pytest.mark.parametrize(
    ("added", "words"),
    [
        (
            lambda X: np.random.default_rng(0).normal(0, 1.5, len(X)),
            "is noisier, with no lean. A repair is unlikely",
        ),
        (lambda X: 1.5 * X.unused, "errs both ways, with no lean. The errors follow the inputs"),
    ],
)
def test_noise_is_told_from_what_a_repair_could_learn(added, words):
    X, y = homes(2)
    result = scanned(X, y + added(X), regions=[lambda X: X.town == "Ash"]).result_
    assert words in " ".join(str(result).split())


@pytest.mark.parametrize("day_effect", [0.0, 1.0])
def test_intervals_cover_when_rows_come_in_days(day_effect):
    """400 groups of 10 days in each set. Counted by rows, two intervals in three would miss."""
    rng, shop, day = np.random.default_rng(0), np.arange(40_000) // 100, np.arange(40_000) // 10
    sets = [
        (
            pd.DataFrame({"shop": shop, "day": day + 4000 * side, "logged": 0.0}),
            side + day_effect * rng.normal(size=4000)[day] + rng.normal(size=40_000),
        )
        for side in (0, 1)
    ]
    groups = detect(*sets, prediction="logged", units="day" if day_effect else None).groups
    biases = [group.metrics["bias"] for group in groups]
    assert 0.92 <= np.mean([bias.low <= -1 <= bias.high for bias in biases]) <= 0.98


def test_units_in_both_sets_are_paired():
    rng, user = np.random.default_rng(0), np.arange(400) // 10
    X, level = pd.DataFrame({"user": user, "logged": 0.0, "x": 1.0}), rng.normal(0, 5, 40)[user]
    finder = ScanIdentifier(prediction="logged", units="user").fit(X, level + rng.normal(size=400))
    bias = compare_metrics(
        finder._calibration, finder._read_batch(X, level + rng.normal(size=400))
    )["bias"]
    assert bias.high - bias.low == pytest.approx(2 * 2.0 * np.sqrt(2 / 400), rel=0.3)
