"""Times of day, periods and ordered categories are cut into ranges, in their own words."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from skdrift import Result, ScanIdentifier, SubpopulationDetector
from skdrift._table import merge_orders
from skdrift.regions import Balls, Rules

N = 900
rng = np.random.default_rng(0)
STEP = rng.integers(12, size=N)
NOISE = rng.exponential(size=(2, N))
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
KINDS = {
    "time": pd.Series([dt.time(2 * k) for k in STEP]),
    "month": pd.Series(pd.period_range("2024-01", periods=12, freq="M")[STEP]),
    "quarter": pd.Series(pd.period_range("2021Q1", periods=12, freq="Q")[STEP]),
    "ordered": pd.Series(pd.Categorical.from_codes(STEP, MONTHS, ordered=True)),
}


def scan(values, changed, estimator=ScanIdentifier, **params):
    X = pd.DataFrame({"when": values})
    finder = estimator(conformity_score="precomputed", random_state=0, **params)
    return finder.fit(X, NOISE[0]).scan(X, NOISE[1] + 4 * changed), X


def ordered(values, levels):
    return pd.DataFrame({"when": pd.Categorical(values, levels, ordered=True)})


@pytest.mark.parametrize(
    ("kind", "steps", "expected"),
    [
        ("time", [9, 10, 11], "when > 17:00:00"),
        ("time", [4, 5, 6], "07:00:00 < when <= 13:00:00"),
        ("month", [9, 10, 11], "when > 2024-09"),
        ("quarter", [4, 5, 6], "2021Q4 < when <= 2022Q3"),
        ("ordered", [9, 10, 11], "when >= Oct"),
        ("ordered", [0, 1, 2], "when <= Mar"),
        ("ordered", [4, 5, 6], "May <= when <= Jul"),
        ("ordered", [11], "when = Dec"),
        ("ordered", [0, 11], "when in {Dec, Jan}"),
    ],
)
def test_a_rule_reads_in_the_values_of_the_column_and_is_stored(kind, steps, expected):
    changed = np.isin(STEP, steps)
    finder, X = scan(KINDS[kind], changed)
    loaded = Result.from_json(finder.result_.to_json())
    assert loaded == finder.result_
    (finding,) = loaded.findings
    assert str(finding.region) == expected
    np.testing.assert_array_equal(finding.region.contains(X), changed)


@pytest.mark.parametrize("kind", KINDS)
def test_a_range_may_take_in_the_missing_values(kind):
    changed = (STEP >= 10) | (STEP == 3)
    finder, X = scan(KINDS[kind].mask(STEP == 3), changed)
    assert str(finder.regions_[0]).endswith(" or missing")
    np.testing.assert_array_equal(finder.regions_[0].contains(X), changed)


@pytest.mark.parametrize("kind", KINDS)
def test_the_automatic_groups_are_ranges_that_share_out_the_rows(kind):
    finder, X = scan(KINDS[kind].mask(STEP == 11), STEP >= 9, SubpopulationDetector)
    members = np.array([group.region.contains(X) for group in finder.result_.groups])
    assert len(members) > 4 and (members.sum(axis=0) == 1).all()
    assert all((np.diff(np.unique(STEP[rows])) == 1).all() for rows in members)
    assert Result.from_json(finder.result_.to_json()) == finder.result_


@pytest.mark.parametrize("kind", KINDS)
def test_a_group_keeps_the_name_of_its_value_and_matches_its_text(kind):
    finder, X = scan(KINDS[kind], STEP == 5, SubpopulationDetector, regions="when")
    assert str(finder.regions_[0]) == f"when = {KINDS[kind][STEP == 5].iloc[0]}"
    np.testing.assert_array_equal(finder.regions_[0].contains(X.astype(str)), STEP == 5)
    assert finder.scan(X.astype(str), NOISE[1] + 4 * (STEP == 5)).regions_[0].contains(X).any()


@pytest.mark.parametrize("kind", KINDS)
def test_a_range_selects_rows_that_come_as_text(kind):
    finder, X = scan(KINDS[kind], STEP >= 9)
    np.testing.assert_array_equal(finder.regions_[0].contains(X.astype(str)), STEP >= 9)


def test_a_ball_of_times_is_stored():
    finder, X = scan(KINDS["time"], STEP >= 9, regions=Balls())
    region = Result.from_json(finder.result_.to_json()).findings[0].region
    np.testing.assert_array_equal(region.contains(X), STEP >= 9)


def test_a_range_holds_the_levels_that_a_later_table_declares_within_it():
    region = scan(KINDS["ordered"], STEP >= 9)[0].regions_[0]
    later = ordered(["Jan", "Dec", "closing", None], ["Jan", "Dec", "closing"])
    assert region.contains(later).tolist() == [False, True, True, False]


def test_a_column_named_as_categorical_has_no_order():
    finder, _ = scan(KINDS["ordered"], STEP >= 10, regions=Rules(categorical=["when"]))
    assert str(finder.regions_[0]) == "when in {Dec, Nov}"


@pytest.mark.parametrize(
    ("orders", "expected"),
    [(["ac", "abc", "cd", ""], "abcd"), (["abc", "cba"], ""), (["ab", "ac"], ""), (["", ""], "")],
)
def test_orders_merge_only_where_they_leave_no_doubt(orders, expected):
    assert merge_orders(map(tuple, orders)) == tuple(expected)


def test_a_stored_range_that_is_no_run_of_its_order_is_refused():
    stored = json.loads(scan(KINDS["ordered"], STEP >= 9)[0].result_.to_json())
    stored["findings"][0]["region"]["conditions"][0]["levels"] = ["Oct", "Dec"]
    with pytest.raises(ValueError, match=r"damaged.*order"):
        Result.from_json(json.dumps(stored))
