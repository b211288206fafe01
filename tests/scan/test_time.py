"""Rows that come in days, and columns that only tell the time."""

import os

import numpy as np
import pandas as pd
import pytest
from scan.planted import kinds, overlap, scan
from sklearn.linear_model import LinearRegression

from skdrift import ScanIdentifier, SubpopulationDetector
from skdrift.exceptions import DependenceWarning, InconclusiveWarning

pytestmark = pytest.mark.filterwarnings("error::skdrift.exceptions.SkdriftWarning")


def hours(start, n_days, rng, luck=0.5):
    """Hourly rows, whose weather and luck are one value a day."""
    when = pd.date_range(start, periods=24 * n_days, freq="h")
    X = pd.DataFrame({"when": when, "hour": when.hour, "month": when.month})
    X["warmth"] = np.repeat(rng.normal(size=n_days), 24)
    return X, rng.exponential(size=len(X)) * np.repeat(rng.lognormal(0, luck, n_days), 24)


def mornings(X):
    return X["hour"].between(6, 9).to_numpy()


def days(seed, factor=1.0, n_days=40, luck=0.5):
    rng = np.random.default_rng(seed)
    X_before, before = hours("2024-01-01", 90, rng, luck)
    X, after = hours("2024-04-11", n_days, rng, luck)
    return X_before, before, X, after * np.where(mornings(X), factor, 1)


def undated(X_before, before, X, after):
    return X_before.drop(columns="when"), before, X.drop(columns="when"), after


def shuffled(X_before, before, X, after):
    old, new = (np.random.default_rng(0).permutation(len(each)) for each in (before, after))
    return X_before.iloc[old], before[old], X.iloc[new], after[new]


def counted_in(finder):
    return next((note for note in finder.result_.notes if "Evidence is counted" in note), None)


def test_days_are_the_units_with_or_without_their_dates():
    data = days(0, factor=4)
    dated, plain = scan(*data, time="when"), scan(*undated(*data))
    assert "in days (90 in calibration, 40 in the batch)" in counted_in(dated)
    assert "about 24 rows (90 in calibration, 40 in the batch)" in counted_in(plain)
    for finder in (dated, plain):
        assert [str(region) for region in finder.regions_] == ["5 < hour <= 9"]


def test_a_bad_day_is_no_change():
    """With each row as its own unit, these scans would raise an alarm."""
    runs = [undated(*days(seed, luck=0.8)) for seed in range(6)]
    assert sum(bool(scan(*data).regions_) for data in runs) <= 1

    def by_row(X_before, before, X, after):
        X_before, X = X_before.assign(row=X_before.index), X.assign(row=-1 - X.index)
        return scan(X_before, before, X, after, units="row")

    assert sum(bool(by_row(*data).regions_) for data in runs[:3]) >= 2


def test_independent_rows_in_time_order_keep_their_own_test():
    X_before, before, X, after = undated(*days(1, luck=0))
    assert counted_in(scan(X_before[["hour"]], before, X[["hour"]], after)) is None


def test_with_time_the_order_of_the_rows_does_not_matter():
    data = days(2, factor=4)
    ordered, mixed = scan(*data, time="when"), scan(*shuffled(*data), time="when")
    assert counted_in(mixed) == counted_in(ordered)
    assert mixed.regions_ == ordered.regions_


def test_shuffled_days_are_suspected():
    with pytest.warns(DependenceWarning, match="warmth.*set time"):
        finder = scan(*shuffled(*undated(*days(3))))
    assert any("expect false alarms" in note for note in finder.result_.notes)


def test_spells_of_bad_days_make_longer_blocks():
    rng = np.random.default_rng(4)
    sets = []
    for start in ("2023-01-01", "2024-01-01"):
        X, scores = hours(start, 240, rng, luck=0)
        sets += [X[::6], (scores * np.repeat(rng.lognormal(0, 0.6, 40), 6 * 24))[::6]]
    assert "blocks of" in counted_in(scan(*sets, time="when"))


def test_units_take_precedence_over_time():
    X_before, before, X, after = days(5, factor=4)
    X_before, X = (T.assign(week=T["when"].dt.isocalendar().week) for T in (X_before, X))
    assert counted_in(scan(X_before, before, X, after, time="when", units="week")) is None


@pytest.mark.parametrize("told", [{"time": "when"}, {}])
def test_a_rule_does_not_say_when_the_batch_was_bad(told):
    X_before, before, X, after = days(6)
    data = X_before, before, X, after * np.where(mornings(X) & (X["month"] == 5), 8, 1)
    finder = scan(*(data if told else undated(*data)), **told)
    june = hours("2024-06-01", 10, np.random.default_rng(0))[0]
    assert overlap(finder.regions_[0].contains(june), mornings(june)) > 0.7


def test_a_few_days_are_inconclusive():
    with pytest.warns(InconclusiveWarning, match="the batch 3, too few"):
        result = scan(*days(7, n_days=3), time="when").result_
    assert result.status == "inconclusive"
    assert str(result).startswith("Inconclusive")


@pytest.mark.parametrize(
    "form",
    [
        lambda when: when.dt.tz_localize("UTC").dt.tz_convert("Etc/GMT"),
        lambda when: when.dt.date,
        lambda when: when.dt.strftime("%Y-%m-%d"),
        lambda when: when.dt.to_period("D"),
        lambda when: when.dt.day_of_year,
    ],
    ids=["zoned", "date", "text", "period", "number"],
)
def test_the_forms_of_time(form):
    X_before, before, X, after = days(8, factor=4)
    X_before, X = (T.assign(when=form(T["when"])) for T in (X_before, X))
    finder = scan(X_before, before, X, after, time="when")
    assert "(90 in calibration, 40 in the batch)" in counted_in(finder)
    assert kinds(finder) == ["degraded"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X: X.assign(when=X["when"].mask(X.index == 5)), "missing in 1 row"),
        (lambda X: X.assign(when=X["when"].dt.strftime("%d/%m/%Y")), "order in time"),
        (lambda X: X.assign(when=X["hour"] > 3), "True and False"),
        (lambda X: X.drop(columns="when"), "when"),
    ],
)
def test_a_time_column_that_cannot_be_read_is_refused(spoil, message):
    X_before, before, X, after = days(9)
    with pytest.raises(ValueError, match=message):
        scan(spoil(X_before), before, spoil(X), after, time="when")


@pytest.mark.parametrize("scanner", [ScanIdentifier, SubpopulationDetector])
def test_a_model_is_not_given_a_time_that_it_never_saw(scanner):
    X_before, before, X, after = days(10, factor=6)
    X_train, y_train = hours("2023-01-01", 30, np.random.default_rng(0))
    model = LinearRegression().fit(X_train.drop(columns="when"), y_train)
    groups = {"regions": "hour"} if scanner is SubpopulationDetector else {}
    finder = scanner(model, time="when", random_state=0, **groups).fit(X_before, before)
    flagged = finder.scan(X, after).predict(X.drop(columns="when"))
    assert overlap(flagged == 1, mornings(X)) > 0.7


def test_the_detector_counts_days_too():
    def flagged(seed):
        X_before, before, X, after = undated(*days(seed, luck=0.8))
        X_before, X = (T.assign(warm=T["warmth"] > 0) for T in (X_before, X))
        detector = SubpopulationDetector(conformity_score="precomputed", regions="warm")
        return bool(detector.fit(X_before, before).scan(X, after).regions_)

    assert sum(map(flagged, range(40))) <= 6  # counted in rows, about half raise an alarm


@pytest.mark.skipif("SKDRIFT_DATA" not in os.environ, reason="SKDRIFT_DATA is not set")
@pytest.mark.parametrize("told", [{"time": "time"}, {}])
def test_the_fremont_bridge_lost_its_commuters_in_may_2020(told):
    from benchmarks.logs import load_log

    log = load_log("fremont")
    X, y = log.rows(log.time.dt.to_period("M") == "2020-05", bool(told))
    finder = ScanIdentifier(log.model, random_state=0, **told)
    first = finder.fit(*log.rows(log.part == -1, bool(told))).scan(X, y).regions_[0]
    inside = X[first.contains(X)]
    assert (inside["weekday"] <= 4).all()
    assert 8 in inside["hour"].to_numpy()
    assert len(inside) < len(X) / 2


@pytest.mark.parametrize(("column", "in_blocks"), [("latitude", False), ("minute", True)])
def test_a_list_of_the_same_places_is_not_in_time_order(column, in_blocks):
    rng = np.random.default_rng(11)
    X = pd.DataFrame({"latitude": rng.uniform(30, 50, 2880), "minute": np.arange(2880) % 1440})
    before, after = rng.exponential(size=(2, 2880)) * np.repeat(rng.lognormal(0, 0.5, 48), 60)
    finder = scan(X[[column]], before, X[[column]][3:], after[3:])
    assert (counted_in(finder) is not None) == in_blocks


def test_a_panel_that_lists_its_shops_every_day_is_in_time_order():
    rng = np.random.default_rng(11)
    X = pd.DataFrame({"floor_area": np.tile(rng.uniform(30, 900, 600), 20)})
    before, after = rng.exponential(np.repeat(rng.lognormal(0, 0.3, (2, 20)), 600, axis=1))
    assert counted_in(scan(X, before, X, after)) is not None


def test_a_failure_that_ended_makes_the_other_rows_no_worse():
    def is_worse(seed):
        X_before, before, X, after = days(seed, luck=0.05)
        before = before * np.where(X_before["hour"] > 16, 5, 1)
        return scan(X_before, before, X, after, time="when").result_.status == "worse"

    assert sum(map(is_worse, range(10))) <= 1


def test_monthly_rows_are_not_said_to_come_in_days():
    rng, months = np.random.default_rng(0), pd.date_range("2020-01", periods=40, freq="MS")
    X, errors = pd.DataFrame({"when": months.repeat(50), "a": rng.random(2000)}), rng.random(2000)
    finder = scan(X[:1000], errors[:1000], X[1000:], errors[1000:], time="when")
    assert "counted in dates (20 in calibration" in counted_in(finder)
