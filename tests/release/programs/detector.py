"""The code of the first release's detector.md."""

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

from skdrift import SubpopulationDetector

rng = np.random.default_rng(0)


def sales(first_day, noise_in_west=1.0, n=3000):
    X = pd.DataFrame(
        {
            "price": rng.uniform(1, 9, n),
            "shop": rng.choice(["north", "south", "west"], n),
            "day": first_day + rng.integers(30, size=n),
        }
    )
    noise = np.where(X["shop"] == "west", noise_in_west, 1.0) * rng.normal(size=n)
    return X, 50 - 3 * X["price"] + noise


X_train, y_train = sales(0)
model = Ridge().fit(X_train[["price"]], y_train)
calibration, batch = sales(30), sales(60, noise_in_west=1.6)

detector = SubpopulationDetector(model, regions="shop", units="day", tolerance=0.1)
print(detector.fit(*calibration).scan(*batch).result_)
assert [str(region) for region in detector.regions_] == ["shop = west"]
