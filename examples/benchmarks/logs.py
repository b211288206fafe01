"""Real logs in time order, cut into training rows, a calibration set and the batches that follow.

The files are read from the folder named by ``SKDRIFT_DATA``, as ``<name>.csv.gz``:

- ``fremont_bridge_hourly``: Seattle's Fremont Bridge bicycle counter (``time``, ``bicycles``), with
  NOAA's daily ``rain``, ``temp_max``, ``temp_min`` and ``wind`` at SeaTac.
- ``beijing_pm25_hourly``: UCI Beijing PM2.5 (Liang et al., 2015). The target is six hours ahead.
- ``electricity_nsw``: Elec2 (Harries, 1999), with a ``day`` and a ``half_hour`` counted from 0.
- ``king_county_houses``: King County house sales. The target is the log of the price.

``tables.py`` describes bike, bank and flights.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

from skdrift.datasets import load_flights

from .tables import read_file

DRIFTING = ("fremont", "beijing", "electricity", "houses")
OTHERS = ("flights", "bike", "bank")


@dataclass(frozen=True)
class Log:
    """Rows in time order. ``part`` is -2 for training, -1 for calibration, then each batch's."""

    X: pd.DataFrame
    y: np.ndarray
    time: pd.Series
    part: np.ndarray
    is_classification: bool = False

    @cached_property
    def model(self):
        kind = (
            HistGradientBoostingClassifier
            if self.is_classification
            else HistGradientBoostingRegressor
        )
        return kind(random_state=0).fit(*self.rows(self.part == -2))

    @cached_property
    def errors(self):
        if self.is_classification:
            return np.abs(self.y - self.model.predict_proba(self.X)[:, 1])
        return np.abs(self.y - self.model.predict(self.X))

    @property
    def n_batches(self):
        return self.part.max() + 1

    def rows(self, mask, with_time=False):
        X = self.X.assign(time=self.time) if with_time else self.X
        return X[mask], self.y[mask]


@cache
def load_log(name):
    return globals()[f"_{name}"]()


def _log(frame, inputs, y, time, edges, is_classification=False):
    """``edges`` are where training, calibration and each batch begin, and where the last ends."""
    part = np.searchsorted(pd.Index(edges), time, side="right") - 3
    rows = np.flatnonzero((part >= -2) & (part < len(edges) - 3) & y.notna())
    rows = rows[np.argsort(time.to_numpy()[rows], kind="stable")]
    X = frame[inputs].iloc[rows].reset_index(drop=True)
    X = X.astype(dict.fromkeys(X.select_dtypes(exclude="number"), "category"))
    time = time.iloc[rows].reset_index(drop=True)
    return Log(X, y.to_numpy()[rows], time, part[rows], is_classification)


def _months(training, calibration, first, end):
    return [
        pd.Timestamp(training),
        pd.Timestamp(calibration),
        *pd.date_range(first, end, freq="MS"),
    ]


def _with_calendar(frame):
    time = pd.to_datetime(frame["time"])
    return frame.assign(hour=time.dt.hour, weekday=time.dt.day_of_week, month=time.dt.month), time


def _fremont():
    frame, time = _with_calendar(read_file("fremont_bridge_hourly"))
    inputs = ["hour", "weekday", "month", "rain", "temp_max", "temp_min", "wind"]
    edges = _months("2016-09", "2018-09", "2019-09", "2020-10")
    return _log(frame, inputs, frame["bicycles"], time, edges)


def _beijing():
    frame, time = _with_calendar(read_file("beijing_pm25_hourly"))
    inputs = ["hour", "month", "pm25", "dew_point", "temp", "pressure", "wind_direction", "wind"]
    later = frame["pm25"].shift(-6).where(frame["pm25"].notna())
    return _log(frame, inputs, later, time, _months("2010-01", "2012-01", "2013-01", "2013-11"))


def _electricity():
    frame = read_file("electricity_nsw")
    inputs = list(frame.columns.drop(["day", "price_up"]))
    return _log(
        frame, inputs, frame["price_up"], frame["day"], [0, 392, *range(476, 757, 28)], True
    )


def _houses():
    frame = read_file("king_county_houses")
    inputs = ["bedrooms", "bathrooms", "sqft_living", "sqft_lot", "grade", "condition", "view"]
    inputs += ["waterfront", "yr_built", "lat", "long"]
    edges = _months("2014-05", "2014-08", "2014-09", "2015-06")
    return _log(frame, inputs, np.log(frame["price"]), pd.to_datetime(frame["date"]), edges)


def _flights():
    """Every fourth flight, to keep a walk short."""
    frame = load_flights().iloc[::4]
    time = pd.to_datetime(frame[["year", "month", "day"]])
    edges = _months("2013-01", "2013-04", "2013-06", "2014-01")
    return _log(frame, ["carrier", "origin", "hour", "distance"], frame["air_time"], time, edges)


def _bike():
    frame = read_file("bike_sharing_hourly")
    time = pd.to_datetime(frame["date"]) + pd.to_timedelta(frame["hour"], unit="h")
    inputs = list(frame.columns.drop(["date", "year", "casual", "registered", "count"]))
    edges = _months("2011-01", "2011-10", "2012-01", "2013-01")
    return _log(frame, inputs, frame["count"], time, edges)


def _bank():
    """The calls are in order and have no day, so their number serves as the time."""
    frame = read_file("bank_marketing")
    inputs = list(frame.columns.drop(["period", "duration", "subscribed"]))
    edges = [0, 20_000, *range(25_000, 41_001, 2000)]
    return _log(frame, inputs, frame["subscribed"], frame.index.to_series(), edges, True)
