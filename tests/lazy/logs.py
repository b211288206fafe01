"""Made-up logs, and the engines that hold them."""

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl

SAMPLE = 2000  # rows; a lazy table of more than six times as many is large

ENGINES = {
    "duckdb": duckdb.from_df,
    "polars": lambda frame: pl.from_pandas(frame).lazy(),
    "dask": lambda frame: dd.from_pandas(frame.reset_index(drop=True), npartitions=3),
}


def broken(frame):
    return (frame["b"] > 0.7) & (frame["shop"] == "x")


def regression(n, seed, factor=1.0, where=broken, shift=0.0):
    """Errors are always larger where ``a`` is, and ``factor`` times as large in one place."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "a": rng.normal(shift, size=n),
            "b": rng.integers(10, size=n) / 10,
            "shop": rng.choice(list("xyz"), n),
            "p": rng.normal(size=n),
        }
    )
    noise = rng.normal(size=n) * np.exp(0.4 * frame["a"])
    return frame.assign(y=frame["p"] + noise * np.where(where(frame), factor, 1))


def errors(frame):
    return (frame["y"] - frame["p"]).abs()


def daily(n_days, a_day, seed, fails=np.inf):
    """From the day ``fails`` on, errors are five times as large in one shop."""
    day = np.arange(n_days * a_day) / a_day
    frame = regression(len(day), seed, 5, lambda rows: (rows["shop"] == "x") & (day >= fails))
    return frame.assign(when=(pd.Timestamp("2025-01-01") + pd.to_timedelta(day, "D")).round("s"))
