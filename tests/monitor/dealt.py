"""Small made-up logs: 42 days of reference, and a log whose days count from 0."""

import numpy as np
import pandas as pd

from skdrift import DriftMonitor

START = pd.Timestamp("2025-03-03")  # day 0, a Monday


def make_log(n_days=50, rows=150, seed=0):
    """``p`` is the logged prediction, and ``noise`` the model's signed error."""
    rng = np.random.default_rng(seed)
    day = np.repeat(np.arange(-42, n_days), rows)
    shop, price = rng.choice(list("ABCDEF"), len(day)), rng.integers(100, size=len(day))
    level = np.exp(rng.normal(0, 0.05, n_days + 42))[day + 42]
    noise = rng.normal(size=len(day)) * level * np.where(shop == "F", 3, 1)
    return pd.DataFrame({"day": day, "shop": shop, "price": price, "p": 10.0, "noise": noise})


def worsen(log, where, factor):
    return log.assign(noise=log["noise"] * np.where(log.eval(where), factor, 1))


def inputs(log):
    X = log[["shop", "price", "p"]].assign(date=START + pd.to_timedelta(log["day"], unit="D"))
    return X, log["p"] + log["noise"]


def fitted(log, **params):
    monitor = DriftMonitor(**{"time": "date", "prediction": "p", "random_state": 0, **params})
    return monitor.fit(*inputs(log[log["day"] < 0]))


def follow(log, **params):
    return fitted(log, **params).scan(*inputs(log[log["day"] >= 0])).history_


def day_of(moment):
    return None if moment is None else (moment - START).days
