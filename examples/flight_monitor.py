"""The model of flight times, trained in April and May 2013, is followed to the end of the year.

The reference is the quarter of the spring's flights that the model was not trained on.
"""

import command_line
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import train_test_split

from skdrift import DriftMonitor
from skdrift.datasets import load_flights

FEATURES = ["carrier", "origin", "hour", "distance"]


def main(argv=None):
    options = command_line.parser(__doc__, needs_data=False).parse_args(argv)
    flights = load_flights().dropna(subset="air_time")  # cancelled or diverted
    flights = flights.astype({"carrier": "category", "origin": "category"})
    flights["date"] = pd.to_datetime(flights[["year", "month", "day"]])
    train, reference = train_test_split(flights[flights["month"].isin([4, 5])], random_state=0)
    log = flights[flights["month"].between(6, 7 if options.quick else 12)]
    model = HistGradientBoostingRegressor(random_state=0).fit(train[FEATURES], train["air_time"])

    columns = [*FEATURES, "date"]
    monitor = DriftMonitor(model, time="date", verbose=1, random_state=0)
    monitor.fit(reference[columns], reference["air_time"])
    history = monitor.scan(log[columns], log["air_time"]).history_
    print(history, end="\n\n")

    command_line.save(history.plot().figure_, options.output, "flights_timeline.png")
    history.to_html(options.output / "flights_history.html")
    print(f"Wrote {options.output / 'flights_history.html'}")
    return history


if __name__ == "__main__":
    main()
