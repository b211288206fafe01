"""From one column of any library and type to a ``Column``."""

from __future__ import annotations

import datetime as dt
import decimal
import numbers
import sys
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from ._arrow import plain_layout, python_values
from ._column import Column, category, label_of, time_of_day, timestamp
from ._join import join_columns


def read_pandas(name: Hashable, series: Any) -> Column:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
        return read_array(name, series.to_numpy())
    if hasattr(series.dtype, "pyarrow_dtype"):
        return read_arrow(name, series.array.__arrow_array__())
    if series.dtype.name == "category":
        labels = [label_of(value) for value in series.cat.categories.tolist()]
        return _declared(name, series.cat.codes.to_numpy(), labels, series.cat.ordered)
    if series.dtype != object and not series.dtype.name.startswith("period"):
        return _read_series(name, nw.from_native(series, series_only=True))
    # narwhals judges objects by the first hundred, and these may all be missing.
    try:
        codes, distinct = series.factorize()
    except TypeError:  # lists, or other values that have no hash
        return read_array(name, series.to_numpy())
    column = read_array(name, np.append(distinct.to_numpy(dtype=object), np.nan))
    return replace(column, values=column.values[codes])


def read_arrow(name: Hashable, array: Any) -> Column:
    pa = sys.modules["pyarrow"]
    array = plain_layout(array)
    kind, types = array.type, pa.types
    if types.is_dictionary(kind):
        chunks = array.chunks or [pa.array([], kind)]  # each has a dictionary of its own
        return join_columns([_read_dictionary(name, chunk) for chunk in chunks])
    if types.is_decimal(kind):
        # By way of text, since Arrow's own cast misses the nearest float: 2.3000000000000003.
        return read_array(name, array.cast(pa.string()).cast(pa.float64()).to_numpy())
    if types.is_integer(kind) or types.is_floating(kind):
        return read_array(name, array.to_numpy())  # a null is NaN
    if types.is_time(kind):
        microseconds = array.cast(pa.time64("us"), safe=False).cast(pa.int64())
        return Column(name, "time", microseconds.to_numpy() / 1e6)
    if types.is_date(kind) or types.is_timestamp(kind):
        microseconds = array.cast(pa.timestamp("us"), safe=False).cast(pa.int64())
        return Column(name, "datetime", microseconds.to_numpy() / 1e6)
    if (
        types.is_boolean(kind)
        or types.is_duration(kind)
        or kind in (pa.string(), pa.large_string())
    ):
        return _read_series(name, nw.from_native(array, series_only=True))
    return _read_objects(name, python_values(array))


def read_polars(name: Hashable, series: Any) -> Column:
    pl = sys.modules["polars"]
    if series.dtype == pl.Decimal:  # by way of text, as in Arrow
        return read_array(name, series.cast(pl.String).cast(pl.Float64).to_numpy())
    if series.dtype == pl.Time:
        return Column(name, "time", (series.to_physical() // 1000).to_numpy() / 1e6)
    if series.dtype == pl.Enum:
        codes = series.to_physical().cast(pl.Int32).fill_null(-1).to_numpy()
        return _declared(name, codes, list(series.dtype.categories), ordered=True)
    if type(series.dtype).__name__ == "Map":  # as pairs, which is how Arrow and pandas give it
        return _read_objects(
            name, [None if m is None else list(m.items()) for m in series.to_list()]
        )
    if hasattr(series.dtype, "ext_name"):  # an Arrow extension type, such as pandas' periods
        if "pyarrow" not in sys.modules:
            return read_polars(name, series.ext.storage())
        return read_arrow(name, series.to_frame().to_arrow().column(0))
    return _read_series(name, nw.from_native(series, series_only=True))


def _read_dictionary(name: Hashable, chunk: Any) -> Column:
    values = python_values(plain_layout(sys.modules["pyarrow"].chunked_array([chunk.dictionary])))
    present = np.array([not _is_missing(value) for value in values], dtype=bool)
    lookup = np.append(np.where(present, np.cumsum(present) - 1, -1), -1)
    codes = lookup[chunk.indices.cast("int64").fill_null(-1).to_numpy()]
    labels = [label_of(value) for value in values if not _is_missing(value)]
    return _declared(name, codes, labels, chunk.type.ordered)


def _declared(name: Hashable, codes: np.ndarray, labels: list[str], ordered: bool) -> Column:
    """A categorical. Levels that no row has are dropped, but keep their place in the order."""
    used = np.flatnonzero(np.bincount(codes.astype(np.intp) + 1, minlength=len(labels) + 1)[1:])
    lookup = np.full(len(labels) + 1, -1, dtype=np.int32)
    lookup[used] = np.arange(len(used))
    column = category(name, lookup[codes], [labels[code] for code in used.tolist()])
    return replace(column, order=tuple(dict.fromkeys(labels))) if ordered else column


def _read_series(name: Hashable, series: Any) -> Column:
    dtype = series.dtype
    if dtype == nw.Object or dtype == nw.Unknown:
        return _read_objects(name, series.to_list())
    if dtype.is_numeric() or dtype == nw.Boolean:
        values = np.asarray(series.cast(nw.Float64).to_numpy(), dtype=np.float64)
        return Column(name, "boolean" if dtype == nw.Boolean else "number", values)
    missing = np.asarray(series.is_null().to_numpy(), dtype=bool)
    if dtype == nw.Datetime or dtype == nw.Date or dtype == nw.Duration:
        present = series.drop_nulls()
        values = np.full(len(series), np.nan)
        if dtype == nw.Duration:
            values[~missing] = _seconds(present.to_numpy().astype("timedelta64[us]"))
            return Column(name, "duration", values)
        values[~missing] = present.dt.timestamp("us").to_numpy() / 1e6
        return Column(name, "datetime", values)
    if not (dtype == nw.String or dtype == nw.Categorical):
        return _read_objects(name, series.to_list())
    native = series.to_native()
    if hasattr(native, "factorize"):
        codes, distinct = native.factorize(sort=True)  # far faster than Python's
        return category(name, codes, distinct.tolist(), is_text=True)
    present = series.drop_nulls().cast(nw.String)
    labels = present.unique().sort().to_list()
    codes = np.full(len(series), -1, dtype=np.int32)
    if labels:
        numbered = present.replace_strict(labels, range(len(labels)), return_dtype=nw.Int32)
        codes[~missing] = numbered.to_numpy()
    return category(name, codes, labels, dtype == nw.String)


def read_array(name: Hashable, values: np.ndarray) -> Column:
    kind = values.dtype.kind
    if kind in "biuf":
        return Column(name, "boolean" if kind == "b" else "number", values.astype(np.float64))
    if kind == "M":
        return Column(name, "datetime", _seconds(values - np.datetime64(0, "s")))
    if kind == "m":
        return Column(name, "duration", _seconds(values))
    return _read_objects(name, values.tolist())


def _read_objects(name: Hashable, objects: list[Any]) -> Column:
    missing = np.array([_is_missing(value) for value in objects], dtype=bool)
    present = [value for value, gone in zip(objects, missing, strict=True) if not gone]
    types = set(map(type, present))

    def all_are(*classes: Any) -> bool:
        return all(issubclass(found, classes) for found in types)

    values = np.full(len(objects), np.nan)
    if types and (all_are(np.datetime64) or all_are(np.timedelta64)):
        column = read_array(name, np.array(present))
        values[~missing] = column.values
        return replace(column, values=values)
    if all_are(numbers.Real, decimal.Decimal, np.bool_):
        values[~missing] = present
        return Column(name, "boolean" if types and all_are(bool, np.bool_) else "number", values)
    if all_are(dt.date):
        values[~missing] = [timestamp(value) for value in present]
        return Column(name, "datetime", values)
    if all_are(dt.timedelta):
        values[~missing] = [value.total_seconds() for value in present]
        return Column(name, "duration", values)
    if all_are(dt.time):
        values[~missing] = [time_of_day(value) for value in present]
        return Column(name, "time", values)
    if all_are(getattr(sys.modules.get("pandas"), "Period", ())):
        starts = {period: timestamp(period.start_time) for period in set(present)}
        periods = {start: str(period) for period, start in starts.items()}
        if len(periods) == len(starts):  # or a month and its quarter would become one
            values[~missing] = [starts[period] for period in present]
            return Column(name, "datetime", values, periods=periods)
    position: dict[str, int] = {}
    codes = np.full(len(objects), -1, dtype=np.int32)
    codes[~missing] = [position.setdefault(label_of(value), len(position)) for value in present]
    return category(name, codes, list(position), is_text=True)


def _is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def _seconds(durations: np.ndarray) -> np.ndarray:
    return durations / np.timedelta64(1, "s")
