"""The county example on the real table."""

import covid
import hospital_regions
import numpy as np
import pandas as pd
import pytest
from county_forecast import cases, weekly_sets
from county_table import load_counties


@pytest.fixture(scope="module")
def counties(data_folder):
    return load_counties(data_folder)


def is_michigan(states):
    """Whether these counties are at least 60 of Michigan's 83, and no state has more."""
    counts = states.value_counts()
    return counts.index[0] == "Michigan" and counts.iloc[0] >= 60


def test_quick_mode_finds_michigan_with_both_baselines(data_folder, tmp_path):
    regions, table = covid.main(["--quick", "--data", str(data_folder), "--output", str(tmp_path)])
    for baseline, share in (("global", 0.85), ("local", 0.33)):
        states = regions[covid.APRIL, baseline]
        assert is_michigan(states)
        assert (states == "Michigan").mean() > share
    assert (tmp_path / "covid.png").stat().st_size > 10_000

    assert table.shape == (7, 4)
    assert np.isfinite(table).all(axis=None)
    global_model = table.loc[("", "global model"), "stacked"]
    assert global_model < 1  # better than "the same as last week"
    assert table["stacked"].between(0.9 * global_model, 1.1 * global_model).all()


@pytest.mark.parametrize(("baseline", "age"), [("global", 1), ("local", 5), ("local", 9)])
def test_michigan_also_passes_the_test_at_default_settings(counties, baseline, age):
    sets, states = weekly_sets(counties), counties.groupby("fips")["state"].first()
    strongest = covid.scan(sets, covid.APRIL, age, baseline=baseline).result_.findings[0]
    assert strongest.pvalue <= 0.05
    assert is_michigan(states[strongest.region.contains(sets[covid.APRIL][0])])


def test_a_forecast_needs_nothing_from_its_own_week_or_later(counties):
    past = weekly_sets(counties[(counties["date"] < covid.APRIL) & (counties["state"] == "Texas")])

    def region_of(*which):
        return covid.hardest_region(past, *which)

    ways = covid.forecasts(past, covid.APRIL, region_of, ["L/4"])
    methods = [next(ways)[1] for _ in range(7)]  # one strategy uses all that the others do
    assert methods == ["global model", "forward in time", "skdrift's defaults", *covid.METHODS]


def test_hospital_regions_have_the_papers_features_from_the_week_before():
    fridays = pd.date_range("2020-05-01", periods=3, freq="7D")
    table = pd.DataFrame(
        {
            "hrr": np.repeat([1, 2], 3),
            "date": np.tile(fridays, 2),
            "cases_per_100k": [1, 2, 3, 4, 5, 6],
            "doctor_visits_cli": [7, 8, 9, 10, 11, 12],
            "fb_community_cli": [np.nan, 20, 30, 40, np.nan, 60],
        }
    ).assign(lat=40, lon=-90)
    sets = hospital_regions.weekly_sets(table)
    X, y = sets[fridays[2]]
    assert cases(y) == pytest.approx([3, 6])
    assert cases(X["cases_last_week"]) == pytest.approx([2, 5])
    assert cases(X["doctor_visits"]) / 10 == pytest.approx([8, 11])
    # No gap is filled from a later week.
    assert cases(X["survey"]) / 10 == pytest.approx([20, 40])
    assert cases(sets[fridays[1]][0]["survey"]) / 10 == pytest.approx([40, 40])


def test_the_interval_of_a_gain_counts_weeks_and_not_places():
    weeks = np.repeat(np.arange(9), 200)
    ours = np.linspace(0.5, 1.3, 9)[weeks]
    errors = pd.DataFrame({covid.GLOBAL: 1.0, ("", "ours", ""): ours}, index=weeks)
    gain, low, high = covid.gains(errors).iloc[0]
    assert gain == pytest.approx(0.1)
    assert low < 0 < 0.2 < high


def test_quick_mode_on_hospital_regions(data_folder):
    _, table = covid.main(["--quick", "--hospital-regions", "--data", str(data_folder)])
    assert table.loc["L/4"].index.tolist() == covid.METHODS
    assert ((table > 0.3) & (table < 3)).all(axis=None)
