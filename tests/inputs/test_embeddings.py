"""Input that has no readable columns: raw text, sparse counts and images."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from inputs.subjects import build, each, run
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from skdrift import ScanIdentifier
from skdrift.regions import Balls

pytestmark = pytest.mark.filterwarnings("error::skdrift.exceptions.SkdriftWarning")

TOPICS = ["shoe heel lace sole", "coat wool hood zip", "ring gold gem clasp", "hat brim felt cap"]


def reviews(seed, changed):
    rng = np.random.default_rng(seed)
    topic, liked = rng.integers(0, 4, 100), rng.integers(0, 2, 100)
    texts = [
        " ".join([*rng.choice(TOPICS[k].split(), 8), ("poor", "good")[good]])
        for k, good in zip(topic, liked, strict=True)
    ]
    return texts, 2 * liked + rng.normal(0, 0.2, 100) + 3 * changed * (topic == 0), topic == 0


TRAIN, BEFORE, AFTER = reviews(0, False), reviews(1, False), reviews(2, True)
MODEL = make_pipeline(CountVectorizer(), Ridge()).fit(*TRAIN[:2])


def life(subject, form, model=MODEL, **params):
    estimator = build(subject, model, **params)
    return run(estimator, form(BEFORE[0]), BEFORE[1], form(AFTER[0]), AFTER[1])


def assert_finds_the_shoes(subject, out):
    if subject == "scorer":
        assert out[AFTER[2]].max() < 0.01
    elif subject == "regressor":
        assert abs(out - AFTER[1]).mean() < 0.3  # unrepaired, it is 0.9
    else:
        assert np.mean(out == AFTER[2]) > 0.9


@each(["scorer", "detector", "identifier", "regressor"])
def test_raw_text_gives_one_answer_in_any_container(subject):
    regions = Balls(metric="cosine", transformer=CountVectorizer())
    if subject == "detector":
        regions = [lambda texts: np.array(["sole" in t or "lace" in t for t in texts])]
    params = {} if subject == "scorer" else {"regions": regions}
    out = life(subject, list, **params)
    assert_finds_the_shoes(subject, out)
    for form in (np.array, pd.Series, pl.Series):
        np.testing.assert_array_equal(life(subject, form, **params), out)


@each(["identifier", "regressor"])
def test_sparse_counts_are_searched_by_default(subject):
    assert_finds_the_shoes(subject, life(subject, MODEL[0].transform, MODEL[1], regions="auto"))


def test_raw_text_without_an_embedding_says_that_no_region_could_be_formed():
    finder = build("identifier", MODEL, regions="auto").fit(*BEFORE[:2]).scan(*AFTER[:2])
    assert "No region could be formed" in str(finder.result_)


class Flattening:
    def predict(self, images):
        return MODEL[1].predict(images.reshape(len(images), -1))


def test_images_need_a_transformer():
    def images(texts):
        return MODEL[0].transform(texts).toarray().reshape(-1, 3, 6)

    with pytest.raises(ValueError, match=r"3 dimensions.*Balls\(transformer="):
        life("identifier", images, Flattening(), regions="auto")
    balls = Balls(metric="cosine", transformer=lambda X: X.reshape(len(X), -1))
    assert_finds_the_shoes("identifier", life("identifier", images, Flattening(), regions=balls))


@pytest.mark.parametrize("metric", ["cosine", "euclidean"])
@pytest.mark.parametrize("with_text", [True, False])
def test_a_ball_in_an_embedding_is_described_by_words_and_never_by_coordinates(metric, with_text):
    rng = np.random.default_rng(0)
    projection = rng.normal(size=(18, 520))  # wider than the columns that are looked at
    columns = [f"e{j}" for j in range(520)]
    sets = []
    for texts, y, _ in (BEFORE, AFTER):
        X = pd.DataFrame(MODEL[0].transform(texts) @ projection, columns=columns)
        sets.append((X.assign(text=texts) if with_text else X, abs(y - MODEL.predict(texts))))
    balls = Balls(columns, metric=metric)
    finder = ScanIdentifier(regions=balls, conformity_score="precomputed", random_state=0)
    text = str(finder.fit(*sets[0]).scan(*sets[1]).regions_[0])
    place = r"within (cosine )?distance [\d.]{1,4} of a point in 520 dimensions"
    words = r'often says ("(shoe|heel|lace|sole)",? ){4}'
    assert re.fullmatch(rf"{words}\({place}\)" if with_text else place, text)
