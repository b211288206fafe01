"""Conformity scores, from a model and from its logged output."""

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier

from skdrift import ConformalScorer
from skdrift.exceptions import CalibrationWarning, LabelWarning

pytestmark = pytest.mark.filterwarnings("error::skdrift.exceptions.SkdriftWarning")

rng = np.random.default_rng(0)
X_TRAIN, X = rng.normal(size=(2, 300, 3))
CODES_TRAIN, CODES = ((x + rng.normal(size=x.shape)).argmax(axis=1) for x in (X_TRAIN, X))
PETS = np.array(["cat", "dog", "eel"])
MODEL = LogisticRegression().fit(X_TRAIN, PETS[CODES_TRAIN])
PROBA = MODEL.predict_proba(X)
LOSS = 1 - PROBA[np.arange(300), CODES]
TEN = DummyRegressor(strategy="constant", constant=10).fit([[0]], [0])


def scores(X, y, estimator=None, **params):
    return ConformalScorer(estimator, **params).fit(X, y).conformity_scores(X, y)


@pytest.mark.parametrize(
    ("score", "expected"),
    [
        ("auto", [3, 0, 2]),
        ("absolute", [3, 0, 2]),
        ("over", [3, 0, -2]),
        ("under", [-3, 0, 2]),
        ("precomputed", [7, 10, 12]),
        (lambda y, prediction, X: (y - prediction) ** 2 + X[:, 0], [10, 2, 7]),
    ],
)
def test_scores_of_a_regressor(score, expected):
    found = scores(np.array([[1], [2], [3]]), [7, 10, 12], TEN, conformity_score=score)
    assert found.tolist() == expected


def test_unsigned_integers_do_not_wrap_around():
    logged, y = np.array([[1], [200]], np.uint8), np.array([3, 100], np.uint8)
    assert scores(logged, y, conformity_score="over").tolist() == [-2, 100]


@pytest.mark.parametrize("classes", [PETS, np.array([30, -1, 7]), np.array(["10", "9", "007"])])
def test_a_classifier_loses_one_minus_the_probability_of_the_true_class(classes):
    model = LogisticRegression().fit(X_TRAIN, classes[CODES_TRAIN])
    np.testing.assert_allclose(scores(X, classes[CODES], model), LOSS)


def test_a_classifier_without_probabilities_has_the_zero_one_loss():
    model = RidgeClassifier().fit(X_TRAIN, CODES_TRAIN)
    np.testing.assert_array_equal(scores(X, CODES, model), model.predict(X) != CODES)


def test_the_absolute_error_of_a_classifier_is_that_of_its_expected_class():
    model = LogisticRegression().fit(X_TRAIN, CODES_TRAIN * 5)
    found = scores(X, CODES * 5, model, conformity_score="absolute")
    np.testing.assert_allclose(found, abs(PROBA @ [0, 5, 10] - CODES * 5))
    with pytest.raises(ValueError, match="needs numbers, but the classes are 'cat'"):
        scores(X, PETS[CODES], MODEL, conformity_score="absolute")


def test_dates_are_scored_in_seconds():
    promised = pd.to_datetime(["2024-01-01", "2024-01-05"])
    arrived = promised + pd.to_timedelta([1, -2], unit="h")
    logged = pd.DataFrame({"promised": promised})
    assert scores(logged, arrived, prediction="promised").tolist() == [3600, 7200]
    with pytest.raises(ValueError, match="numbers in the same unit"):
        scores(logged, [1.0, 2.0], prediction="promised")


def test_a_callable_gets_the_labels_and_the_table_as_the_user_gave_them():
    def loss(y, prediction, table):
        assert table is X
        return 1 - prediction[np.arange(len(y)), np.searchsorted(PETS, y)]

    np.testing.assert_allclose(scores(X, PETS[CODES], MODEL, conformity_score=loss), LOSS)


def test_a_callable_that_works_in_place_cannot_change_the_labels():
    y = np.array([7.0, 12.0])
    scores([[0], [0]], y, TEN, conformity_score=lambda y, p, X: np.subtract(y, p, out=y))
    assert y.tolist() == [7, 12]


@pytest.mark.parametrize(
    ("score", "message"),
    [
        (lambda y, p, X: np.mean(y - p), "one number for each row, not their mean"),
        (lambda y, p, X: y.astype(str), "one number for each row"),
        (lambda y, p, X: np.where(y > 8, np.nan, y), "NaN or infinite in 1 of 2 rows"),
    ],
)
def test_a_callable_must_give_a_number_for_each_row(score, message):
    with pytest.raises(ValueError, match=message):
        scores([[0], [0]], [7, 12], TEN, conformity_score=score)


def test_a_callable_can_score_several_targets():
    model = Ridge().fit(X_TRAIN, X_TRAIN[:, :2])
    found = scores(X, X[:, :2], model, conformity_score=lambda y, p, X: abs(y - p).max(axis=1))
    np.testing.assert_allclose(found, abs(model.predict(X) - X[:, :2]).max(axis=1))


@pytest.mark.parametrize(
    ("names", "order", "classes"),
    [
        (["p_eel", "p_cat", "p_dog"], [2, 0, 1], None),
        (["a", "b", "c"], [0, 1, 2], None),
        (["a", "b", "c"], [2, 0, 1], ["eel", "cat", "dog"]),
    ],
    ids=["by name", "sorted, as the labels bear out", "by classes"],
)
def test_logged_probabilities_are_matched_to_their_classes(names, order, classes):
    logged = pd.DataFrame(PROBA[:, order], columns=names)
    np.testing.assert_allclose(scores(logged, PETS[CODES], prediction=names, classes=classes), LOSS)


def test_logged_probabilities_in_an_unknown_order_are_not_guessed():
    with pytest.raises(ValueError, match=r"Cannot tell for sure.*Set classes"):
        scores(PROBA[:, ::-1], PETS[CODES], prediction=[0, 1, 2])
    with pytest.raises(ValueError, match=r"Cannot tell for sure.*Set classes"):
        scores(PROBA[CODES > 0], CODES[CODES > 0], prediction=[0, 1, 2])


def test_logged_probabilities_may_be_rounded():
    found = scores(PROBA.round(2), CODES, prediction=[0, 1, 2])
    np.testing.assert_allclose(found, LOSS, atol=0.0051)


def test_one_logged_probability_is_that_of_the_second_class():
    logged = [[0.9], [0.2]]
    for y, classes in [([1, 0], None), ([True, False], None), (["a", "b"], ["b", "a"])]:
        np.testing.assert_allclose(scores(logged, y, prediction=0, classes=classes), [0.1, 0.2])
    for y in (["yes", "no"], [2, 1], [1, -1]):
        with pytest.raises(ValueError, match="of which of the classes"):
            scores(logged, y, prediction=0)


@pytest.mark.parametrize("classes", [PETS, np.array([30, -1, 7])])
def test_logged_classes_have_the_zero_one_loss(classes):
    predicted = PROBA.argmax(axis=1)
    found = scores(pd.DataFrame({"p": classes[predicted]}), classes[CODES], prediction="p")
    np.testing.assert_array_equal(found, predicted != CODES)


def test_rounded_counts_are_numbers_and_codes_are_classes():
    rng = np.random.default_rng(1)
    predicted = rng.integers(0, 10, 500)
    counts = np.clip(predicted + rng.integers(-2, 3, 500), 0, 9)
    np.testing.assert_array_equal(scores(predicted[:, None], counts), abs(predicted - counts))
    codes = np.where(rng.random(500) < 0.3, rng.integers(0, 10, 500), predicted)
    np.testing.assert_array_equal(scores(predicted[:, None], codes), predicted != codes)


def test_a_column_whose_name_only_starts_like_the_prediction_is_a_feature():
    logged = pd.DataFrame({"model_prediction": [1.5, 2.5], "model_prediction_time": [9.0, 9.0]})
    assert scores(logged, [1.0, 1.0]).tolist() == [0.5, 1.5]


def test_a_class_that_the_model_never_saw_counts_as_wrong():
    scorer = ConformalScorer(MODEL).fit(X, PETS[CODES])
    with pytest.warns(LabelWarning, match=r"1 of the batch's 2 rows.*never saw \('fox'\)"):
        found = scorer.conformity_scores(X[:2], ["fox", PETS[CODES[1]]])
    np.testing.assert_allclose(found, [1, LOSS[1]])
    with pytest.raises(ValueError, match="Encode y in the same way"):
        scorer.conformity_scores(X, CODES)


def test_gaps_in_an_old_log_are_left_out_aloud_and_in_a_batch_refused():
    logged, y = np.array([[1.5], [np.nan], [2.5]]), [1.0, 50.0, 2.0]
    with pytest.warns(CalibrationWarning, match="1 of 3 calibration rows.*left out"):
        scorer = ConformalScorer().fit(logged, y)
    assert scorer.pvalues([[1.5]], [9.0]) < 1 / 3
    with pytest.raises(ValueError, match=r"prediction is missing.*1 of the batch's 3 rows"):
        scorer.pvalues(logged, y)


@pytest.mark.parametrize(
    ("logged", "params", "message"),
    [
        (pd.DataFrame({"x": [1, 2]}), {}, "no model and X has no column of predictions"),
        (pd.DataFrame({"x": [1, 2]}), {"prediction": "p"}, "prediction='p'. X has no column 'p'"),
        ([[3, -1], [2, 2]], {"prediction": [0, 1]}, "not class probabilities"),
        ([[3, -1], [2, 2]], {"prediction": [0, 1], "classes": [0, 1]}, "not between 0 and 1"),
        ([[1, 0], [0, 1]], {"prediction": [0, 1], "classes": [0, 1, 2]}, "for the 3 classes"),
    ],
)
def test_logged_output_that_cannot_be_read_is_refused(logged, params, message):
    with pytest.raises(ValueError, match=message):
        scores(logged, [0, 1], **params)


def test_classes_must_agree_with_the_model():
    with pytest.raises(ValueError, match="the model's own are"):
        scores(X, PETS[CODES], MODEL, classes=PETS[::-1])
