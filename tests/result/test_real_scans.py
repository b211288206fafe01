"""Results as the estimators make them: stored, shown and sent."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from result.cases import HOSTILE
from scipy import sparse
from sklearn.metrics.pairwise import haversine_distances

from skdrift import Result, ScanIdentifier, SubpopulationDetector
from skdrift.regions import Balls, Segments


def table(n, seed):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "lat": rng.uniform(30, 48, n),
            "lon": rng.uniform(-110, -75, n),
            "day": pd.Timestamp("2013-07-01") + pd.to_timedelta(rng.integers(0, 30, n), unit="D"),
            "wind": np.where(rng.random(n) < 0.1, np.nan, rng.gamma(2, 5, n)),
            HOSTILE[0]: rng.choice(HOSTILE, n),
        }
    )


def scanned(estimator, where, read=lambda X: X, n=600):
    """The result for a batch whose errors are far larger in ``where``."""
    before, after = table(n, 0), table(n, 1)
    errors = np.random.default_rng(2).exponential(size=(2, n))
    estimator.set_params(conformity_score="precomputed", random_state=0)
    estimator.fit(read(before), errors[0])
    return estimator.scan(read(after), errors[1] + 6 * where(after).to_numpy()).result_


def north_east(X):
    return (X["lat"] > 40) & (X["lon"] > -90)


def as_sparse(X):
    return sparse.csr_array(X[["lat", "lon"]].to_numpy() - [39, -92])


@pytest.mark.parametrize(
    ("regions", "where", "read"),
    [
        ("rules", lambda X: (X["day"] > "2013-07-20") & (X["lat"] > 36), pd.DataFrame),
        ("rules", lambda X: X["wind"].isna(), pd.DataFrame),
        (Segments(HOSTILE[0]), lambda X: X[HOSTILE[0]] == HOSTILE[3], pd.DataFrame),
        (Balls(["lat", "lon"], metric="haversine"), north_east, pd.DataFrame),
        (Balls(), north_east, pd.DataFrame),
        (Balls(metric="cosine"), north_east, lambda X: as_sparse(X).toarray()),
        (Balls(), north_east, as_sparse),
    ],
)
def test_a_reloaded_region_selects_the_same_rows(regions, where, read):
    result = scanned(ScanIdentifier(regions=regions, max_regions=1), where, read)
    loaded = Result.from_json(result.to_json())
    assert loaded == result == pickle.loads(pickle.dumps(result))
    fresh = read(table(3000, 3))
    rows = result.findings[0].region.contains(fresh)
    assert 0 < rows.mean() < 1
    assert (loaded.findings[0].region.contains(fresh) == rows).all()
    pyplot.close(loaded.plot("map", X=fresh).figure_)


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x,
        lambda x: x * 1e-9,
        lambda x: x + 1e6,
        lambda x: (x * 1e12).astype("int64"),
        lambda x: (x / 10).round(1),
    ],
    ids=["plain", "tiny", "offset", "huge", "tenths"],
)
def test_a_printed_rule_is_short_and_selects_the_rows_that_it_contains(convert):
    def read(X):
        return convert(X[["lat", "lon"]])

    result = scanned(ScanIdentifier(max_regions=1), north_east, read)
    region, fresh = result.findings[0].region, read(table(5000, 3))
    assert (fresh.eval(str(region), engine="python") == region.contains(fresh)).all()
    assert len(str(region)) < 50
    assert str(region) in str(result)


def test_a_ball_on_a_map_is_told_in_degrees_and_kilometres():
    balls = Balls(["lat", "lon"], metric="haversine")
    region = scanned(ScanIdentifier(regions=balls), north_east).findings[0].region
    words = re.match(r"within (\S+) km of lat = (\S+), lon = (\S+)", str(region))
    radius, *centre = map(float, words.groups())
    fresh = table(5000, 3)
    km = 6371 * haversine_distances(np.radians(fresh[["lat", "lon"]]), np.radians([centre]))[:, 0]
    clear = np.abs(km - radius) > 1  # the centre is printed to a hundredth of a degree
    assert (region.contains(fresh) == (km <= radius))[clear].all()


@pytest.mark.parametrize("level", HOSTILE)
def test_a_rule_names_the_users_level_as_it_is(level):
    detector = SubpopulationDetector(regions=HOSTILE[0])
    result = scanned(detector, lambda X: X[HOSTILE[0]] == level)
    region = Result.from_json(result.to_json()).findings[0].region
    assert str(region) == f"{HOSTILE[0]} = {level}"
    assert str(region) in str(result)
    assert "<script" not in result._repr_html_()
    fresh = table(100, 3)
    assert (region.contains(fresh) == (fresh[HOSTILE[0]] == level)).all()


@pytest.mark.parametrize("estimator", [ScanIdentifier(), SubpopulationDetector()])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_scan_of_two_rows_does_not_reassure(estimator):
    result = scanned(estimator, north_east, n=2)
    assert str(result).startswith("Inconclusive")
    assert Result.from_json(result.to_json()) == result
    assert re.search("<h1[^>]*>Inconclusive", result.to_html())


def test_a_scan_that_did_not_shuffle_says_how_to_get_a_null():
    X = np.random.default_rng(0).random((16_000, 1))
    before, after = np.random.default_rng(1).exponential(size=(2, len(X)))
    finder = ScanIdentifier(conformity_score="precomputed", random_state=0)
    with pytest.raises(ValueError, match="set n_permutations=199"):
        finder.fit(X, before).scan(X, after).result_.plot("null")
    result = finder.set_params(n_permutations=199).fit(X, before).scan(X, after).result_
    display = result.plot("null")
    pyplot.close(display.figure_)
    assert "of 199 shuffles" in display.ax_.get_title()


def test_the_report_of_a_million_rows_is_small_and_holds_none_of_them():
    def result_for(n):
        rng = np.random.default_rng(0)
        X = pd.DataFrame({"shop": rng.integers(0, 8, n), "account": 7_654_000_000 + np.arange(n)})
        before, after = rng.exponential(size=(2, n))
        detector = SubpopulationDetector(regions="shop", conformity_score="precomputed")
        return detector.fit(X, before).scan(X, after * np.where(X["shop"] == 3, 2, 1)).result_

    small, large = result_for(10_000), result_for(1_000_000)
    assert large.overall.n_batch == 1_000_000
    for write in (Result.to_html, Result.to_json, pickle.dumps):
        assert len(write(large)) < min(1_000_000, 1.3 * len(write(small)))
    assert not re.search(r"7654\d{6}\b", large.to_html() + large.to_json())


@pytest.mark.parametrize("first", [3, 6, 8])
def test_a_threshold_reads_right_in_single_precision(first):
    rng = np.random.default_rng(0)
    tenths, (before, after) = rng.integers(0, 10, 600), rng.exponential(size=(2, 600))
    X = pd.DataFrame({"x": (tenths / 10).astype("float32")})
    finder = ScanIdentifier(conformity_score="precomputed", max_size=0.9, random_state=0)
    region = finder.fit(X, before).scan(X, after + 5 * (tenths >= first)).regions_[0]
    assert (region.contains(X) == (tenths >= first)).all()
    assert (X.eval(str(region), engine="python") == (tenths >= first)).all()
