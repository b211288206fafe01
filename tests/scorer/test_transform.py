"""The scorer as a transformer, alone and in a Pipeline."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.pipeline import make_pipeline

from skdrift import ConformalScorer, SubpopulationDetector
from skdrift.exceptions import SkdriftWarning

pytestmark = pytest.mark.filterwarnings("error::skdrift.exceptions.SkdriftWarning")

rng = np.random.default_rng(0)
X_TRAIN, X, X_BATCH = rng.normal(size=(3, 300, 2))
Y_TRAIN, Y, Y_BATCH = (x[:, 0] + rng.normal(0, 0.5, 300) for x in (X_TRAIN, X, X_BATCH))
Y_BATCH = np.where(X_BATCH[:, 1] > 0, -Y_BATCH, Y_BATCH)
MODEL = Ridge().fit(X_TRAIN, Y_TRAIN)


def frame(X):
    return pd.DataFrame(X, columns=["a", "b"], index=np.arange(len(X))[::-1] // 2)


def grades(y):
    return np.array(["poor", "fair", "good"])[np.digitize(y, [-0.5, 0.5])]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.csr_matrix])
def test_an_array_gains_a_last_column(form):
    out = ConformalScorer(MODEL).fit(form(X), Y).transform(form(X))
    assert type(out) is type(form(X))
    np.testing.assert_allclose(sparse.csr_array(out).toarray(), np.c_[X, MODEL.predict(X)])


def test_a_frame_keeps_its_index_and_its_extra_columns():
    model, table = Ridge().fit(frame(X_TRAIN), Y_TRAIN), frame(X).assign(shop="north")
    scorer = ConformalScorer(model).fit(table, Y)
    expected = table.assign(model_prediction=model.predict(frame(X)))
    pd.testing.assert_frame_equal(scorer.transform(table), expected)
    assert list(scorer.get_feature_names_out()) == list(expected)


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")  # scikit-learn before 1.9
def test_a_polars_frame_stays_one_and_gains_a_column_for_each_class():
    model = LogisticRegression().fit(frame(X_TRAIN), grades(Y_TRAIN))
    table = pl.from_pandas(frame(X))
    out = ConformalScorer(model).fit_transform(table, grades(Y))
    assert isinstance(out, pl.DataFrame)
    assert out.columns[2:] == [f"model_probability_{c}" for c in ("fair", "good", "poor")]
    np.testing.assert_allclose(out[:, 2:].to_numpy(), model.predict_proba(frame(X)))


def test_a_series_of_texts_keeps_its_index():
    texts = pd.Series(["good film", "bad film"], index=[7, 3], name="review")
    model = make_pipeline(CountVectorizer(), Ridge()).fit(texts, [5, 1])
    scorer = ConformalScorer(model).fit(texts, [4, 2])
    expected = texts.to_frame("x0").assign(model_prediction=model.predict(texts))
    pd.testing.assert_frame_equal(scorer.transform(texts), expected)
    assert list(scorer.get_feature_names_out()) == list(expected)


def test_with_labels_it_returns_the_pvalues_too_but_fit_transform_does_not():
    scorer = ConformalScorer(MODEL)
    np.testing.assert_array_equal(scorer.fit_transform(X, Y), scorer.transform(X))
    out, pvalues = scorer.transform(X_BATCH, Y_BATCH)
    np.testing.assert_array_equal(out, scorer.transform(X_BATCH))
    np.testing.assert_array_equal(pvalues, scorer.pvalues(X_BATCH, Y_BATCH))


def test_set_output_names_the_columns_of_an_array():
    scorer = ConformalScorer(MODEL).set_output(transform="pandas").fit(X, Y)
    out, pvalues = scorer.transform(X, Y)
    assert list(out) == ["x0", "x1", "model_prediction"]
    assert isinstance(pvalues, np.ndarray)


def test_a_column_is_never_overwritten():
    model, table = Ridge().fit(frame(X_TRAIN), Y_TRAIN), frame(X).assign(model_prediction=0)
    with pytest.raises(ValueError, match="already has the column 'model_prediction'"):
        ConformalScorer(model).fit_transform(table, Y)


@pytest.mark.parametrize("form", [np.asarray, frame])
@pytest.mark.parametrize(
    ("model", "label"),
    [
        (Ridge(), np.asarray),
        (LogisticRegression(), grades),
        (LogisticRegression(), lambda y: y > 0),
        (LogisticRegression(), lambda y: np.where(y > 0, 10, 9)),
        (RidgeClassifier(), grades),
    ],
    ids=["numbers", "text classes", "booleans", "codes", "no probabilities"],
)
def test_a_pipeline_finds_what_its_last_step_finds_with_the_model(form, model, label):
    model.fit(form(X_TRAIN), label(Y_TRAIN))
    direct = SubpopulationDetector(model, random_state=0).fit(form(X), label(Y))
    pipe = make_pipeline(ConformalScorer(model), SubpopulationDetector(random_state=0))
    pipe.fit(form(X), label(Y))
    pipe[-1].scan(pipe[:-1].transform(form(X_BATCH)), label(Y_BATCH))
    assert pipe[-1].regions_
    assert pipe[-1].result_ == direct.scan(form(X_BATCH), label(Y_BATCH)).result_


def test_weak_labels_need_to_be_declared_on_the_last_step_only():
    before, after = (np.c_[y - 0.1, y + 0.1] for y in (Y, Y_BATCH))
    pipe = make_pipeline(
        ConformalScorer(MODEL), SubpopulationDetector(labels="interval", random_state=0)
    )
    assert pipe.fit(X, before).predict(X_BATCH, y=after)[X_BATCH[:, 1] > 0].mean() > 0.7
    with pytest.raises(ValueError, match="it has no scores"):
        pipe[0].pvalues(X_BATCH, after)


def test_a_setting_that_a_pipeline_makes_ineffective_warns():
    pipe = make_pipeline(ConformalScorer(MODEL, conformity_score="over"), SubpopulationDetector())
    with pytest.warns(SkdriftWarning, match="conformity_score has no effect"):
        pipe.fit(X, Y)
    make_pipeline(ConformalScorer(MODEL), SubpopulationDetector(conformity_score="over")).fit(X, Y)
