"""A model of flight times, trained in April and May 2013, meets July: detect, identify, repair.

July's odd days are the labelled batch. No step sees its even days, on which the repair is measured.
"""

import command_line
import pandas as pd
from matplotlib.figure import Figure
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import train_test_split
from sklearn.utils import Bunch

from skdrift import LocalRefitRegressor, ScanIdentifier, SubpopulationDetector
from skdrift.datasets import load_flights

FEATURES = ["carrier", "origin", "hour", "distance"]


def main(argv=None):
    options = command_line.parser(__doc__, needs_data=False).parse_args(argv)
    train, calibration, batch, unseen = split_flights()
    X_cal, y_cal = calibration[FEATURES], calibration["air_time"]
    X_batch, y_batch = batch[FEATURES], batch["air_time"]
    model = HistGradientBoostingRegressor(random_state=0).fit(train[FEATURES], train["air_time"])
    print(f"Trained on {len(train):,} flights of April and May. Errors are in minutes of air time.")

    heading("1. Detect: which carriers got worse in July?")
    detector = SubpopulationDetector(model, regions="carrier", random_state=0)
    print(detector.fit(X_cal, y_cal).scan(X_batch, y_batch).result_)

    heading("2. Identify: where did it get worse?")
    finder = ScanIdentifier(model, random_state=0)
    print(finder.fit(X_cal, y_cal).scan(X_batch, y_batch).result_)

    heading("3. Repair it there")
    fixed = LocalRefitRegressor(FrozenEstimator(model), regions=finder.regions_, random_state=0)
    print(fixed.fit(X_batch, y_batch, groups=batch["date"]).summary_)

    heading(f"4. Check on {len(unseen):,} July flights that no step has seen")
    unseen = unseen.assign(
        inside=finder.predict(unseen[FEATURES]) == 1,
        before=model.predict(unseen[FEATURES]),
        after=fixed.predict(unseen[FEATURES]),
    )
    daily = compare(unseen)

    if not options.quick:
        heading("5. Is it more than weather? The scan again, counting days instead of flights")
        count_days(model, calibration, batch)

    print()
    command_line.save(finder.result_.plot().figure_, options.output, "flights.png")
    command_line.save(draw_days(daily), options.output, "flights_repair.png")
    finder.result_.to_html(options.output / "flights.html")
    print(f"Wrote {options.output / 'flights.html'}")
    return Bunch(detector=detector, finder=finder, fixed=fixed, batch=batch, unseen=unseen)


def split_flights():
    """The training rows, the calibration set, the batch and the unseen flights."""
    flights = load_flights().dropna(subset="air_time")  # cancelled or diverted
    flights = flights.astype({"carrier": "category", "origin": "category"})
    flights = flights.assign(date=pd.to_datetime(flights[["year", "month", "day"]]))
    spring, july = flights[flights["month"].isin([4, 5])], flights[flights["month"] == 7]
    odd = july["day"] % 2 == 1
    return *train_test_split(spring, random_state=0), july[odd], july[~odd]


def heading(text):
    print(f"\n{text}\n{'=' * len(text)}")


def compare(unseen):
    """Print the error before and after the repair, and return it by day for the flagged flights."""
    errors = unseen[["before", "after"]].sub(unseen["air_time"], axis="index").abs()
    inside = unseen["inside"]
    parts = {"flagged regions": errors[inside], "the rest": errors[~inside], "all flights": errors}
    print(f"{'mean absolute error':<20}{'flights':>9}{'before':>8}{'after':>8}")
    for name, part in parts.items():
        print(f"{name:<20}{len(part):>9,}{part['before'].mean():>8.2f}{part['after'].mean():>8.2f}")
    changed = ((unseen["before"] != unseen["after"]) & ~inside).sum()
    print(f"\nPredictions that changed outside the regions: {changed:,}.")
    daily = errors[inside].groupby(unseen["day"]).mean()
    helped = daily["after"] < daily["before"]
    print(f"The repair helped on {helped.sum()} of {len(daily)} days.")
    if not helped.all():
        print(f"It did not on July {', '.join(map(str, daily.index[~helped]))}.")
    return daily


def count_days(model, calibration, batch):
    print("Flights on one day share its winds, and steps 1 and 2 took them for independent.\n")
    dated = [*FEATURES, "date"]
    finder = ScanIdentifier(model, units="date", random_state=0)
    finder.fit(calibration[dated], calibration["air_time"]).scan(batch[dated], batch["air_time"])
    print(finder.result_)


def draw_days(daily):
    figure = Figure(figsize=(6.4, 3.2), layout="constrained")
    ax = figure.add_subplot(xlabel="day of July 2013", ylabel="mean absolute error (minutes)")
    ax.bar(daily.index - 0.35, daily["before"], 0.7, color="#bbbbbb", label="base model")
    ax.bar(daily.index + 0.35, daily["after"], 0.7, color="#0072b2", label="repaired")
    ax.set(title="Unseen flights in the flagged regions", xticks=daily.index)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return figure


if __name__ == "__main__":
    main()
