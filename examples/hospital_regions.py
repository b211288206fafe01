"""The weekly table of hospital referral regions, which has all three of the paper's features."""

import pandas as pd
from command_line import read
from county_forecast import link

SOURCE = """\
It has a row for each of 306 hospital referral regions and each Friday from 2020-04-17 to
2021-01-01, from https://github.com/cmu-delphi/covidcast-pnas (Delphi COVIDcast and JHU CSSE; CC BY
4.0). This example needs the columns hrr, lat, lon, date, cases_per_100k (a day), and the
percentages doctor_visits_cli and fb_community_cli."""


def load(folder):
    return read(folder, "covid_hrr_weekly_2020", SOURCE, parse_dates=["date"])


def weekly_sets(table):
    """For each Friday, ``X`` from the week before it and the linked ``y``, a row to a region."""

    def wide(name):
        return table.pivot(index="hrr", columns="date", values=name)

    new, visits = link(wide("cases_per_100k")), link(wide("doctor_visits_cli"), 100)
    # The survey has a few gaps. They take the region's last answer, or else that week's median.
    survey = link(wide("fb_community_cli"), 100).ffill(axis=1)
    survey = survey.fillna(survey.median())
    places, sets = table.groupby("hrr")[["lat", "lon"]].first(), {}
    for last, friday in zip(new.columns, new.columns[1:], strict=False):
        features = {"cases_last_week": new, "doctor_visits": visits, "survey": survey}
        X = pd.DataFrame({name: values[last] for name, values in features.items()})
        sets[friday] = X.join(places), new[friday]
    return sets
