"""The identifier on tables that stay in their engine."""

import pickle

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from lazy.logs import ENGINES, broken, errors, regression
from sklearn.linear_model import LinearRegression

from skdrift import Result, ScanIdentifier
from skdrift.exceptions import CalibrationWarning
from skdrift.regions import Balls

N = 40_000
OLD, NEW = regression(N, 0), regression(N, 1, factor=2.5)
RULE = "b > 0.7 and shop = x"
lazy = ENGINES["polars"]


def scan(old, new, engine=lazy, **settings):
    finder = ScanIdentifier(**{"prediction": "p", "random_state": 0, **settings})
    return finder.fit(engine(old), "y").scan(engine(new), "y").result_


def assert_measured_on_all_rows(finding, old, new):
    before, after = (errors(rows)[finding.region.contains(rows)] for rows in (old, new))
    assert (finding.n_calibration, finding.n_batch) == (len(before), len(after))
    assert finding.error_after == pytest.approx(after.mean())
    assert finding.error_before == pytest.approx(before.mean(), nan_ok=True)
    assert finding.metrics["rmse"].after == pytest.approx((after**2).mean() ** 0.5)


def test_every_engine_gives_the_same_finding_measured_on_all_rows():
    results = [scan(OLD, NEW, engine) for engine in ENGINES.values()]
    for result in results:
        (finding,) = result.findings
        assert (str(finding.region), finding.kind) == (RULE, "degraded")
        assert np.log(finding.pvalue) == pytest.approx(np.log(results[0].findings[0].pvalue))
        assert_measured_on_all_rows(finding, OLD, NEW)
        assert_measured_on_all_rows(result.overall, OLD, NEW)
        assert "of the 80,000 rows, and tested on the others" in " ".join(result.notes)
    assert Result.from_json(result.to_json()) == result
    assert RULE.replace(">", "&gt;") in result.to_html()


def test_a_small_lazy_table_gives_what_its_rows_give_in_memory(engine):
    old, new = OLD[:400], NEW[:400]
    finder = ScanIdentifier(prediction="p", random_state=0)
    expected = finder.fit(old.drop(columns="y"), old["y"]).scan(new, new["y"]).result_
    assert scan(old, new, engine) == expected


@pytest.mark.parametrize("small", ["calibration", "batch"])
def test_one_set_may_be_in_memory(small):
    finder = ScanIdentifier(prediction="p", random_state=0)
    old, new = (OLD[:5000], NEW) if small == "calibration" else (OLD, NEW[:5000])
    if small == "calibration":
        finder.fit(old.drop(columns="y"), old["y"].to_numpy()).scan(duckdb.from_df(new), "y")
    else:
        finder.fit(duckdb.from_df(old), "y").scan(new, new["y"])
    assert list(map(str, finder.regions_)) == [RULE]
    assert_measured_on_all_rows(finder.result_.findings[0], old, new)


def test_the_other_rows_see_a_rise_that_the_sample_leaves_in_doubt():
    new = regression(N, 2, factor=1.07, where=lambda frame: frame["a"] == frame["a"])
    result = scan(OLD, new)
    assert [finding.kind for finding in result.findings] == ["everywhere"]
    assert scan(OLD, new, tolerance=0.1).findings == ()


@pytest.mark.slow
def test_most_of_a_slight_rise_everywhere_is_no_region():
    """The samples often propose such a part, and its rise is real. A rate of 0.05 is allowed."""
    kinds = []
    for seed in range(30):
        old = regression(60_000, 100 + seed)
        new = regression(60_000, 300 + seed, 1.07, lambda frame: frame["a"] == frame["a"])
        kinds += [finding.kind for finding in scan(old, new, random_state=seed).findings]
    assert kinds.count("degraded") <= 2


def test_a_harder_mix_is_no_finding():
    result = scan(OLD, regression(N, 3, shift=0.5))
    assert result.overall.error_after > 1.15 * result.overall.error_before
    assert result.status != "worse"


def test_a_rare_level_is_found():
    def with_kiosks(seed, factor):
        frame = regression(200_000, seed)
        rare = np.random.default_rng(seed).random(len(frame)) < 0.001  # two rows of the sample
        noise = (frame["y"] - frame["p"]) * np.where(rare, factor, 1)
        return frame.assign(shop=frame["shop"].mask(rare, "kiosk"), y=frame["p"] + noise)

    old, new = with_kiosks(4, 1), with_kiosks(5, 4)
    (finding,) = scan(old, new).findings
    assert (str(finding.region), finding.kind) == ("shop = kiosk", "degraded")
    assert_measured_on_all_rows(finding, old, new)


def test_a_few_very_large_errors_are_found(monkeypatch):
    monkeypatch.setattr("skdrift._lazy._open.SAMPLE_ROWS", 8000)
    old, new = regression(200_000, 6), regression(200_000, 7)
    wild = new.index[broken(new)][::200]  # about two rows of the sample
    new.loc[wild, "y"] += 500
    result = scan(old, new)
    assert result.findings[0].region.contains(new)[wild].mean() > 0.8
    assert result.findings[0].n_batch < 0.2 * len(new)


def test_a_rare_class_is_found():
    def fraud(seed, missed):
        frame, rng = regression(200_000, seed), np.random.default_rng([seed, 1])
        y = rng.random(len(frame)) < 0.002  # four rows of the sample
        caught = y & ~(missed & (frame["shop"] == "x"))
        return frame.assign(y=y, p=np.where(caught, rng.beta(6, 2, len(y)), rng.beta(1, 9, len(y))))

    old, new = fraud(8, False), fraud(9, True)
    result = scan(old, new, classes=[False, True])
    assert str(result.findings[0].region) == "shop = x"
    found = new[new["y"] & (new["shop"] == "x")]
    assert result.findings[0].metrics["recall"].after == pytest.approx((found["p"] > 0.5).mean())


def test_a_new_level_is_unseen():
    new = regression(N, 10, factor=3, where=lambda frame: frame["b"] > 0.85)
    new.loc[new["b"] > 0.85, ["shop", "b"]] = "new", 0.5
    (finding,) = scan(OLD, new).findings
    assert (str(finding.region), finding.kind, finding.n_calibration) == ("shop = new", "unseen", 0)


def in_days(seed, factor=1.0, days=30):
    """Each day has its own level of error, and its own weather."""
    frame, rng = regression(N, seed, factor), np.random.default_rng([seed, 2])
    day = np.arange(N) * days // N
    noise = (frame["y"] - frame["p"]) * rng.lognormal(0, 0.25, days)[day]
    when = pd.Timestamp("2025-01-01") + pd.to_timedelta(seed * days + np.arange(N) * days / N, "D")
    weather = rng.normal(size=days)[day]
    return frame.assign(y=frame["p"] + noise, when=when.floor("s"), weather=weather)


@pytest.mark.parametrize("how", ["time", "units", "order"])
def test_evidence_is_counted_in_days(how):
    old, quiet, new = in_days(0), in_days(1), in_days(2, factor=3)
    settings = {"time": {"time": "when"}, "units": {"units": "when"}, "order": {}}[how]
    for frame in (old, quiet, new):
        frame["when"] = frame["when"].dt.strftime("%F") if how == "units" else frame["when"]
    result = scan(old, quiet, **settings)
    assert result.status == "no_evidence"
    mae = result.overall.metrics["mae"]
    assert mae.high - mae.low > 0.12 * mae.before  # independent rows would give 0.03
    assert str(scan(old, new, ENGINES["duckdb"], **settings).findings[0].region) == RULE


def test_balls_and_the_global_baseline_and_no_test():
    new = regression(N, 11, factor=3, where=lambda frame: frame["a"].abs() < 0.3)
    ball = scan(OLD, new, regions=Balls(features=["a"])).findings[0]
    assert np.mean(ball.region.contains(new) == (new["a"].abs() < 0.3)) > 0.9
    assert_measured_on_all_rows(ball, OLD, new)
    hard = scan(OLD, regression(N, 12), baseline="global").findings[0]
    assert hard.kind == "hard" and str(hard.region).startswith("a > ")
    untested = scan(OLD, NEW, alpha=None)
    assert untested.status == "untested" and str(untested.findings[0].region) == RULE


def test_dask_scores_a_model_by_partition_and_the_others_say_what_to_do():
    old, new = (frame.rename(columns={"p": "signal"}) for frame in (OLD, NEW))
    model = LinearRegression().fit(old[["signal"]], old["signal"])
    (finding,) = scan(old, new, ENGINES["dask"], estimator=model, prediction=None).findings
    assert str(finding.region) == RULE
    assert finding.error_after == pytest.approx(errors(NEW)[broken(NEW)].mean())
    with pytest.raises(ValueError, match=r"Log its predictions .* or pass a Dask DataFrame"):
        ScanIdentifier(model).fit(lazy(old), "y")
    with pytest.raises(ValueError, match="cannot be trained there"):
        ScanIdentifier(LinearRegression()).fit(ENGINES["dask"](old), "y")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"conformity_score": lambda y, p, X: y - p}, "Add each row's score as a column"),
        ({"labels": "interval"}, "Weak labels cannot"),
        ({"regions": [broken]}, "region broken is Python code"),
        ({"regions": Balls(transformer=np.asarray)}, "region of Balls is Python code"),
        ({"prediction": "q"}, "no column 'q'"),
    ],
)
def test_what_an_engine_cannot_compute_is_refused_at_fit(settings, message):
    with pytest.raises(ValueError, match=message):
        ScanIdentifier(**{"prediction": "p", **settings}).fit(lazy(OLD), "y")


def test_one_bad_row_is_never_passed_over(engine):
    finder = ScanIdentifier(prediction="p", random_state=0)
    with pytest.warns(CalibrationWarning, match="1 of 40,000 calibration rows"):
        finder.fit(engine(OLD.assign(p=OLD["p"].mask(OLD.index == 7, np.inf))), "y")
    assert finder._calibration.log.n_rows == N - 1
    for name, message in (("y", "'y' is missing or infinite in 1 of"), ("p", "in 1 of the batch")):
        with pytest.raises(ValueError, match=message):
            finder.scan(engine(NEW.assign(**{name: NEW[name].mask(NEW.index == 7)})), "y")
    with pytest.raises(ValueError, match=r"lacks columns .* 'shop'"):
        finder.scan(engine(NEW.drop(columns="shop")), "y")
    with pytest.raises(ValueError, match="Got y='label', but X has no such column"):
        finder.scan(engine(NEW), "label")


def test_a_calibration_table_that_changed_is_refused_and_cannot_be_pickled():
    connection = duckdb.connect()
    connection.from_df(OLD).create("old")
    finder = ScanIdentifier(prediction="p", random_state=0).fit(connection.table("old"), "y")
    with pytest.raises(TypeError, match="Store result_ with to_json"):
        pickle.dumps(finder)
    connection.execute("DELETE FROM old WHERE b = 0")
    with pytest.raises(ValueError, match="had 40,000 rows when it was first read"):
        finder.scan(lazy(NEW), "y")


def test_the_other_verbs_answer_for_every_row(engine):
    finder = ScanIdentifier(prediction="p", random_state=0).fit(lazy(OLD), "y")
    assert np.array_equal(finder.predict(engine(NEW), "y"), broken(NEW))
    if engine is lazy:
        assert np.array_equal(finder.scan(lazy(NEW), "y").predict(lazy(OLD)), broken(OLD))
        assert finder.score(lazy(NEW), "y") > 3


def test_a_column_that_polars_cannot_compare_is_named():
    def with_tags(frame):
        return lazy(frame).with_columns(tags=pl.concat_list("shop"))

    with pytest.raises(ValueError, match="'tags' has the type List"):
        scan(OLD, NEW, with_tags)
