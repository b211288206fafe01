"""The weekly table of US counties, read ready-made or built from JHU's two time series."""

from pathlib import Path

import pandas as pd
from command_line import read

JHU_FILES = "time_series_covid19_confirmed_US.csv", "time_series_covid19_deaths_US.csv"
SOURCE = f"""\
The table can also be built here. Put these two files in that folder:
  {JHU_FILES[0]}
  {JHU_FILES[1]}
They are in csse_covid_19_data/csse_covid_19_time_series of
https://github.com/CSSEGISandData/COVID-19 (JHU CSSE; Dong, Du and Gardner; CC BY 4.0)."""
PLACE = {"Admin2": "county", "Province_State": "state", "Lat": "lat", "Long_": "lon"}


def load_counties(folder):
    """One row for each county and Friday, with the week's daily cases and deaths per 100,000."""
    if folder and all(Path(folder, name).is_file() for name in JHU_FILES):
        return from_jhu(*(pd.read_csv(Path(folder, name)) for name in JHU_FILES))
    return read(folder, "covid_county_weekly", SOURCE, dtype={"fips": str}, parse_dates=["date"])


def from_jhu(confirmed, deaths):
    """Build the table from cumulative counts, which JHU gives in one column a day."""
    # Other codes are territories, cruise ships, and cases that a state assigned to no county.
    counties = deaths[deaths["FIPS"].between(1001, 56999) & (deaths["Population"] > 0)]
    places = counties.set_index("UID").rename(columns={**PLACE, "Population": "population"})
    places["fips"] = places["FIPS"].astype(int).astype(str).str.zfill(5)
    counts = {"new_cases": _weekly(confirmed), "new_deaths": _weekly(deaths)}
    weeks = pd.concat(counts, axis=1, join="inner").reset_index("date")
    table = places[["fips", *PLACE.values(), "population"]].join(weeks, how="inner")
    for what in ("cases", "deaths"):
        table[f"{what}_per_100k"] = table[f"new_{what}"] / 7 / table["population"] * 100_000
    return table.sort_values(["fips", "date"], ignore_index=True)


def _weekly(series):
    """Each Friday's count less the last one's, floored at 0 since counts get revised down."""
    days = series.set_index("UID").filter(regex=r"^\d+/\d+/\d+$")
    days.columns = pd.to_datetime(days.columns, format="%m/%d/%y").rename("date")
    fridays = days.loc[:, days.columns.day_of_week == 4]
    return fridays.diff(axis=1).iloc[:, 1:].clip(lower=0).stack()
