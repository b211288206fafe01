"""The fast searches against plain ones, and the regions against the rows that were scored."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from skdrift._stats.criterion import Criterion
from skdrift._stats.ranks import Ranking
from skdrift._table import read_table
from skdrift.regions import Balls, Rules
from skdrift.regions._balls import _search as _ball_search
from skdrift.regions._balls._grid import BallGrid, _nearest_landmark
from skdrift.regions._rounding import roundest
from skdrift.regions._rules import _beam


def laid(family, X, most=0.5):
    search = family._search(read_table(X), np.random.default_rng(0))
    ones, n = np.ones(X.shape[0]), X.shape[0]
    return search, Criterion(ones, ones, 5, most * n, n, 0.5, search.dimension)


def mixed(n, rng):
    X = pd.DataFrame({"x": rng.normal(size=n), "k": rng.integers(12, size=n)})
    X["level"] = rng.choice(["a", "b", "c", "d", None], n)
    X["when"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(10**7, size=n), "s")
    X["flag"] = rng.random(n) < 0.4
    return X.assign(x=X["x"].mask(rng.random(n) < 0.1))


@pytest.mark.parametrize("family", [Rules(), Balls()], ids=["rules", "balls"])
@pytest.mark.parametrize("n", [200, 1500])
@pytest.mark.parametrize("seed", range(3))
def test_a_region_holds_the_rows_that_were_scored(family, n, seed):
    rng = np.random.default_rng(seed)
    X = mixed(n, rng)
    search, criterion = laid(family, X)
    evidence = rng.normal(size=n) + (X.iloc[:, seed].isna() | (X["when"] > "2024-04")) * X["flag"]
    found = search.best(evidence.to_numpy(), criterion)
    np.testing.assert_array_equal(found.region.contains(X), found.mask)
    assert 5 <= found.mask.sum() <= n / 2


@pytest.mark.parametrize("seed", range(5))
def test_rules_match_a_search_of_every_pair_of_thresholds(seed):
    rng = np.random.default_rng(seed)
    X = rng.integers(8, size=(1500, 3))
    evidence = rng.normal(size=1500) + 0.8 * ((X[:, 0] > rng.integers(3, 6)) & (X[:, 2] <= 2))
    search, criterion = laid(Rules(max_depth=2), X)
    halves = [(j, side) for j in range(3) for k in range(7) for side in (X[:, j] > k, X[:, j] <= k)]
    pairs = (a & b for (j, a), (k, b) in product(halves, halves) if j < k)
    best = max(pairs, key=lambda mask: criterion.of(evidence, mask, 2 * (np.log(4) + 1.5)))
    np.testing.assert_array_equal(search.best(evidence, criterion).mask, best)


def test_a_corner_that_no_single_column_shows():
    rng = np.random.default_rng(0)
    X = rng.random((4000, 8))
    corner = (X[:, 2] > 0.75) & (X[:, 5] > 0.75)
    # Each column's margin is flat.
    evidence = 12 * ((X[:, 2] > 0.75) - 0.25) * ((X[:, 5] > 0.75) - 0.25) / 9 + rng.normal(
        size=4000
    )
    search, criterion = laid(Rules(), X)
    found = search.best(evidence, criterion).mask
    assert (found & corner).sum() / (found | corner).sum() > 0.85


def test_thousands_of_levels_do_not_beat_a_real_rule():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"user": rng.integers(1500, size=12_000).astype(str), "x": rng.random(12_000)})
    search, criterion = laid(Rules(), X)
    found = search.best(rng.normal(size=12_000) + 0.25 * (X["x"] > 0.8).to_numpy(), criterion)
    assert [condition.column for condition in found.region.conditions] == ["x"]


@pytest.mark.parametrize("family", [Rules(), Balls()], ids=["rules", "balls"])
def test_each_column_of_evidence_gets_the_same_search(family, monkeypatch):
    rng = np.random.default_rng(0)
    search, criterion = laid(family, mixed(800, rng))
    evidence = rng.normal(size=(800, 7))
    together = search.maxima(evidence, criterion)
    monkeypatch.setattr(_beam, "_MANY_ROWS", 0)  # the path for one column of many rows
    apart = [search.maxima(column[:, None], criterion)[0] for column in evidence.T]
    np.testing.assert_allclose(together, apart, rtol=1e-4)


@pytest.mark.parametrize("most_climbed", [20_000, 0], ids=["all rows", "nearby rows"])
@pytest.mark.parametrize("seed", range(3))
def test_climbing_comes_close_to_the_exhaustive_search(seed, most_climbed, monkeypatch):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(1500, 2))
    evidence = rng.normal(size=1500) + (np.linalg.norm(X - X[0], axis=1) < 0.7)
    search, criterion = laid(Balls(), X, most=0.25)
    monkeypatch.setattr(_ball_search, "_MAX_CLIMBED_ROWS", most_climbed)
    climbed = search.best(evidence, criterion).statistic
    monkeypatch.setattr(_ball_search, "MAX_EXHAUSTIVE_ROWS", 1500)
    assert 0.98 <= climbed / search.best(evidence, criterion).statistic <= 1 + 1e-9


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_grid_sums_over_true_balls(form):
    rng = np.random.default_rng(0)
    points, values = rng.normal(size=(300, 3)), rng.normal(size=300)
    grid = BallGrid(form(points), rng)
    sizes, sums = grid.sums(np.column_stack([np.ones(300), values])).T
    for row, size, total in zip(grid.centre_rows[::7], sizes[::7], sums[::7], strict=True):
        nearest = np.argsort(np.linalg.norm(points - points[row], axis=1))[: int(size)]
        assert total == pytest.approx(values[nearest].sum())


@pytest.mark.parametrize("width", [2, 9])
def test_rows_go_to_their_nearest_landmark(width):
    points = 1e6 + np.random.default_rng(0).normal(size=(700, width))
    expected = np.linalg.norm(points[:, None] - points[:40], axis=2).argmin(axis=1)
    np.testing.assert_array_equal(_nearest_landmark(points, np.arange(700), points[:40]), expected)


@settings(deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2, unique=True)
)
def test_a_round_threshold_lies_in_its_gap(ends):
    low, high = sorted(ends)
    assert low <= roundest(low, high) < high


@pytest.mark.parametrize(
    ("low", "high", "expected"), [(1391, 1416, 1400), (0.4987, 0.5012, 0.5), (7, 8, 7), (-3, 2, 0)]
)
def test_thresholds_are_round(low, high, expected):
    assert roundest(low, high) == expected


def test_ranks_match_their_definitions():
    rng = np.random.default_rng(0)
    errors, strata = rng.integers(9, size=120).astype(float), rng.integers(3, size=120)
    ranking, reference = Ranking(errors), rng.random(120) < 0.5
    np.testing.assert_allclose(
        ranking.normal_scores(), stats.norm.ppf((stats.rankdata(errors) - 0.5) / 120)
    )
    assert ranking.in_top(20).sum() == pytest.approx(20)
    savage, places = ranking.savage_scores(strata), ranking.place_among(reference, strata)
    for row, (error, stratum) in enumerate(zip(errors, strata, strict=True)):
        own = np.sort(errors[strata == stratum])
        expected = np.cumsum(1 / np.arange(len(own), 0, -1))[own == error].mean() - 1
        assert savage[row] == pytest.approx(expected)
        others = errors[reference & (strata == stratum)]
        below = (others < error).sum() + (others == error).sum() / 2
        assert places[row] == pytest.approx((below + 0.5) / (len(others) + 1))
