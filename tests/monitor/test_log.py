"""The history depends on the log alone, however it arrives."""

import pickle
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest
from monitor.dealt import day_of, fitted, follow, inputs, make_log, worsen

from skdrift import DriftMonitor, History

LOG = worsen(make_log(24, 100), "shop == 'A' and 6 <= day < 16", 4)
X, y = inputs(LOG[LOG["day"] >= 0])
DAY = LOG["day"][X.index]


@pytest.fixture(scope="module")
def whole():
    return fitted(LOG).scan(X, y).history_


def test_parts_that_cut_through_periods_keep_when_it_was_raised(whole):
    monitor, raised = fitted(LOG), set()
    for rows in np.array_split(np.arange(len(X)), 11):
        history = monitor.update(X.iloc[rows], y.iloc[rows]).history_
        raised |= {incident.raised for incident in history.incidents}
    assert history == whole
    assert raised == {whole.incidents[0].raised}


@pytest.mark.parametrize("period", ["auto", 200])
def test_shuffled_rows_in_parts(period):
    expected = fitted(LOG, period=period).scan(X, y).history_
    monitor = fitted(LOG.sample(frac=1, random_state=0), period=period)
    for rows in np.array_split(np.random.default_rng(0).permutation(len(X)), 3):
        monitor = pickle.loads(pickle.dumps(monitor.update(X.iloc[rows], y.iloc[rows])))
    assert monitor.history_ == expected


def test_late_labels_wait_and_then_take_their_rows_place(whole):
    late = (DAY >= 10) & ((y - 10).abs() < 1.2)
    monitor = fitted(LOG).update(X, y.mask(late))
    assert list(map(day_of, monitor.history_.pending)) == list(range(10, 24))
    assert monitor.update(X[late], y[late]).history_ == whole


def test_the_worst_rows_alone_raise_nothing():
    log = make_log(24)
    X, y = inputs(log.query("0 <= day < 10 or (day >= 10 and abs(noise) > 1.2)"))
    history = fitted(log).scan(X, y).history_
    assert (history.incidents, len(history.pending)) == ((), 14)


def test_gaps_smaller_periods_and_one_that_is_filling():
    keep = ((DAY < 2) | (DAY > 4)) & ((DAY < 20) | (X["price"] < 50)) & (X.index < X.index[-35])
    history = fitted(LOG).scan(X[keep], y[keep]).history_
    assert [day_of(incident.began) for incident in history.incidents] == [6]
    assert list(map(day_of, history.pending)) == [23]


def test_no_labels_yet_is_inconclusive():
    assert fitted(LOG).scan(X, y * np.nan).history_.status == "inconclusive"


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.from_pandas])
def test_days_are_those_of_the_time_zone(frame):
    """The clocks go forward on day 6, and local evenings are the next day in UTC."""
    X, y = inputs(LOG)
    hours = pd.to_timedelta(np.where(X.index % 2, 1, 23), unit="h")
    X["date"] = (X["date"] + hours).dt.tz_localize("America/New_York")
    old = LOG["day"] < 0
    monitor = DriftMonitor(time="date", prediction="p").fit(frame(X[old]), y[old])
    in_utc = X[~old].assign(date=X["date"].dt.tz_convert("UTC"))
    history = monitor.scan(frame(in_utc), y[~old]).history_
    assert history.incidents[0].began == datetime(2025, 3, 9, tzinfo=ZoneInfo("America/New_York"))
    assert set(history.to_frame(rows="periods")["n_labelled"]) == {100}
    assert History.from_json(history.to_json()) == history
    with pytest.raises(ValueError, match="time zone in the reference and none in the log"):
        monitor.update(frame(inputs(LOG)[0]), y)
    assert monitor.history_ == history


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"period": "year"}, "Set period to 'auto', 'hour'"),
        ({"period": "day", "time": None}, "time is not set"),
        ({"horizon": 0}, "Set horizon to an integer"),
    ],
)
def test_refusals(params, message):
    with pytest.raises(ValueError, match=message):
        fitted(LOG, **params)


def test_progress(capsys):
    fitted(LOG, verbose=1).scan(X, y)
    assert "24 of 24 days, up to 2025-03-26: 1 incident" in capsys.readouterr().err


def test_a_failure_that_comes_with_less_traffic_is_judged():
    log = worsen(make_log(20, 200), "shop == 'C' and day >= 6", 4).query("day < 6 or shop != 'A'")
    history = follow(log)
    (incident,) = history.incidents
    assert (str(incident.region), day_of(incident.began)) in (("shop = C", 6), ("shop = C", 7))
    assert len(history.pending) <= 5


def test_less_traffic_becomes_the_usual_though_all_errors_rose():
    history = follow(worsen(make_log(40), "day >= 3", 2).query("day < 3 or price < 60"))
    assert history.status == "worse"
    assert sum(day_of(start) >= 26 for start in history.pending) <= 4


def test_rows_that_still_wait_may_be_sent_again(whole):
    half = y.mask(X.index % 2 == 0)
    monitor = fitted(LOG).update(X, y * np.nan).update(X, half)
    assert monitor.update(X[half.isna()], y[half.isna()]).history_ == whole


def test_months_without_labels_are_inconclusive():
    X, y = inputs(log := make_log(150, 10).assign(day=lambda log: log["day"] * 4))
    old, live = log["day"] < 120, log["day"] >= 120
    monitor = DriftMonitor(time="date", prediction="p", period="month").fit(X[old], y[old])
    for last, status in ((560, "no_evidence"), (300, "inconclusive")):
        assert monitor.scan(X[live], y.mask(log["day"] > last)[live]).history_.status == status


def test_a_placeholder_for_a_date_is_refused():
    dates = X["date"].astype("datetime64[s]")
    dates.iloc[-1] = np.datetime64("9999-12-31")
    with pytest.raises(ValueError, match="9999-12-31, in 1 row"):
        fitted(LOG).scan(X.assign(date=dates), y)
