"""Intervals and sets of labels: the min-score, its validity, and what it can still find."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax
from sklearn.linear_model import Ridge
from validity import rate_holds

from skdrift import ConformalScorer, ScanIdentifier, SubpopulationDetector
from skdrift.exceptions import LabelWarning

pytestmark = pytest.mark.filterwarnings("error::skdrift.exceptions.SkdriftWarning")

INF = np.inf


class FirstColumn:
    def predict(self, X):
        return X[:, 0]


class Stars:
    classes_ = np.array([1, 2, 3, 4, 5])

    def predict_proba(self, X):
        return softmax(-2 * (X[:, :1] - self.classes_) ** 2, axis=1)

    def predict(self, X):
        return X[:, 0].round().clip(1, 5)


class HardStars:
    classes_ = Stars.classes_
    predict = Stars.predict


def intervals(rng, n, changed=False, width=1.0):
    X = rng.uniform([1, 0], [5, 1], (n, 2))
    y = X[:, 0] + rng.normal(0, 0.5, n) * np.where(changed & (X[:, 1] > 0.75), 6, 1)
    low, high = y - rng.uniform(0, width, n), y + rng.uniform(0, width, n)
    return X, np.c_[low, np.where(rng.random(n) < 0.1, INF, high)]


def sets(rng, n, changed=False, width=1.0):
    X = rng.uniform([1, 0], [5, 1], (n, 2))
    y = (X[:, 0] + rng.normal(0, 0.5, n)).round().clip(1, 5)
    y = np.where(changed & (X[:, 1] > 0.75), (y + 1) % 5 + 1, y)
    return X, (y[:, None] == Stars.classes_) | (rng.random((n, 5)) < 0.12 * width)


WEAK = pytest.mark.parametrize(
    ("labels", "model", "draw"),
    [("interval", FirstColumn(), intervals), ("set", Stars(), sets)],
    ids=["interval", "set"],
)


def scores(model, X, y, **params):
    return ConformalScorer(model, **params).fit(X, y).conformity_scores(X, y)


@pytest.mark.parametrize(
    ("score", "expected"),
    [
        ("auto", [0, 2, 3, 0, 1, 4]),
        ("over", [-1, -5, 3, -5, -5, 4]),  # an open end ranks with the best there is
        ("under", [-1, 2, -9, -9, 1, -9]),
        (lambda y, prediction, X: (y - prediction) ** 2, [0, 4, 9, 0, 1, 16]),
    ],
)
def test_an_interval_gets_the_score_of_its_best_point(score, expected):
    y = [[9, 11], [12, 15], [1, 7], [-INF, INF], [11, INF], [-INF, 6]]
    found = scores(FirstColumn(), np.full((6, 1), 10), y, labels="interval", conformity_score=score)
    assert found.tolist() == expected


@pytest.mark.parametrize("model", [Stars(), HardStars()])
@pytest.mark.parametrize(
    "score", ["auto", "absolute", "under", lambda y, prediction, X: (y - X[:, 0]) ** 2]
)
def test_a_set_gets_the_least_of_its_members_exact_scores(model, score):
    X, allowed = sets(np.random.default_rng(0), 25, width=3)
    each = [scores(model, X, np.full(25, c), conformity_score=score) for c in Stars.classes_]
    expected = np.where(allowed, np.column_stack(each), INF).min(axis=1)
    found = scores(model, X, allowed, labels="set", conformity_score=score)
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("model", [Stars(), HardStars()])
def test_an_interval_of_classes_is_the_set_of_those_inside(model):
    X, y = intervals(np.random.default_rng(0), 50)
    y = np.c_[np.floor(y[:, 0]).clip(1, 5), np.ceil(y[:, 1]).clip(1, 5)]
    inside = (y[:, :1] <= Stars.classes_) & (y[:, 1:] >= Stars.classes_)
    np.testing.assert_array_equal(
        scores(model, X, y, labels="interval"), scores(model, X, inside, labels="set")
    )


def test_the_columns_of_a_frame_of_sets_go_by_the_names_of_the_classes():
    X, allowed = sets(np.random.default_rng(0), 50)
    reordered = pd.DataFrame(allowed, columns=Stars.classes_)[[3, 1, 5, 2, 4]]
    expected = scores(Stars(), X, allowed, labels="set")
    np.testing.assert_array_equal(scores(Stars(), X, reordered, labels="set"), expected)
    logged = Stars().predict_proba(X)
    np.testing.assert_array_equal(scores(None, logged, allowed, labels="set"), expected)


@pytest.mark.parametrize(
    ("labels", "y", "message"),
    [
        ("interval", [1, 2], "needs 2 columns"),
        ("interval", [[1, 2], [3, 2]], r"\[3.0, 2.0\] at position 1.*lower end first"),
        ("interval", [[1, np.nan], [1, 2]], "-inf or inf rather than NaN"),
        ("interval", [[INF, INF], [1, 2]], "not intervals"),
        ("set", [{1, 2}, {3}], "boolean matrix.*MultiLabelBinarizer"),
        ("set", [[1, 2], [3, 4]], "boolean matrix"),
        ("set", [[1, 0], [0, 1]], "one column for each of the 5 classes"),
        ("set", [[1, 0, 0, 0, 0], [0] * 5], "1 rows of y allow no class"),
        ("exact", [[1, 2], [3, 4]], "set labels='interval' or labels='set'"),
    ],
)
def test_malformed_weak_labels_are_refused(labels, y, message):
    with pytest.raises(ValueError, match=message):
        scores(Stars(), np.ones((2, 1)), y, labels=labels)


def test_no_model_is_trained_on_weak_labels():
    with pytest.raises(ValueError, match=r"cannot be trained.*Pass a fitted model"):
        scores(Ridge(), *intervals(np.random.default_rng(0), 9), labels="interval", prefit=False)


@WEAK
def test_pvalues_stay_uniform(labels, model, draw):
    rng = np.random.default_rng(1)
    scorer = ConformalScorer(model, labels=labels, random_state=0).fit(*draw(rng, 100_000))
    assert stats.kstest(scorer.pvalues(*draw(rng, 3000)), "uniform").pvalue > 0.001


@WEAK
@pytest.mark.parametrize("Scanner", [SubpopulationDetector, ScanIdentifier])
@pytest.mark.filterwarnings("ignore::skdrift.exceptions.LabelWarning")
def test_false_alarms_stay_within_alpha(Scanner, labels, model, draw):
    def alarm(seed):
        rng = np.random.default_rng(seed)
        scanner = Scanner(model, labels=labels, alpha=0.15, random_state=seed)
        return scanner.fit(*draw(rng, 120)).predict(*draw(rng, 120)).any()

    assert rate_holds(alarm, 0.15)


@WEAK
@pytest.mark.parametrize(
    ("Monitor", "least"), [(SubpopulationDetector, 0.45), (ScanIdentifier, 0.9)]
)
def test_a_planted_region_is_recovered(Monitor, least, labels, model, draw):
    def overlap(seed):
        rng = np.random.default_rng(seed)
        monitor = Monitor(model, labels=labels, random_state=seed).fit(*draw(rng, 1000))
        X, y = draw(rng, 1000, changed=True)
        flagged, planted = monitor.predict(X, y) == 1, X[:, 1] > 0.75
        return (flagged & planted).sum() / (flagged | planted).sum()

    assert np.median([overlap(seed) for seed in range(3)]) > least


@WEAK
@pytest.mark.parametrize("Watcher", [ConformalScorer, SubpopulationDetector, ScanIdentifier])
@pytest.mark.parametrize(("width", "words"), [(0.1, "sharper.*false alarm"), (3, "weaker.*hide")])
def test_labels_that_are_not_comparably_weak_warn(Watcher, width, words, labels, model, draw):
    rng = np.random.default_rng(4)
    watcher = Watcher(model, labels=labels, random_state=0).fit(*draw(rng, 200))
    verb = watcher.pvalues if Watcher is ConformalScorer else watcher.scan
    with pytest.warns(LabelWarning, match=f"not comparably weak.*{words}"):
        verb(*draw(rng, 200, width=width))
    if Watcher is not ConformalScorer:
        assert any("not comparably weak" in note for note in watcher.result_.notes)


def test_equal_widths_that_differ_by_rounding_are_comparably_weak():
    small, large = np.random.default_rng(5).random((2, 500, 1)) * [[[1]], [[1000]]]
    scorer = ConformalScorer(FirstColumn(), labels="interval")
    scorer.fit(small, small + np.array([-0.1, 0.2]))
    assert not scorer.conformity_scores(large, large + np.array([-0.1, 0.2])).any()
