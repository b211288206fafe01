"""The code of the first release's README.md."""

from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import train_test_split
from skdrift import LocalRefitRegressor, ScanIdentifier
from skdrift.datasets import load_flights

flights = load_flights().dropna(subset="air_time")
X = flights[["carrier", "origin"]].astype("category").join(flights[["hour", "distance"]])
y, spring, july = flights["air_time"], flights["month"].isin([4, 5]), flights["month"] == 7
X_train, X_cal, y_train, y_cal = train_test_split(X[spring], y[spring], random_state=0)
X_batch, X_new, y_batch, y_new = train_test_split(X[july], y[july], test_size=0.5, random_state=0)
model = HistGradientBoostingRegressor(random_state=0).fit(X_train, y_train)

# Calibrate on rows that the model was not trained on, then scan July.
finder = ScanIdentifier(model, random_state=0).fit(X_cal, y_cal).scan(X_batch, y_batch)
print(finder.result_)

# Repair it there. Every other row keeps its prediction.
fixed = LocalRefitRegressor(FrozenEstimator(model), regions=finder.regions_, random_state=0)
fixed.fit(X_batch, y_batch)
print([f"{(m.predict(X_new) - y_new).abs().mean():.2f}" for m in (model, fixed)])
