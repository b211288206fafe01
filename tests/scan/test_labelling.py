"""Which rows of a region ``suggest_samples`` prefers. test_findings.py has the order of regions."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from sklearn.feature_extraction.text import CountVectorizer

from skdrift import ScanIdentifier
from skdrift.regions import Balls, Segments


def rows(rng, n):
    return pd.DataFrame({"shop": rng.choice(["P", "Q", "R"], n), "x": rng.random(n)})


def scanned(baseline, calibration=None, factor=lambda X: 4, n=900):
    """Shop P's errors are multiplied by ``factor`` in the batch."""
    rng = np.random.default_rng(0)
    old, new = rows(rng, n) if calibration is None else calibration, rows(rng, n)
    errors = rng.exponential(size=n) * np.where(new["shop"] == "P", factor(new), 1)
    finder = ScanIdentifier(
        regions=Segments("shop"), baseline=baseline, conformity_score="precomputed", random_state=0
    )
    finder.fit(old, rng.exponential(size=len(old))).scan(new, errors)
    assert list(map(str, finder.regions_)) == ["shop = P"]
    return finder


@pytest.fixture(scope="module")
def finders():
    def steep(X):
        return np.where(X["x"] > 0.75, 40, 2)

    return {baseline: scanned(baseline, factor=steep) for baseline in ("local", "global")}


POOL = pd.DataFrame({"shop": "P", "x": np.linspace(0, 1, 2000)})


def test_large_errors_draw_the_labels_in_a_hard_region_and_not_in_a_degraded_one(finders):
    local, hard = (POOL["x"][finders[b].suggest_samples(POOL, 100)] for b in ("local", "global"))
    assert (hard > 0.75).mean() > 0.45
    assert 0.17 < (local > 0.75).mean() < 0.33


def test_labels_are_spread_more_evenly_than_by_chance(finders):
    chosen = POOL["x"][finders["local"].suggest_samples(POOL, 100)]
    gaps = np.diff(np.sort(chosen))
    assert gaps.std() / gaps.mean() < 0.7  # it is 1 for uniform draws


def test_a_hard_region_gets_labels_where_calibration_had_no_rows():
    old = rows(np.random.default_rng(1), 900).query("not (shop == 'P' and 0.4 < x < 0.6)")
    chosen = POOL["x"][scanned("global", old).suggest_samples(POOL, 10)]
    assert chosen.between(0.4, 0.6).mean() >= 0.6


def test_a_common_value_gets_more_labels_than_a_rare_one(finders):
    pool = pd.DataFrame({"shop": "P", "x": [0.5] * 900 + [0.1, 0.9] * 50})
    assert (pool["x"][finders["local"].suggest_samples(pool, 50)] == 0.5).sum() > 35


@pytest.mark.parametrize("baseline", ["local", "global"])
def test_asking_for_more_only_adds_rows(finders, baseline):
    pool = rows(np.random.default_rng(2), 300)
    every = finders[baseline].suggest_samples(pool, 300).tolist()
    assert sorted(every) == list(range(300))
    for n in (0, 1, 30):
        assert finders[baseline].suggest_samples(pool, n).tolist() == every[:n]
    copy = pickle.loads(pickle.dumps(finders[baseline]))
    assert copy.suggest_samples(pl.from_pandas(pool), 30).tolist() == every[:30]


@pytest.mark.parametrize("baseline", ["local", "global"])
@pytest.mark.parametrize("x", [0.5, np.nan, [np.inf, -np.inf, 1e300, 0.5] * 5])
def test_equal_missing_and_huge_values_are_all_handed_out(finders, baseline, x):
    pool = pd.DataFrame({"shop": ["P"] * 20, "x": x})
    assert sorted(finders[baseline].suggest_samples(pool, 20)) == list(range(20))


def test_only_a_bounded_sample_of_the_batch_is_kept():
    old = rows(np.random.default_rng(1), 300)
    small, large = (len(pickle.dumps(scanned("global", old, n=n))) for n in (10_000, 40_000))
    assert large < 1.1 * small


@pytest.mark.parametrize("form", ["sparse", "text", "images", "places"])
def test_any_input_that_can_be_scanned_can_be_chosen_from(form):
    rng = np.random.default_rng(0)
    X = rng.random((600, 2))
    is_bad = X[:, 0] > 0.7
    errors = rng.exponential(size=600) * np.where(is_bad & (np.arange(600) >= 300), 9, 1)
    X, regions = {
        "sparse": (sparse.csr_array(X), [lambda X: X.toarray()[:, 0] > 0.7]),
        "text": (
            [f"{'bad ' * 3 * bad}item n{i % 7}" for i, bad in enumerate(is_bad.tolist())],
            Balls(metric="cosine", transformer=CountVectorizer()),
        ),
        "images": (X.reshape(-1, 2, 1), [lambda X: X[:, 0, 0] > 0.7]),
        "places": (np.where(X < 0.02, np.nan, X), Balls(metric="haversine")),
    }[form]
    finder = ScanIdentifier(
        regions=regions, baseline="global", conformity_score="precomputed", random_state=0
    )
    finder.fit(X[:300], errors[:300]).scan(X[300:], errors[300:])
    chosen = finder.suggest_samples(X, 30)
    assert len(set(chosen)) == 30
    assert finder.predict(X)[chosen].all()
