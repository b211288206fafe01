"""What an engine computes, against what is computed in memory."""

import datetime as dt

import duckdb
import numpy as np
import pandas as pd
import pytest
from lazy.cases import REGIONS, SCORINGS, awkward, rows_inside, scored_in
from lazy.logs import ENGINES

from skdrift._lazy._open import _kind_of_log
from skdrift._stats.adjustment import explained_difference
from skdrift._stats.cluster_sums import mean_of
from skdrift._stats.ranks import savage_scores


def test_a_region_holds_the_same_rows_in_the_engine(engine):
    frame = awkward()
    for region, inside in zip(REGIONS, rows_inside(engine(frame)), strict=True):
        expected = region.contains(frame)
        assert 0 < expected.sum() < len(frame), region
        assert np.array_equal(inside, expected), region


@pytest.mark.filterwarnings("ignore::skdrift.exceptions.CalibrationWarning")
@pytest.mark.parametrize("name", SCORINGS)
def test_scores_and_metrics_are_those_in_memory(engine, name):
    ours, theirs = scored_in(engine, name)
    assert ours == pytest.approx(theirs, abs=1e-9)


def test_a_time_of_day_is_read_as_seconds():
    frame = pd.DataFrame({"t": [dt.time(0, 1), dt.time(2, 0, 30)], "y": 0.0})
    for native in (ENGINES["duckdb"](frame), ENGINES["polars"](frame)):
        query = _kind_of_log(native)(native, "y").query()
        drawn = query.draw(query.position() >= 0, {"t": query.number("t", "time")})
        assert drawn.values["t"].tolist() == [60, 7230]


def test_savage_scores_of_large_ties_have_a_closed_form():
    counts = np.array([5000, 1, 70, 900, 2, 1])
    listed = savage_scores(counts, counts.sum(keepdims=True))
    assert savage_scores(counts) == pytest.approx(listed, abs=1e-9)


def test_clusters_of_one_row_give_the_t_test():
    from scipy import stats

    values = np.random.default_rng(0).normal(0.3, size=30)
    expected = stats.ttest_1samp(values, 0, alternative="greater").pvalue
    assert mean_of(values, np.ones(30)).pvalue == pytest.approx(expected)


def test_the_explained_difference_is_that_of_a_weighted_regression():
    import statsmodels.api as sm

    rng = np.random.default_rng(0)
    labels, weights = rng.random(400) < 0.4, rng.uniform(0.2, 1, 400)
    covariates = rng.normal(size=(400, 2)) + labels[:, None]
    values = covariates @ [1, -0.3] + rng.normal(size=400)

    def coefficient(values, *columns):
        return sm.WLS(values, np.column_stack([labels, np.ones(400), *columns]), weights).fit()

    def part(values):
        return coefficient(values).params[0] - coefficient(values, covariates).params[0]

    found = explained_difference(values, labels, weights, covariates)
    assert found.value == pytest.approx(part(values))
    plain = coefficient(values).get_robustcov_results("HC0").bse[0] ** 2
    assert found.plain_variance == pytest.approx(plain)
    without = [
        explained_difference(values, labels, weights * (np.arange(400) != i), covariates).value
        for i in range(400)
    ]
    assert found.influence == pytest.approx(found.value - np.array(without), rel=0.2, abs=3e-4)


def test_duckdb_numbers_the_rows_of_parquet_files_in_parallel(tmp_path):
    for part, rows in enumerate([range(5), [], range(5, 12)]):
        pd.DataFrame({"y": np.array(rows, dtype=int)}).to_parquet(tmp_path / f"{part}.parquet")
    files = duckdb.read_parquet(str(tmp_path / "*.parquet"))
    assert _kind_of_log(files)(files, "y").starts == [0, 5, 5, 12]
    for native in (files, files.filter("y % 2 = 0"), files.order("y DESC"), files.limit(7)):
        query = _kind_of_log(native)(native, "y").query()
        drawn = query.draw(query.position() >= 0, {"position": query.position()})
        assert drawn.values["position"].tolist() == list(range(len(native)))
        assert drawn.frame["y"].to_pylist() == [y for (y,) in native.fetchall()]
