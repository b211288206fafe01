"""Reading columns out of frames, arrays, lists and sparse matrices."""

from __future__ import annotations

import datetime as dt
import decimal
import numbers
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from ._column import Column, category, label_of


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
        self._categories: dict[Hashable, Column] = {}

    def read(self, name: Hashable) -> Column:
        # Numbers are cheap to read again and dear to keep; text is the reverse.
        if name in self._categories:
            return self._categories[name]
        if self.is_frame:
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
        if column.kind == "category":
            self._categories[name] = column
        return column

    def native(self, names: Sequence[Hashable]) -> Any:
        """These columns, in the type that the user gave."""
        if tuple(names) == self.names:
            return self.X
        if nw.dependencies.is_pandas_like_dataframe(self.X):
            return self.X[list(names)]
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


def _as_array(X: Any, copy: bool) -> Any:
    if sparse.issparse(X):
        return X.tocsr(copy=copy)
    array = np.array(X) if copy else np.asarray(X)
    if array.dtype.kind in "US" and not isinstance(X, np.ndarray):
        array = np.array(X, dtype=object)  # or NumPy turns the numbers beside text into text
    if array.dtype.kind == "c":
        raise ValueError("Complex data not supported. Pass the real and imaginary parts apart.")
    is_text = array.ndim == 1 and any(isinstance(value, str) for value in array[:100])
    if array.ndim == 0 or (array.ndim == 1 and not is_text):
        raise ValueError(
            f"Expected 2D array, a frame or a list of texts as X, got {type(X).__name__} of shape "
            f"{array.shape}. Reshape your data with X.reshape(-1, 1) if it is a single column."
        )
    return array


def _read_series(name: Hashable, series: Any) -> Column:
    dtype = series.dtype
    if dtype == nw.Object or dtype == nw.Unknown:
        return _read_objects(name, series.to_list(), series.is_null().to_numpy())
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
    native = series.to_native()
    if hasattr(native, "factorize"):
        codes, distinct = native.factorize()
        return category(name, codes, [label_of(value) for value in distinct])
    if dtype == nw.String or dtype == nw.Categorical or dtype == nw.Enum:
        present = series.drop_nulls().cast(nw.String)
        labels = present.unique().to_list()
        codes = np.full(len(series), -1, dtype=np.int32)
        if labels:
            numbered = present.replace_strict(labels, range(len(labels)), return_dtype=nw.Int32)
            codes[~missing] = numbered.to_numpy()
        return category(name, codes, labels)
    return _read_objects(name, series.to_list(), missing)


def _read_array(name: Hashable, values: np.ndarray) -> Column:
    kind = values.dtype.kind
    if kind in "biuf":
        return Column(name, "boolean" if kind == "b" else "number", values.astype(np.float64))
    if kind == "M":
        return Column(name, "datetime", _seconds(values - np.datetime64(0, "s")))
    if kind == "m":
        return Column(name, "duration", _seconds(values))
    objects = values.tolist()
    return _read_objects(name, objects, np.array([_is_missing(v) for v in objects], dtype=bool))


def _read_objects(name: Hashable, objects: list[Any], missing: np.ndarray) -> Column:
    missing = np.asarray(missing, dtype=bool)
    present = [value for value, gone in zip(objects, missing, strict=True) if not gone]
    types = set(map(type, present))

    def all_are(*classes: type) -> bool:
        return all(issubclass(found, classes) for found in types)

    values = np.full(len(objects), np.nan)
    if all_are(numbers.Real, decimal.Decimal, np.bool_):
        values[~missing] = present
        return Column(name, "boolean" if types and all_are(bool, np.bool_) else "number", values)
    if all_are(dt.date):
        values[~missing] = [_timestamp(value) for value in present]
        return Column(name, "datetime", values)
    if all_are(dt.timedelta):
        values[~missing] = [value.total_seconds() for value in present]
        return Column(name, "duration", values)
    position: dict[str, int] = {}
    codes = np.full(len(objects), -1, dtype=np.int32)
    codes[~missing] = [position.setdefault(label_of(value), len(position)) for value in present]
    return category(name, codes, list(position))


def _is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def _seconds(durations: np.ndarray) -> np.ndarray:
    return durations / np.timedelta64(1, "s")


def _timestamp(value: dt.date) -> float:
    moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
    return (moment if moment.tzinfo else moment.replace(tzinfo=dt.UTC)).timestamp()
