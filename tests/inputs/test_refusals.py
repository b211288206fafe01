"""Tables that cannot be used are refused, at every verb, with the cause and the way out."""

import numpy as np
import pandas as pd
import pytest
from inputs.subjects import (
    BATCH,
    CALIBRATION,
    FIVE,
    MONITORS,
    WATCHERS,
    answer,
    build,
    clean,
    draw,
    each,
    first,
    output,
    run,
    target,
)
from sklearn.exceptions import NotFittedError

from skdrift.exceptions import InconclusiveWarning

NO_TABLE = {
    "repeated name": (lambda X: pd.concat([X, X.origin], axis=1), "named 'origin'. Rename or drop"),
    "flat numbers": (lambda X: X.load.to_numpy(), r"Expected 2D.*reshape\(-1, 1\)"),
    "Series of numbers": (lambda X: X.load, r"got Series.*to_frame"),
    "dict": (lambda X: X.to_dict("list"), r"got dict.*pandas\.DataFrame\(X\)"),
    "records": (lambda X: X.to_dict("records"), r"got list.*pandas\.DataFrame\(X\)"),
    "ragged": (lambda X: [*X.to_numpy().tolist()[1:], [1.0]], "rows of X differ in length"),
    "complex": (lambda X: np.ones((len(X), 4), complex), "Complex data not supported"),
    "a file's name": (lambda X: "batch.csv", "a frame or a list of texts as X, got str"),
}
OTHER_COLUMNS = {
    "renamed": (lambda X: X.rename(columns=str.upper), "lacks columns.*'load'.*Add or rename"),
    "missing": (lambda X: X.drop(columns="distance"), "(lacks|no) column.*'distance'.*Add"),
    "too narrow": (lambda X: X.to_numpy()[:, :3], "X has 3 features.*expecting 4.*same columns"),
}
OTHER_TYPES = {
    "text": (lambda X: X.assign(distance="far"), "'distance' held number.*'far'.*same type"),
    "dates": (lambda X: X.assign(distance=pd.Timestamp(0)), "'distance' held number.*datetime"),
}


def verbs(subject):
    """Everything that a fitted estimator can be asked about a table."""
    estimator, y = clean(subject)[0], target(subject, BATCH)
    yield lambda X: output(estimator, X)
    yield lambda X: (estimator.pvalues if subject == "scorer" else estimator.score)(X, y)
    if subject in MONITORS:
        yield estimator.predict_region
        yield lambda X: estimator.scan(X, y)
        yield lambda X: estimator.predict(X, y)


@each(FIVE)
@pytest.mark.parametrize(("form", "message"), NO_TABLE.values(), ids=NO_TABLE)
def test_what_is_no_table(subject, form, message):
    for verb in (lambda X: build(subject).fit(X, target(subject, BATCH)), *verbs(subject)):
        with pytest.raises(ValueError, match=message):
            verb(form(BATCH.X))


@each(FIVE)
@pytest.mark.parametrize(("form", "message"), OTHER_COLUMNS.values(), ids=OTHER_COLUMNS)
def test_other_columns_than_at_fit(subject, form, message):
    for verb in verbs(subject):
        with pytest.raises(ValueError, match=message):
            verb(form(BATCH.X))


@each(FIVE[1:])
@pytest.mark.parametrize(("form", "message"), OTHER_TYPES.values(), ids=OTHER_TYPES)
def test_a_column_of_another_type_than_at_fit(subject, form, message):
    for verb in verbs(subject):
        with pytest.raises(ValueError, match=message):
            verb(form(BATCH.X))


@each(FIVE)
def test_no_rows_or_no_columns(subject):
    y = target(subject, BATCH)
    with pytest.raises(ValueError, match=r"0 sample.*Check the filter"):
        build(subject).fit(BATCH.X[:0], y[:0])
    with pytest.raises(ValueError, match=r"0 feature.*Check the filter"):
        build(subject).fit(BATCH.X[[]], y)


@each(WATCHERS)
def test_an_empty_batch_is_refused_but_no_rows_can_be_placed(subject):
    with pytest.raises(ValueError, match="batch has 0 rows"):
        run(build(subject), CALIBRATION.X, CALIBRATION.y, BATCH.X[:0], [])
    assert output(clean(subject)[0], BATCH.X[:0]).shape == (0,)


@each(FIVE)
def test_use_before_fit(subject):
    with pytest.raises(NotFittedError, match="Call 'fit'"):
        output(build(subject), BATCH.X)


@each(MONITORS)
@pytest.mark.parametrize("n", [1, 8])
@pytest.mark.filterwarnings("ignore::skdrift.exceptions.InconclusiveWarning")
def test_a_tiny_batch_never_reads_as_all_is_well(subject, n):
    few = first(CALIBRATION, n)
    monitor = build(subject).fit(CALIBRATION.X[n:], CALIBRATION.y[n:]).scan(few.X, few.y)
    assert monitor.predict(few.X).tolist() == [0] * n
    assert str(monitor.result_).startswith(("Inconclusive", "Nothing was flagged, but"))


@each(["regressor", "classifier", "drop-in"])
@pytest.mark.parametrize("n", [1, 8])
def test_a_tiny_batch_leaves_the_base_model_as_it_is(subject, n):
    few = first(BATCH, n)
    refitter = build(subject).fit(few.X, target(subject, few))
    assert refitter.regions_ == []
    np.testing.assert_array_equal(refitter.predict(BATCH.X), refitter.estimator_.predict(BATCH.X))


@each(MONITORS)
def test_sets_too_small_to_reach_alpha_say_so(subject):
    before, after = first(CALIBRATION, 2), first(BATCH, 3)
    monitor = build(subject).fit(before.X, before.y)
    with pytest.warns(InconclusiveWarning, match="rows.*reach alpha=0.05"):
        monitor.predict(after.X, after.y + 100)
    with pytest.warns(InconclusiveWarning):
        assert str(monitor.scan(after.X, after.y + 100).result_).startswith("Inconclusive")


def test_too_few_permutations_to_reach_alpha_say_so():
    finder, _ = answer("identifier", n_permutations=9)  # the batch as a whole is still flagged
    assert "n_permutations=9 is too few" in str(finder.result_)
    calm = draw(3, changed=False)
    with pytest.warns(InconclusiveWarning, match="n_permutations=9 is too few.*at least"):
        finder.predict(calm.X, calm.y)
