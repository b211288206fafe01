"""The code of the first release's guide.md."""

import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import train_test_split
from skdrift.datasets import load_flights

flights = load_flights().dropna(subset="air_time")
flights = flights.astype({"carrier": "category", "origin": "category"})
flights["date"] = pd.to_datetime(flights[["year", "month", "day"]])

train, calibration = train_test_split(flights.query("month in [4, 5]"), random_state=0)
july = flights.query("month == 7")
batch, unseen = july.query("day % 2 == 1"), july.query("day % 2 == 0")

features = ["carrier", "origin", "hour", "distance"]
model = HistGradientBoostingRegressor(random_state=0).fit(train[features], train["air_time"])
X_cal, y_cal = calibration[features], calibration["air_time"]
X_batch, y_batch = batch[features], batch["air_time"]

from skdrift import SubpopulationDetector

detector = SubpopulationDetector(model, regions="carrier", random_state=0)
detector.fit(X_cal, y_cal).scan(X_batch, y_batch)
print(detector.result_)

from skdrift import ScanIdentifier

finder = ScanIdentifier(model, random_state=0).fit(X_cal, y_cal).scan(X_batch, y_batch)
print(finder.result_)

inside = finder.predict(unseen[features]) == 1
finder.result_.plot()
finder.result_.to_html("flights.html")
finder.result_.to_json("flights.json")

from sklearn.frozen import FrozenEstimator
from skdrift import LocalRefitRegressor

fixed = LocalRefitRegressor(FrozenEstimator(model), regions=finder.regions_, random_state=0)
fixed.fit(X_batch, y_batch, groups=batch["date"])
print(fixed.summary_)


def check(repaired, rows):
    X, y = rows[features], rows["air_time"]
    before, after = ((m.predict(X) - y).abs().mean() for m in (model, repaired))
    return f"{before:.2f} before, {after:.2f} after, on {len(rows):,} flights"


print("in the regions:", check(fixed, unseen[inside]))
print("all flights:   ", check(fixed, unseen))

outside = unseen.loc[~inside, features]
assert (fixed.predict(outside) == model.predict(outside)).all()

early, late = july.query("day <= 15"), july.query("day > 15")
hasty = LocalRefitRegressor(FrozenEstimator(model), regions=finder.regions_, random_state=0)
hasty.fit(early[features], early["air_time"], groups=early["date"])
print("in the regions:", check(hasty, late[finder.predict(late[features]) == 1]))

dated = [*features, "date"]
by_day = ScanIdentifier(model, units="date", random_state=0).fit(calibration[dated], y_cal)
print(by_day.scan(batch[dated], y_batch).result_)
