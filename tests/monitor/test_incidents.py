"""The life of an incident, and what is no incident."""

import os

import numpy as np
import pytest
from monitor.dealt import day_of, fitted, follow, inputs, make_log, worsen
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression

from skdrift import DriftMonitor, LocalRefitRegressor
from skdrift.exceptions import CalibrationWarning, InconclusiveWarning
from skdrift.regions import Balls, Segments


def life(incident):
    return str(incident.region), incident.kind, day_of(incident.began), day_of(incident.ended)


def test_a_second_failure_is_found_while_the_first_is_open():
    log = worsen(make_log(), "shop == 'A' and 10 <= day < 35", 3)
    history = follow(worsen(log, "shop == 'C' and day >= 25", 3))
    expected = [("shop = A", "degraded", 10, 35), ("shop = C", "degraded", 25, None)]
    assert list(map(life, history.incidents)) == expected
    first = history.incidents[0]
    assert first.measured_from > first.raised
    assert first.error_after / first.error_before == pytest.approx(3, rel=0.15)
    assert first.metrics["mae"].after == pytest.approx(first.error_after)


def test_a_gross_failure_is_raised_in_its_first_period():
    (incident,) = follow(worsen(make_log(1), "shop == 'B' and day == 0", 10)).incidents
    assert (str(incident.region), day_of(incident.raised)) == ("shop = B", 0)


def test_a_failure_that_spreads_is_widened():
    log = worsen(make_log(40), "(price > 84 and day >= 5) or (price > 59 and day >= 28)", 3)
    (incident,) = follow(log).incidents
    assert day_of(incident.began) == 5
    assert 28 <= day_of(incident.widened) <= 33
    assert np.mean(incident.region.contains(log) == (log["price"] > 59)) > 0.95


@pytest.mark.skipif("SKDRIFT_DATA" not in os.environ, reason="SKDRIFT_DATA is not set")
def test_the_fremont_bridge_lost_its_morning_commuters_once_in_march_2020():
    """Their errors were a little high from January on, and the early hours alarm only in May."""
    from benchmarks.logs import load_log

    log = load_log("fremont")
    monitor = DriftMonitor(log.model, time="time", random_state=0)
    monitor.fit(*log.rows(log.part == -1, True)).scan(*log.rows(log.part >= 0, True))
    rush = log.X.query("hour == 8 and weekday <= 4")
    (incident,) = (
        found
        for found in monitor.history_.incidents
        if found.ended is None and found.region.contains(rush).all()
    )
    assert f"{incident.began:%Y-%m}" == "2020-03"
    assert incident.region.contains(log.X).mean() < 0.25


def test_a_gradual_rise_everywhere_is_one_incident():
    log = make_log()
    log["noise"] *= 1 + 0.025 * (log["day"] - 10).clip(lower=0)
    (incident,) = follow(log).incidents
    assert (incident.kind, incident.ended) == ("everywhere", None)


def test_a_new_category_is_unseen():
    log = make_log(20)
    log.loc[log.eval("day >= 8 and price % 10 == 0"), "shop"] = "new"
    (incident,) = follow(worsen(log, "shop == 'new'", 8)).incidents
    assert life(incident) == ("shop = new", "unseen", 8, None)


def test_a_broken_input_is_a_suspect_and_its_region_feeds_a_refitter():
    rng, day = np.random.default_rng(0), np.repeat(np.arange(50), 100)
    X = rng.normal(size=(len(day), 1)) + 0.3 * rng.normal(size=(len(day), 3))
    y = X.sum(axis=1) + 0.3 * rng.normal(size=len(day))
    model, old = LinearRegression().fit(X[:1000], y[:1000]), (day >= 10) & (day < 40)
    X[day >= 44, 1] = 0
    monitor = DriftMonitor(model, period=100, random_state=0).fit(X[old], y[old])
    (incident,) = monitor.scan(X[day >= 40], y[day >= 40]).history_.incidents
    assert (incident.began, incident.suspects[0].column) == (400, 1)
    X, y = X[day >= 44], y[day >= 44]
    fixed = LocalRefitRegressor(FrozenEstimator(model), regions=monitor.regions_, random_state=0)
    assert monitor.predict(X).any()
    assert fixed.fit(X, y).score(X, y) > model.score(X, y)


@pytest.mark.parametrize("regions", [Segments("shop"), Balls(["price"])], ids=repr)
def test_other_families(regions):
    where = "shop == 'A'" if isinstance(regions, Segments) else "price > 79"
    log = worsen(make_log(12), f"{where} and day >= 4", 4)
    (incident,) = follow(log, regions=regions).incidents
    assert np.mean(incident.region.contains(log) == log.eval(where)) > 0.95


def test_weekends_a_harder_mix_and_a_better_rest_are_no_incidents():
    log = worsen(make_log(), "day % 7 >= 5", 2)
    harder = log.eval("day >= 10 and price % 2 == 0 and shop != 'F'")
    mixed = log.assign(shop=log["shop"].mask(harder, "F"), noise=log["noise"] * (1 + 2 * harder))
    assert follow(mixed).incidents == ()
    assert follow(worsen(log, "day >= 10 and shop != 'A'", 0.5)).incidents == ()


def test_tolerance_passes_a_smaller_rise_only():
    log = make_log(30)
    assert follow(worsen(log, "day >= 0", 1.4), tolerance=0.5).status == "no_evidence"
    assert follow(worsen(log, "day >= 0", 1.4)).status == "worse"
    assert follow(worsen(log, "day >= 0 and shop == 'A'", 3), tolerance=0.5).status == "worse"


def test_a_short_reference_is_inconclusive():
    with pytest.warns(InconclusiveWarning, match="too short: it has 4 days"):
        assert follow(make_log(5).query("day >= -4")).status == "inconclusive"


def test_an_incident_in_the_reference_is_said_to_be_so():
    log = worsen(make_log(1), "shop == 'A' and -25 <= day < -14", 3)
    with pytest.warns(CalibrationWarning, match="from 2025-02-06 to 2025-02-16.*shop = A"):
        monitor = fitted(log)
    assert "incident itself" in str(monitor.scan(*inputs(log[log["day"] >= 0])).history_)


def test_a_shift_that_one_day_measures_is_a_lean():
    log = make_log(6)
    log["noise"] += 5 * log.eval("shop == 'C' and day >= 4")
    assert "predicts too low" in str(follow(log))


def test_a_region_that_was_raised_in_pieces_is_told_whole():
    log, rng = make_log(20, 200), np.random.default_rng(1)
    log["p"] = 1 / (1 + np.exp((50 - log["price"]) / 10))
    is_positive = (rng.random(len(log)) < log["p"]) ^ log.eval("shop == 'C' and day >= 5")
    X, old = inputs(log)[0], log["day"] < 0
    monitor = DriftMonitor(time="date", prediction="p", random_state=0).fit(
        X[old], is_positive[old]
    )
    (region,) = monitor.scan(X[~old], is_positive[~old]).regions_
    assert "shop = C" in str(region).split(" or ")
    assert "shop = C and" not in str(region)
    assert monitor.history_.incidents[0].region == region
