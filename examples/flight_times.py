"""A model of flight times, trained in April and May 2013, meets July: detect, identify, repair.

July 1 to 14 is the labelled batch. The repair is measured on the days after it, as in production.
"""

import command_line
import pandas as pd
from matplotlib.figure import Figure
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import train_test_split
from sklearn.utils import Bunch

from skdrift import LocalRefitRegressor, ScanIdentifier, SubpopulationDetector
from skdrift.datasets import load_flights

FEATURES = ["carrier", "origin", "hour", "distance"]
DATED = [*FEATURES, "date"]
REFIT_EVERY = 2  # days


def main(argv=None):
    options = command_line.parser(__doc__, needs_data=False).parse_args(argv)
    train, calibration, batch, later = split_flights()
    X_cal, y_cal = calibration[DATED], calibration["air_time"]
    X_batch, y_batch = batch[DATED], batch["air_time"]
    model = HistGradientBoostingRegressor(random_state=0).fit(train[FEATURES], train["air_time"])
    print(f"Trained on {len(train):,} flights of April and May. Errors are in minutes of air time.")

    heading("1. Detect: which carriers got worse in July?")
    detector = SubpopulationDetector(model, regions="carrier", time="date", random_state=0)
    print(detector.fit(X_cal, y_cal).scan(X_batch, y_batch).result_)

    heading("2. Identify: where did it get worse?")
    finder = ScanIdentifier(model, time="date", random_state=0)
    print(finder.fit(X_cal, y_cal).scan(X_batch, y_batch).result_)

    heading("3. Repair it there")
    fixed = LocalRefitRegressor(
        FrozenEstimator(model), regions=finder.regions_, time="date", random_state=0
    )
    print(fixed.fit(X_batch, y_batch).summary_)

    later = later[later["day"] <= 22] if options.quick else later
    heading(f"4. Check on the {len(later):,} flights that came next")
    later = later.assign(
        inside=finder.predict(later[DATED]) == 1,
        base=model.predict(later[FEATURES]),
        once=fixed.predict(later[FEATURES]),
        refitted=keep_refitting(fixed, batch, later),
    )
    daily = compare(later)

    print()
    command_line.save(finder.result_.plot().figure_, options.output, "flights.png")
    command_line.save(draw_days(daily), options.output, "flights_repair.png")
    finder.result_.to_html(options.output / "flights.html")
    print(f"Wrote {options.output / 'flights.html'}")
    return Bunch(detector=detector, finder=finder, fixed=fixed, batch=batch, later=later)


def split_flights():
    """The training rows, the calibration set, the batch and the flights after it."""
    flights = load_flights().dropna(subset="air_time")  # cancelled or diverted
    flights = flights.astype({"carrier": "category", "origin": "category"})
    flights = flights.assign(date=pd.to_datetime(flights[["year", "month", "day"]]))
    spring, july = flights[flights["month"].isin([4, 5])], flights[flights["month"] == 7]
    early = july["day"] <= 14
    return *train_test_split(spring, random_state=0), july[early], july[~early]


def keep_refitting(fixed, batch, later):
    """Each later flight's prediction, from a repair fitted on the days before it."""
    log, predictions = pd.concat([batch, later]), []
    for _, coming in later.groupby((later["day"] - later["day"].min()) // REFIT_EVERY):
        if predictions:  # nobody reads these summaries, so one period of them is enough
            known = log[log["date"] < coming["date"].min()]
            fixed = clone(fixed).set_params(cv=1).fit(known[DATED], known["air_time"])
        predictions.append(pd.Series(fixed.predict(coming[FEATURES]), coming.index))
    return pd.concat(predictions)


def heading(text):
    print(f"\n{text}\n{'=' * len(text)}")


def compare(later):
    """Print each way's mean absolute error, and return it by day for the flagged flights."""
    outputs, inside = later[["base", "once", "refitted"]], later["inside"]
    errors = outputs.sub(later["air_time"], axis="index").abs()
    parts = {"flagged regions": errors[inside], "the rest": errors[~inside], "all flights": errors}
    print(f"{'mean absolute error':<20}{'flights':>9}{'base':>10}{'once':>10}{'refitted':>10}")
    for name, part in parts.items():
        print(f"{name:<20}{len(part):>9,}" + "".join(f"{mean:>10.2f}" for mean in part.mean()))
    print(f"\nonce: the repair of July 14. refitted: made anew every {REFIT_EVERY} days.")
    changed = (outputs[~inside].nunique(axis="columns") > 1).sum()
    print(f"Predictions that changed outside the regions: {changed:,}.")
    return errors[inside].groupby(later["day"]).mean()


def draw_days(daily):
    figure = Figure(figsize=(6.4, 3.2), layout="constrained")
    ax = figure.add_subplot(xlabel="day of July 2013", ylabel="mean absolute error (minutes)")
    ax.plot(daily["base"], color="#bbbbbb", linewidth=5, label="base model")
    ax.plot(daily["once"], color="#d55e00", linestyle="--", label="repaired once, on July 14")
    ax.plot(daily["refitted"], "o-", color="#0072b2", label=f"refitted every {REFIT_EVERY} days")
    ax.set(title="Later flights in the flagged regions", xticks=daily.index, ylim=(0, None))
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


if __name__ == "__main__":
    main()
