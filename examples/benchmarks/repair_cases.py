"""The tables, base models and planted changes of the repair benchmark."""

import os
from functools import cache

import numpy as np
from command_line import read
from county_table import load_counties
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
    RandomForestClassifier,
    RandomForestRegressor,
)
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils import Bunch

from . import tables

TABLES = ("bike", "flights", "adult", "bank", "poverty", "counties")
MODELS = ("ridge", "forest", "boosting")
N_TRAIN, N_BATCH, N_LATER = 10_000, 1500, 5000


@cache
def regression(name):
    """Inputs and a numeric target. Adult's is the hours worked, and bank's a call's length."""
    folder = os.environ.get("SKDRIFT_DATA")
    if name == "poverty":
        table = read(folder, "poverty_dhs_clusters", "See examples/poverty.py.")
        X = table[["country", "year", "lat", "lon", "urban", "households", "nl"]]
        return X.astype({"country": "category"}), table["wealthpooled"].to_numpy()
    if name == "counties":
        table = load_counties(folder)
        rate = table.groupby("fips")["cases_per_100k"]
        table = table.assign(last_week=rate.shift(1), next_week=rate.shift(-1)).dropna()
        columns = ["lat", "lon", "population", "cases_per_100k", "deaths_per_100k", "last_week"]
        return table[columns].reset_index(drop=True), table["next_week"].to_numpy()
    X, y = tables.load(name)
    if name == "adult":
        return X.drop(columns="hours_per_week"), X["hours_per_week"].to_numpy(dtype=float)
    return X, np.asarray(tables.read(name)["duration"] if name == "bank" else y, dtype=float)


def make_model(kind, classes=False):
    """An untrained ridge (or logistic) regression, forest or boosting model for any table."""
    if kind == "boosting":
        boosting = HistGradientBoostingClassifier if classes else HistGradientBoostingRegressor
        return boosting(random_state=0)
    if kind == "forest":
        forest = RandomForestClassifier if classes else RandomForestRegressor
        final = forest(30, min_samples_leaf=3, max_features=0.4, random_state=0)
    else:
        final = LogisticRegression(max_iter=1000) if classes else Ridge()
    encoder = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore"), make_column_selector(dtype_include="category")),
        remainder=make_pipeline(SimpleImputer(), StandardScaler()),
        sparse_threshold=0,
    )
    return make_pipeline(encoder, final)


@cache
def deployed(name):
    """A boosting model, its training rows, and up to 30,000 rows that it has not seen."""
    X, y = regression(name)
    order = np.random.default_rng(0).permutation(len(y))
    old, new = order[:N_TRAIN], order[N_TRAIN : N_TRAIN + 30_000]
    model = make_model("boosting").fit(X.iloc[old], y[old])
    noise = np.std(y[new] - model.predict(X.iloc[new]))
    return Bunch(model=model, X_old=X.iloc[old], y_old=y[old], X=X.iloc[new], y=y[new], sd=noise)


def drifted(name, change, seed, size=3.0):
    """A batch and later rows whose target changed inside a random rule.

    A "shift" moves it by ``size`` residual standard deviations, up or down. A "slope" adds a
    multiple of one numeric column, with the same mean square and a mean of zero in the region.
    """
    world, rng = deployed(name), np.random.default_rng(seed)
    inside = tables.random_rule(world.X, rng)(world.X)
    added = np.ones(len(inside))
    if change == "slope":
        numbers = world.X.select_dtypes("number").fillna(0)
        varied = [c for c in numbers if numbers[c][inside].nunique() >= 10]
        added = numbers[rng.choice(varied)].to_numpy(dtype=float)
        added = (added - added[inside].mean()) / added[inside].std()
    y = world.y + rng.choice([-1, 1]) * size * world.sd * added * inside
    order = rng.permutation(len(y))
    batch, later = order[:N_BATCH], order[N_BATCH : N_BATCH + N_LATER]
    return Bunch(
        X_batch=world.X.iloc[batch],
        y_batch=y[batch],
        X_later=world.X.iloc[later],
        y_later=y[later],
        y_unchanged=world.y[later],
        healthy=~inside[later],
    )
