"""COVID-19 by county: where do next week's forecasts fail, and do local refits help?

Each forecast uses only the weeks before it. Its five regions are the hardest ones of the five
weeks just past, and its models are fitted on the last two. The error is the paper's: the median,
over counties and weeks, of the forecast's miss over the miss of "the same as last week".
With --hospital-regions, the same table is made for 306 larger places and the paper's own features.
"""

import sys
from functools import cache, partial

import command_line
import county_maps
import hospital_regions
import numpy as np
import pandas as pd
from county_forecast import cases, error_in_cases, forecaster, weekly_sets
from county_table import load_counties
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skdrift import LocalRefitRegressor, ScanIdentifier
from skdrift.regions import Balls

WEEK = pd.Timedelta(weeks=1)
FRIDAYS = pd.date_range("2021-01-01", "2021-08-20", freq=4 * WEEK)  # as in the paper
HOSPITAL_FRIDAYS = pd.date_range("2020-07-03", "2021-01-01", freq=2 * WEEK)
MAPPED = pd.to_datetime(["2021-01-22", "2021-01-29", "2021-04-16", "2021-07-30"])
APRIL = MAPPED[2]
# The paper calibrates on the week before. "Newly hard" needs a longer look back than that.
AGES = {"global": 1, "local": 6}
SIZES = {"L/4": 1 / 4, "L/5": 1 / 5, "L/6": 1 / 6}
METHODS = ["penalized scan", "unpenalized scan", "hardest points", "random points"]
STRATEGIES = ["average", "stacked", "shared_strength", "pure_local"]
GLOBAL = ("", "global model", "")
LOGGED_WEEKS = 8  # about as far back as the paper's five regions and their models reach
BALLS = Balls(["lat", "lon"], metric="haversine")
HARDEST = {"alpha": None, "max_regions": 1}  # as in the paper: one region, and no test
repair = partial(LocalRefitRegressor, loss="absolute_error", random_state=0)


def scan(sets, friday, age=1, **settings):
    """Search this week's errors, of a model calibrated ``age`` weeks ago and trained before that.

    The identifier is given places and errors only. Given last week's cases too, the local
    baseline would rightly answer that forecasts were always poor where cases are high.
    As in the paper, each place counts as independent.
    """
    model = forecaster().fit(*sets[friday - (age + 1) * WEEK])
    calibration, batch = (
        (X[["lat", "lon"]], error_in_cases(model, X, y))
        for X, y in (sets[friday - age * WEEK], sets[friday])
    )
    finder = ScanIdentifier(regions=BALLS, conformity_score="precomputed", random_state=0)
    return finder.set_params(**settings).fit(*calibration).scan(*batch)


def hardest_counties(sets, states, friday, baseline, age):
    """The state of each county in the hardest region."""
    finder = scan(sets, friday, age, baseline=baseline, max_size=1 / 4, **HARDEST)
    inside = states[finder.regions_[0].contains(sets[friday][0])]
    most = ", ".join(f"{n} in {state}" for state, n in inside.value_counts()[:3].items())
    print(f"{friday:%Y-%m-%d}  {baseline:8}  {age:3}  {len(inside):8}  {most}")
    return inside


def hardest_region(sets, friday, method, size):
    """One week's region, of at most this share of the counties."""
    if method.endswith("scan"):
        penalty = {"C": 0} if method == "unpenalized scan" else {}
        finder = scan(sets, friday, baseline="global", max_size=size, **HARDEST, **penalty)
        return finder.regions_[0]
    X, y = sets[friday]
    if method == "hardest points":
        model = forecaster().fit(*sets[friday - 2 * WEEK])
        order = np.argsort(-error_in_cases(model, X, y))
    else:
        order = np.random.default_rng(friday.toordinal()).permutation(len(X))
    chosen = X.index[order[: int(size * len(X))]]
    return lambda X: X.index.isin(chosen)


def last_two_weeks(sets, friday):
    older, newer = sets[friday - 2 * WEEK], sets[friday - WEEK]
    return [pd.concat(parts) for parts in zip(older, newer, strict=True)]


def forecasts(sets, friday, region_of, sizes):
    """Each way of forecasting this Friday: its size, method and strategy, and the fitted model."""
    X, y = last_two_weeks(sets, friday)
    yield *GLOBAL, forecaster().fit(X, y)
    yield "", "forward in time", "", forward_repair(sets, friday)
    # The paper fits on the older week, and chooses weights and lambda on the newer one.
    cv = [np.split(np.arange(len(X)), 2)]
    found = scan(sets, friday - WEEK).regions_
    for strategy in STRATEGIES:
        ours = repair(forecaster(), strategy=strategy, regions=found)
        yield "", "skdrift's defaults", strategy, ours.fit(X, y)
        for size in sizes:
            for method in METHODS:
                regions = [region_of(friday - k * WEEK, method, SIZES[size]) for k in range(1, 6)]
                papers = repair(
                    forecaster(),
                    strategy=strategy,
                    scope="everywhere",
                    regions=regions,
                    guard=False,
                    cv=cv,
                )
                yield size, method, strategy, papers.fit(X, y)


def forward_repair(sets, friday):
    """The global model, repaired from the log of its own forecasts, each made a week ahead."""

    def logged(X, week):
        model = forecaster().fit(*last_two_weeks(sets, week))
        return X.assign(date=week, forecast=model.predict(X))

    weeks = [friday - k * WEEK for k in range(LOGGED_WEEKS, 0, -1)]
    X = pd.concat(logged(sets[week][0], week) for week in weeks)
    y = pd.concat(sets[week][1] for week in weeks)
    repaired = repair(prediction="forecast", time="date").fit(X, y)
    return make_pipeline(FunctionTransformer(partial(logged, week=friday)), repaired)


def relative_errors(sets, fridays, sizes):
    """A row for each week and county whose rate changed, and a column for each way to forecast."""
    region_of, weeks = cache(lambda *which: hardest_region(sets, *which)), {}
    for friday in fridays:
        print(f"Forecasting {friday:%Y-%m-%d}", file=sys.stderr)
        X, y = sets[friday]
        change = np.abs(cases(y) - cases(X["cases_last_week"]))
        X, y, change = X[change > 0], y[change > 0], change[change > 0]
        weeks[friday] = pd.DataFrame(
            {
                tuple(way): error_in_cases(model, X, y) / change
                for *way, model in forecasts(sets, friday, region_of, sizes)
            }
        )
    return pd.concat(weeks).rename_axis(columns=["size", "method", "strategy"])


def as_table(values):
    """The paper's layout, in which a method with no strategy has one value under each."""
    table = values.unstack().reindex(values.index.droplevel("strategy").unique())
    return table[STRATEGIES].apply(lambda column: column.fillna(table[""]))


def gains(errors):
    """How far each column's median is below the global model's, with a bootstrap over weeks."""
    weeks = [week.to_numpy() for _, week in errors.groupby(level=0)]
    reference = errors.columns.get_loc(GLOBAL)

    def gain(chosen):
        medians = np.median(np.concatenate([weeks[k] for k in chosen]), axis=0)
        return 1 - medians / medians[reference]

    draws = np.random.default_rng(0).integers(len(weeks), size=(500, len(weeks)))
    low, high = np.quantile([gain(chosen) for chosen in draws], [0.025, 0.975], axis=0)
    table = {"gain": gain(range(len(weeks))), "95% from": low, "to": high}
    return pd.DataFrame(table, errors.columns).drop(GLOBAL)


def report(errors):
    table, weekly = as_table(errors.median()), errors.groupby(level=0).median()
    wins = weekly.lt(weekly[GLOBAL], axis=0).sum()
    print(f"\nMedian relative absolute deviation:\n{table.to_string(float_format='%.4f')}")
    print(f"\nWeeks, of {len(weekly)}, with a lower median than the global model's:")
    print(as_table(wins).astype(int).to_string())
    shown = [way for way in errors if way[2] == "" or way[1:] == ("penalized scan", "stacked")]
    print("\nGain over the global model:")
    print(gains(errors[shown]).to_string(float_format="{:.1%}".format))
    return table


def map_outbreaks(counties, sets, options):
    states = counties.groupby("fips")["state"].first()
    print("The hardest region; age is the weeks since calibration.")
    print("week        baseline  age  counties")
    regions = {
        (friday, baseline): hardest_counties(sets, states, friday, baseline, age)
        for friday in ([APRIL] if options.quick else MAPPED)
        for baseline, age in AGES.items()
    }
    if not options.quick:
        print("\nThe local baseline needs a calibration week from before Michigan's surge:")
        for age in range(1, 11):
            hardest_counties(sets, states, APRIL, "local", age)
    command_line.save(county_maps.draw(counties, regions), options.output, "covid.png")
    return regions


def main(argv=None):
    parser = command_line.parser(__doc__)
    parser.add_argument("--hospital-regions", action="store_true", help="in the place of counties")
    parser.add_argument("--all-sizes", action="store_true", help="the paper's three, not just L/4")
    options = parser.parse_args(argv)
    if options.hospital_regions:
        sets = hospital_regions.weekly_sets(hospital_regions.load(options.data))
        regions, fridays = {}, HOSPITAL_FRIDAYS[-1:] if options.quick else HOSPITAL_FRIDAYS
    else:
        counties = load_counties(options.data)
        sets, fridays = weekly_sets(counties), [APRIL] if options.quick else FRIDAYS
        regions = map_outbreaks(counties, sets, options)
    sizes = SIZES if options.all_sizes else ["L/4"]
    return regions, report(relative_errors(sets, fridays, sizes))


if __name__ == "__main__":
    main()
