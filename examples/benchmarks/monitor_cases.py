"""Logs with a known answer: real or made-up days, dealt in random order.

A table is a model's signed errors on days that it was not trained on. A run deals 56 of those days
as the reference and 120 as the log, under new dates, and may multiply the errors in a random rule.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

from skdrift.datasets import load_flights

TABLES = ("air_time", "arr_delay", "no_day_effect", "classifier", "few_rows")
N_REFERENCE, N_LIVE, ONSET = 56, 120, 40
FIRST_DAY = pd.Timestamp("2024-01-01")  # a Monday
INPUTS = ["carrier", "origin", "hour", "distance"]


@dataclass(frozen=True)
class Days:
    X: pd.DataFrame
    errors: np.ndarray
    day: np.ndarray  # from 0, a Monday


@dataclass(frozen=True)
class Case:
    X: pd.DataFrame  # with a date
    errors: np.ndarray
    day: np.ndarray  # of the log, from 0; the reference's are negative
    inside: np.ndarray  # the rule's rows

    def part(self, rows):
        return self.X[rows], self.errors[rows]


@cache
def load_days(name):
    """Flights of 51 whole weeks. The model has seen a fifth of the flights of every day."""
    flights = load_flights().dropna(subset="air_time")
    day = (pd.to_datetime(flights[["year", "month", "day"]]) - pd.Timestamp("2013-01-07")).dt.days
    X = flights[INPUTS].astype({"carrier": "category", "origin": "category"})
    rng = np.random.default_rng(0)
    lot = rng.random(len(X))
    train = lot < 0.2
    if name == "classifier":  # whether a flight is a quarter of an hour late
        y = flights["arr_delay"] > 15
        model = HistGradientBoostingClassifier(random_state=0).fit(X[train], y[train])
        errors = np.abs(y - model.predict_proba(X)[:, 1]).to_numpy()
    else:
        y = flights["arr_delay" if name == "arr_delay" else "air_time"]
        model = HistGradientBoostingRegressor(random_state=0).fit(X[train], y[train])
        errors = np.abs(y - model.predict(X)).to_numpy()
    day = rng.permutation(day) if name == "no_day_effect" else day.to_numpy()
    keep = ~train & (day >= 0) & (day < 7 * 51) & (lot < (0.25 if name == "few_rows" else 1))
    order = np.flatnonzero(keep)[np.argsort(day[keep], kind="stable")]
    return Days(X.iloc[order].reset_index(drop=True), errors[order], day[order])


def deal(days, seed, run=1, factor=1.0, length=N_LIVE):
    """Days in runs of ``run``. The rule's errors are multiplied for ``length`` days from ONSET."""
    rng = np.random.default_rng(seed)
    runs = rng.permutation((days.day.max() + 1) // run)
    dealt = (runs[:, None] * run + np.arange(run)).ravel()[: N_REFERENCE + N_LIVE]
    starts, stops = (np.searchsorted(days.day, dealt, side=side) for side in ("left", "right"))
    rows = np.concatenate([np.arange(*ends) for ends in zip(starts, stops, strict=True)])
    day = np.repeat(np.arange(len(dealt)), stops - starts)
    X = days.X.iloc[rows].reset_index(drop=True)
    X["date"] = FIRST_DAY + pd.to_timedelta(day, unit="D")
    day -= N_REFERENCE
    inside = random_rule(X, rng)
    broken = inside & (day >= ONSET) & (day < ONSET + length)
    return Case(X, days.errors[rows] * np.where(broken, factor, 1), day, inside)


def random_rule(X, rng):
    """One or two conditions, which hold 5 to 15% of the rows."""
    while True:
        inside = np.ones(len(X), dtype=bool)
        for name in rng.choice(INPUTS, rng.integers(1, 3), replace=False):
            column = X[name]
            value = column.iloc[rng.integers(len(X))]
            if column.dtype == "category":
                inside &= (column == value).to_numpy()
            else:
                inside &= (column > value if rng.random() < 0.5 else column <= value).to_numpy()
        if 0.05 <= inside.mean() <= 0.15:
            return inside
