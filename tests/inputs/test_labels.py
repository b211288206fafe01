"""Every form of ``y`` gives the answer of its clean twin, or a message."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from inputs.subjects import (
    BATCH,
    BY_SEGMENTS,
    CALIBRATION,
    FIVE,
    MONITORS,
    WATCHERS,
    Line,
    Sign,
    assert_same,
    build,
    clean,
    each,
    run,
    target,
)

from skdrift.exceptions import LabelWarning

pytestmark = pytest.mark.filterwarnings(
    "error::skdrift.exceptions.SkdriftWarning",
    "error::RuntimeWarning",
    "ignore::sklearn.exceptions.DataConversionWarning",  # scikit-learn demands it of a regressor
)

FORMS = {
    "list": np.ndarray.tolist,
    "Series with another index": lambda y: pd.Series(y, index=np.arange(len(y))[::-1]),
    "nullable Series": lambda y: pd.Series(y).convert_dtypes(),
    "objects": lambda y: pd.Series(y, dtype=object),
    "one-column frame": lambda y: pd.DataFrame({"y": y}),
    "column vector": lambda y: y[:, None],
    "polars": pl.Series,
}


def holed(missing, form=list):
    return lambda y: form([*y[:5].tolist(), missing, *y[6:].tolist()])


NOT_ARRIVED = r"y is missing.* 1 of 300 rows, the first at position 5\. Leave out"
REFUSED = {
    "NaN": (holed(np.nan, np.array), NOT_ARRIVED),
    "None": (holed(None), NOT_ARRIVED),
    "NA": (holed(pd.NA, pd.array), NOT_ARRIVED),
    "null": (holed(None, pl.Series), NOT_ARRIVED),
    "masked": (lambda y: np.ma.array(y, mask=np.arange(300) == 5), NOT_ARRIVED),
    "NaN among text": (lambda y: holed(np.nan)(y.astype(str)), NOT_ARRIVED),
    "infinite": (holed(np.inf), r"infinit.*[Ll]eave th"),
    "too short": (lambda y: y[1:], "X has 300 rows and y has 299"),
    "several targets": (lambda y: np.c_[y, y], r"y has 2 columns\. (Watch a multi|Fit one)"),
    "ragged": (holed([1, 2]), "rows of y differ in length"),
    "a column's name": (
        lambda y: "price",
        r"y is a str.*one label for each row|no such column. Pass the labels",
    ),
    "none at all": (lambda y: None, r"y is None\. Pass the true labels"),
}


@each(FIVE)
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_form_gives_the_answer_of_its_clean_twin(subject, form):
    params = BY_SEGMENTS.get(subject, {})
    estimator = build(subject, **params)
    before, after = (form(target(subject, rows)) for rows in (CALIBRATION, BATCH))
    out = run(estimator, CALIBRATION.X, before, BATCH.X, after)
    assert_same((estimator, out), clean(subject, **params))


@each(FIVE)
@pytest.mark.parametrize(("form", "message"), REFUSED.values(), ids=REFUSED)
def test_labels_that_cannot_be_used_are_refused_in_either_set(subject, form, message):
    good = target(subject, CALIBRATION)
    for before, after in [(form(good), form(good)), (good, form(good))]:
        with pytest.raises(ValueError, match=message):
            run(build(subject), CALIBRATION.X, before, BATCH.X, after)


@each([*WATCHERS, "classifier"])
@pytest.mark.parametrize(
    ("classes", "form"),
    [
        (["no", "yes"], list),
        (["no", "yes"], lambda y: pd.Categorical(y, ["yes", "maybe", "no"])),
        ([False, True], np.asarray),
        ([False, True], lambda y: y.astype(int)),
        ([-3, 40], np.asarray),
        ([-3, 40], lambda y: y.astype(float)),
    ],
    ids=["text", "categorical", "booleans", "booleans as 0/1", "codes", "codes as floats"],
)
def test_classes_may_be_spelled_in_any_way(subject, classes, form):
    def with_classes(classes, form):
        estimator = build(subject, Sign(classes), **BY_SEGMENTS.get(subject, {}))
        spelled = np.array(classes)
        before, after = (form(spelled[1 * (rows.y > 0)]) for rows in (CALIBRATION, BATCH))
        return estimator, run(estimator, CALIBRATION.X, before, BATCH.X, after)

    found = with_classes(classes, form)
    assert_same(found, with_classes([0, 1], np.asarray))
    if subject == "classifier":
        assert set(found[0].predict(BATCH.X).tolist()) == set(classes)


@each([*WATCHERS, "classifier"])
def test_a_class_that_the_model_never_saw_is_named(subject):
    estimator, after = build(subject, Sign()), np.where(BATCH.hit, 2, BATCH.y > 0)
    with pytest.warns(LabelWarning, match=r"never saw.*2"):
        run(estimator, CALIBRATION.X, 1 * (CALIBRATION.y > 0), BATCH.X, after)
    if subject in MONITORS:
        assert estimator.regions_
        assert "never saw" in str(estimator.result_)


@each([*WATCHERS, "classifier"])
def test_labels_in_another_encoding_than_the_models_are_refused(subject):
    y = np.where(BATCH.y > 0, "yes", "no")
    with pytest.raises(ValueError, match=r"'no', 'yes'.*model's classes.*0, 1"):
        run(build(subject, Sign()), BATCH.X, y, BATCH.X, y)


@each([*WATCHERS, "regressor"])
def test_text_is_refused_for_a_regressor(subject):
    y = np.where(BATCH.y > 0, "yes", "no")
    with pytest.raises(ValueError, match=r"y must hold numbers.*'no'.*Convert"):
        run(build(subject, Line()), BATCH.X, y, BATCH.X, y)


@each(FIVE)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_prediction_that_is_not_a_number_is_refused(subject, bad):
    X = BATCH.X.assign(load=BATCH.X.load.mask(BATCH.X.index == 5, bad))
    if subject == "classifier":
        X = X.replace(np.inf, np.nan)
    with pytest.raises(ValueError, match=r"NaN.* infinite.*leave those rows out"):
        run(build(subject), CALIBRATION.X, target(subject, CALIBRATION), X, target(subject, BATCH))


@each(WATCHERS)
def test_a_precomputed_score_that_is_not_a_number_is_refused(subject):
    estimator = build(subject, estimator=None, conformity_score="precomputed")
    with pytest.raises(ValueError, match="precomputed score, is NaN or infinite in 1 of 300"):
        run(estimator, CALIBRATION.X, CALIBRATION.y, BATCH.X, holed(np.inf)(BATCH.y))
