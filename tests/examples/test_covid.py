"""The county example on the real table."""

import covid
import numpy as np
import pytest
from county_forecast import weekly_sets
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

    assert table.shape == (6, 4)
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
    methods = [next(ways)[1] for _ in range(6)]  # one strategy uses all that the others do
    assert methods == ["global model", "skdrift's defaults", *covid.METHODS]
