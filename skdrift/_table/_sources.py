"""Reading columns out of frames, arrays, lists and sparse matrices."""

from __future__ import annotations

import datetime as dt
import decimal
import numbers
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from ._column import Column, category, label_of, timestamp


class Source:
    """The user's ``X``, and the means to read it by column."""

    def __init__(self, X: Any, copy: bool = False) -> None:
        X = collect(X)
        self.is_frame = nw.dependencies.is_into_dataframe(X)
        self.names: tuple[Hashable, ...]
        if self.is_frame:
            self.names = _frame_names(X)
            self.X = nw.from_native(X, eager_only=True).clone().to_native() if copy else X
            self.n_rows = len(X)
        else:
            self.X = _as_array(X, copy)
            self.names = tuple(range(self.X.shape[1] if self.X.ndim == 2 else 1))
            self.n_rows = self.X.shape[0]
        self.positions = {name: j for j, name in enumerate(self.names)} if self.is_frame else {}
        self._kept: dict[Hashable, Column] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept": {}}

    def read(self, name: Hashable) -> Column:
        # Numbers are cheap to read again and dear to keep; text and objects are the reverse.
        if name in self._kept:
            return self._kept[name]
        if nw.dependencies.is_pandas_like_dataframe(self.X):
            column = _read_pandas(name, self.X.iloc[:, self.positions[name]])
        elif self.is_frame:
            column = _read_series(name, self._frame().get_column(name))
        elif sparse.issparse(self.X):
            column = _read_array(name, self.X[:, [name]].toarray().ravel())
        elif self.X.ndim > 2:
            raise ValueError(
                f"X has {self.X.ndim} dimensions, so it has no columns to form regions from. "
                "Embed it with regions=Balls(transformer=...), or flatten it to two dimensions."
            )
        else:
            column = _read_array(name, self.X if self.X.ndim == 1 else self.X[:, name])
        if column.kind == "category" or (not self.is_frame and self.X.dtype == object):
            self._kept[name] = column
        return column

    def native(self, names: Sequence[Hashable]) -> Any:
        """These columns, in the type that the user gave."""
        if tuple(names) == self.names:
            return self.X
        if nw.dependencies.is_pandas_like_dataframe(self.X):
            return self.X.iloc[:, [self.positions[name] for name in names]]
        if self.is_frame:
            return self._frame().select(list(names)).to_native()
        return self.X[:, list(names)]

    def _frame(self) -> Any:
        return nw.from_native(self.X, eager_only=True)


def collect(X: Any) -> Any:
    """``X`` itself, or the frame that a lazy one stands for."""
    if isinstance(X, nw.DataFrame | nw.LazyFrame):
        X = X.to_native()
    if nw.dependencies.is_polars_lazyframe(X):
        return X.collect()
    return X.compute() if nw.dependencies.is_dask_dataframe(X) else X


def listed(items: Sequence[Any], limit: int = 12) -> str:
    """Some names or values, for a message."""
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(map(repr, items[:limit])) + more


def _frame_names(X: Any) -> tuple[Hashable, ...]:
    pandas_like = nw.dependencies.is_pandas_like_dataframe(X)
    names = tuple(X.columns if pandas_like else nw.from_native(X).columns)
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(
            f"X has more than one column named {repeated[0]!r}. Rename or drop the copies."
        )
    return names


def plain_array(values: Any, copy: bool = False) -> np.ndarray:
    """As ``np.asarray``, but what is masked stays missing, and numbers beside text stay numbers."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        filled = values.data.astype(float if values.dtype.kind in "iuf" else object)
        filled[values.mask] = np.nan
        return filled
    if isinstance(values, list | tuple) and any(isinstance(v, str) for v in values[:100]):
        return np.array(values, dtype=object)  # or each text is padded to the longest
    array = np.array(values) if copy else np.asarray(values)
    if array.dtype.kind in "US" and not isinstance(values, np.ndarray):
        return np.array(values, dtype=object)
    return array


def _as_array(X: Any, copy: bool) -> Any:
    try:
        array = X.tocsr(copy=copy) if sparse.issparse(X) else plain_array(X, copy)
    except ValueError as error:
        raise ValueError(
            "The rows of X differ in length. Give each row the same columns, with None or NaN "
            "where a value is missing."
        ) from error
    if array.dtype.kind == "c":
        raise ValueError("Complex data not supported. Pass the real and imaginary parts apart.")
    if array.ndim == 0 or (array.ndim == 1 and not _are_texts(array)):
        way_out = "Reshape your data with X.reshape(-1, 1) if it is a single column."
        if isinstance(X, dict) or array.dtype.names or _holds(array, dict):
            way_out = "Make a frame of it, as with pandas.DataFrame(X)."
        elif nw.dependencies.is_into_series(X):
            way_out = "Reshape your data with X.to_frame()."
        raise ValueError(
            f"Expected 2D array, a frame or a list of texts as X, got {type(X).__name__} of shape "
            f"{array.shape}. {way_out}"
        )
    return array


def _are_texts(array: Any) -> bool:
    """An empty list passes, to be refused later for having no rows."""
    return not array.shape[0] or array.dtype.kind in "UT" or _holds(array, str)


def _holds(array: Any, kind: type) -> bool:
    return array.dtype == object and any(isinstance(value, kind) for value in array.flat)


def _read_pandas(name: Hashable, series: Any) -> Column:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
        return _read_array(name, series.to_numpy())
    if series.dtype != object:
        return _read_series(name, nw.from_native(series, series_only=True))
    # narwhals judges objects by the first hundred, and these may all be missing.
    try:
        codes, distinct = series.factorize()
    except TypeError:  # lists, or other values that have no hash
        return _read_array(name, series.to_numpy())
    column = _read_array(name, np.append(distinct.to_numpy(dtype=object), np.nan))
    return replace(column, values=column.values[codes])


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
    if not (dtype == nw.String or dtype == nw.Categorical or dtype == nw.Enum):
        return _read_objects(name, series.to_list())
    native = series.to_native()
    if hasattr(native, "factorize"):
        codes, distinct = native.factorize(sort=dtype == nw.String)  # far faster than Python's
        labels = distinct.tolist()
        labels = labels if dtype == nw.String else [label_of(value) for value in labels]
        return category(name, codes, labels, dtype == nw.String)
    present = series.drop_nulls().cast(nw.String)
    labels = present.unique().sort().to_list()
    codes = np.full(len(series), -1, dtype=np.int32)
    if labels:
        numbered = present.replace_strict(labels, range(len(labels)), return_dtype=nw.Int32)
        codes[~missing] = numbered.to_numpy()
    return category(name, codes, labels, dtype == nw.String)


def _read_array(name: Hashable, values: np.ndarray) -> Column:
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

    def all_are(*classes: type) -> bool:
        return all(issubclass(found, classes) for found in types)

    values = np.full(len(objects), np.nan)
    if types and (all_are(np.datetime64) or all_are(np.timedelta64)):
        column = _read_array(name, np.array(present))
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
