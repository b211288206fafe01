"""The detector on tables that stay in their engine."""

import numpy as np
import pytest
from lazy.logs import ENGINES, broken, regression
from sklearn.cluster import KMeans

from skdrift import SubpopulationDetector

OLD, NEW = regression(20_000, 0), regression(20_000, 1, factor=1.3)


def detect(old, new, engine=None, **settings):
    detector = SubpopulationDetector(prediction="p", random_state=0, **settings)
    old, new = (engine(frame) if engine else frame for frame in (old, new))
    return detector.fit(old, "y").scan(new, "y").result_


def assert_alike(ours, theirs):
    assert [(str(g.region), g.kind, g.n_calibration, g.n_batch) for g in ours.groups] == [
        (str(g.region), g.kind, g.n_calibration, g.n_batch) for g in theirs.groups
    ]
    for name in ("error_before", "error_after"):
        expected = [getattr(group, name) for group in theirs.groups]
        assert [getattr(g, name) for g in ours.groups] == pytest.approx(expected, nan_ok=True)
    assert (ours.status, ours.overall.kind) == (theirs.status, theirs.overall.kind)


def test_groups_are_those_in_memory_with_the_rare_and_the_new(engine):
    old, new = OLD.copy(), NEW.copy()
    old.loc[:11, ["shop", "b"]] = new.loc[:7, ["shop", "b"]] = "rare", 0.0
    new.loc[8:19, ["shop", "b"]] = None, 0.0
    new.loc[:19, "y"] += 20
    ours, theirs = (detect(old, new, each, regions=["shop", "b"]) for each in (engine, None))
    assert_alike(ours, theirs)
    kinds = {str(finding.region): finding.kind for finding in ours.findings}
    assert kinds["shop = rare and b = 0"] == "degraded"
    assert kinds["shop is missing and b = 0"] == "unseen"
    assert kinds["shop = x and b = 0.9"] == "degraded"
    for group, twin in zip(ours.groups, theirs.groups, strict=True):
        if group.n_calibration:  # in memory, a new group meets only some of the calibration rows
            assert np.log(group.pvalue) == pytest.approx(np.log(twin.pvalue), rel=0.15, abs=0.3)


@pytest.mark.parametrize("settings", [{"tolerance": 0.5}, {"test": "mean"}, {"units": "user"}])
def test_the_other_tests_agree_too(settings):
    rng = np.random.default_rng(0)
    old, new = (frame.assign(user=rng.integers(3000, size=len(frame))) for frame in (OLD, NEW))
    new["y"] += 30 * (new["shop"] == "z")
    results = [detect(old, new, e, regions="shop", **settings) for e in (ENGINES["polars"], None)]
    assert_alike(*results)
    assert "shop = z" in [str(finding.region) for finding in results[0].findings]


def test_a_bad_day_is_one_unit():
    old, new = (
        frame.assign(day=np.arange(20_000) // 1000) for frame in (OLD, regression(20_000, 2))
    )
    new["day"] += 20
    new["y"] += 5 * (new["day"] == 25)
    assert detect(old, new, ENGINES["duckdb"], regions="shop", time="day").findings == ()


def test_the_automatic_groups_cover_every_row():
    result = detect(OLD, NEW, ENGINES["duckdb"])
    assert [g.n_batch for g in result.groups] == [
        g.region.contains(NEW).sum() for g in result.groups
    ]
    assert sum(group.n_batch for group in result.groups) == len(NEW)


def test_code_runs_on_dask_alone():
    regions = [broken, lambda frame: frame["a"] > 0]
    assert_alike(*(detect(OLD, NEW, each, regions=regions) for each in (ENGINES["dask"], None)))
    with pytest.raises(ValueError, match="cluster 0 is Python code"):
        detect(OLD.drop(columns="shop"), NEW, ENGINES["polars"], regions=KMeans(2))
