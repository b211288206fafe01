"""A made-up table of homes whose columns are related, with a model of their price."""

from functools import cache

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from skdrift import ScanIdentifier

TOWNS = {"Ash": 0.0, "Birch": 2.0, "Cedar": 4.0}


def homes(seed, n=1000, larger=0.0):
    """``larger`` shifts the mix towards large homes, whose prices were always noisier."""
    rng = np.random.default_rng(seed)
    size = rng.normal(larger, 1, n)
    X = pd.DataFrame(
        {
            "area": 100 * np.exp(0.3 * (size + rng.normal(0, 0.5, n))),
            "grade": np.clip(np.round(7 + size + rng.normal(0, 0.7, n)), 3, 12),
            "age": rng.uniform(0, 60, n) - 5 * size + 30,
            "town": rng.choice(list(TOWNS), n),
            "unused": rng.normal(size=n),
        }
    )
    price = 0.04 * X.area + X.grade - 0.02 * X.age + X.town.map(TOWNS).astype(float)
    return X, (price + rng.normal(size=n) * 0.5 * np.exp(0.5 * size)).to_numpy()


@cache
def model():
    columns = make_column_transformer(
        (SimpleImputer(), ["area", "grade", "age"]),
        (OneHotEncoder(handle_unknown="ignore"), ["town"]),
    )
    return make_pipeline(columns, LinearRegression()).fit(*homes(0, 3000))


def scanned(X, y, logged=False, kind=ScanIdentifier, **settings):
    """The scanner, after it has seen this batch."""
    sets = [homes(1), (X, y)]
    if logged:
        sets = [(rows.assign(logged=model().predict(rows)), labels) for rows, labels in sets]
    source = {"prediction": "logged"} if logged else {"estimator": model()}
    return kind(**source, random_state=0, **settings).fit(*sets[0]).scan(*sets[1])
