"""A small log in time order, with a model that is right about it until something is planted."""

import numpy as np
import pandas as pd
from scipy.special import expit

from skdrift import LocalRefitRegressor
from skdrift.regions import Rules

START = pd.Timestamp("2025-01-06")


def make_log(seed, days=84, per_day=20, first=0):
    """Inputs with their date, each row's day, and the healthy target."""
    rng = np.random.default_rng(seed)
    day = first + np.arange(days * per_day) // per_day
    X = pd.DataFrame({"size": rng.integers(1, 11, len(day)), "load": rng.random(len(day))})
    X["date"] = START + pd.to_timedelta(day, unit="D")
    return X, day, Line().predict(X) + rng.normal(size=len(day))


def large(X):
    return np.asarray(X["size"]) > 8


class Line:
    """It cannot be retrained, so its repairs are quick."""

    def __init__(self, offset=0.0):
        self.offset = offset

    def predict(self, X):
        return 10 + self.offset + 4 * np.asarray(X["load"])


class Odds:
    classes_ = np.array([0, 1])

    def __init__(self, threshold=0.5, weight=1.0):
        self.threshold, self.weight = threshold, weight

    def predict_proba(self, X):
        p = expit(4 * np.asarray(X["load"]) - 3 + np.log(self.weight))
        return np.c_[1 - p, p]

    def predict(self, X):
        return (self.predict_proba(X)[:, 1] > self.threshold).astype(int)


def draw_labels(X, lift, seed=0):
    log_odds = 4 * X["load"].to_numpy() - 3 + lift
    return (np.random.default_rng(seed).logistic(size=len(X)) < log_odds).astype(int)


def forward(model, kind=LocalRefitRegressor, **parameters):
    loss = "squared_error" if kind is LocalRefitRegressor else "log_loss"
    quick = {"time": "date", "loss": loss, "cv": 1, "regions": Rules(max_depth=1)}
    return kind(model, random_state=0, **quick | parameters)
