"""The code of the first release's inputs.md."""

import numpy as np
import pandas as pd
from skdrift import ScanIdentifier
from skdrift.regions import Rules

rng = np.random.default_rng(0)
X = pd.DataFrame({"store": rng.integers(1, 10, 1500), "price": rng.random(1500)})
before, after = rng.exponential(size=(2, 1500))
after[X["store"].isin([2, 7])] *= 5

finder = ScanIdentifier(
    regions=Rules(categorical=["store"]), conformity_score="precomputed", random_state=0
)
assert str(finder.fit(X, before).scan(X, after).regions_[0]) == "store in {2, 7}"

from sklearn.linear_model import Ridge


class OnPrice:
    def __init__(self, model):
        self.model = model

    def predict(self, X):
        return self.model.predict(X[["price"]].to_numpy())


y = 3 * X["price"] + rng.normal(size=1500)
on_arrays = Ridge().fit(X[["price"]][:500].to_numpy(), y[:500])
ScanIdentifier(OnPrice(on_arrays)).fit(X[500:], y[500:])
