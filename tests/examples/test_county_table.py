"""The county table, built from a made-up pair of files in JHU's layout."""

import numpy as np
import pandas as pd
import pytest
from county_forecast import MedianRegression, cases, link, weekly_sets
from county_table import JHU_FILES, load_counties
from sklearn.linear_model import QuantileRegressor

DAYS = pd.date_range("2020-12-23", "2021-01-23")  # five Fridays, the first on Christmas Day
PLACES = pd.DataFrame(
    [
        (84001001, 1001.0, "Ash", "Alabama", 32.5, -86.6, 50_000),
        (84026001, 26001.0, "Birch", "Michigan", 44.7, -83.6, 10_000),
        (84090026, 90026.0, "Unassigned", "Michigan", 0.0, 0.0, 0),
        (84070004, np.nan, "A prison system", "Michigan", 0.0, 0.0, 0),
        (84002158, 2158.0, "Nobody", "Alaska", 62.2, -163.4, 0),
        (63072001, 72001.0, "Cedar", "Puerto Rico", 18.2, -66.8, 17_000),
    ],
    columns=["UID", "FIPS", "Admin2", "Province_State", "Lat", "Long_", "Population"],
).assign(iso2="US", iso3="USA", code3=840, Country_Region="US", Combined_Key="Somewhere, US")


@pytest.fixture
def table(tmp_path):
    names = [f"{day.month}/{day.day}/{day:%y}" for day in DAYS]
    daily = np.outer([10, 4, 1, 1, 1, 1], np.ones(len(DAYS), dtype=int))
    daily[1, DAYS == "2021-01-05"] = -100  # a count revised down
    confirmed = pd.DataFrame(200 + daily.cumsum(axis=1), columns=names)
    deaths = pd.DataFrame(np.ones_like(daily).cumsum(axis=1), columns=names)
    PLACES.drop(columns="Population").join(confirmed).to_csv(tmp_path / JHU_FILES[0], index=False)
    PLACES.join(deaths)[::-1].to_csv(tmp_path / JHU_FILES[1], index=False)
    return load_counties(tmp_path)


def test_only_counties_and_fridays_are_kept(table):
    assert table["fips"].tolist() == ["01001"] * 4 + ["26001"] * 4
    assert table["date"].dt.strftime("%m-%d").tolist() == ["01-01", "01-08", "01-15", "01-22"] * 2
    assert table.loc[4, ["county", "state", "lat"]].tolist() == ["Birch", "Michigan", 44.7]


def test_rates_are_daily_per_100k_and_never_negative(table):
    assert table["cases_per_100k"].tolist() == pytest.approx([20] * 4 + [40, 0, 40, 40])
    assert table["deaths_per_100k"].tolist() == pytest.approx([2] * 4 + [10] * 4)


def test_it_has_the_columns_of_the_ready_made_table(table, data_folder):
    assert list(table) == list(load_counties(data_folder))


def test_features_come_from_the_weeks_before_the_target(table):
    X, y = weekly_sets(table)[pd.Timestamp("2021-01-15")]
    assert cases(X["cases_two_weeks_ago"]) == pytest.approx([20, 40])
    assert cases(X["cases_last_week"]) == pytest.approx([20, 0])
    assert cases(y) == pytest.approx([20, 40])


def test_the_link_is_the_papers():
    assert link(np.array([0, 250])) == pytest.approx(np.log([0.01 / 1.01, 0.26 / 0.76]))


def test_the_median_regression_agrees_with_the_linear_program():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=(500, 2)), np.full(500, -4.6)])
    y = X[:, 0] + rng.exponential(size=500) ** 2
    ours, exact = (
        np.abs(y - model.fit(X, y).predict(X)).mean()
        for model in (MedianRegression(), QuantileRegressor(alpha=0))
    )
    assert ours == pytest.approx(exact, rel=1e-4)


def test_without_data_it_says_where_to_get_them(tmp_path):
    with pytest.raises(SystemExit, match=r"(?s)does not hold it.*CSSEGISandData/COVID-19"):
        load_counties(tmp_path)
