"""Reading columns out of frames, arrays, lists and sparse matrices."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import narwhals
import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from ._arrow import is_arrow, take_rows
from ._column import Column
from ._readers import read_array, read_arrow, read_pandas, read_polars

_FEW_VALUES = 1 << 21  # 16 MB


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
        # Many numbers are cheap to read again and dear to keep; text and objects are the reverse.
        if name in self._kept:
            return self._kept[name]
        if nw.dependencies.is_pandas_like_dataframe(self.X):
            column = read_pandas(name, self.X.iloc[:, self.positions[name]])
        elif is_arrow(self.X, "Table"):
            column = read_arrow(name, self.X.column(name))
        elif self.is_frame:
            column = read_polars(name, self.X.get_column(name))
        elif sparse.issparse(self.X):
            column = read_array(name, self.X[:, [name]].toarray().ravel())
        elif self.X.ndim > 2:
            raise ValueError(
                f"X has {self.X.ndim} dimensions, so it has no columns to form regions from. "
                "Embed it with regions=Balls(transformer=...), or flatten it to two dimensions."
            )
        else:
            column = read_array(name, self.X if self.X.ndim == 1 else self.X[:, name])
        is_objects = not self.is_frame and self.X.dtype == object
        is_small = self.n_rows * len(self.names) <= _FEW_VALUES
        if is_small or column.kind in ("category", "time") or column.periods or is_objects:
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
    """``X`` itself, or the frame or the series that a wrapped or a lazy one stands for."""
    # The classes of the stable namespaces derive from these.
    if isinstance(X, narwhals.DataFrame | narwhals.LazyFrame | narwhals.Series):
        X = X.to_native()
    if is_arrow(X, "RecordBatch"):
        return sys.modules["pyarrow"].Table.from_batches([X])
    if is_arrow(X, "Array"):
        return sys.modules["pyarrow"].chunked_array([X])
    if is_arrow(X, "RecordBatchReader"):
        raise ValueError("A RecordBatchReader can be read only once. Pass reader.read_all().")
    if nw.dependencies.is_duckdb_relation(X) or is_spark(X):
        return nw.from_native(X).collect().to_native()
    if nw.dependencies.is_polars_lazyframe(X):
        return X.collect()
    return X.compute() if nw.dependencies.is_dask_dataframe(X) else X


def is_spark(X: Any) -> bool:
    found = narwhals.dependencies
    return bool(found.is_pyspark_dataframe(X) or found.is_pyspark_connect_dataframe(X))


def frame_rows(X: Any, rows: np.ndarray) -> Any:
    """These rows of a frame, in the user's own type."""
    try:
        return nw.from_native(X, eager_only=True)[rows].to_native()
    except NotImplementedError:  # a column in one of Arrow's rarer layouts
        pa = sys.modules["pyarrow"]
    if is_arrow(X, "Table"):
        return pa.table([take_rows(column, rows) for column in X.columns], X.column_names)
    pd = sys.modules["pandas"]
    columns = [
        pd.arrays.ArrowExtensionArray(take_rows(column.array.__arrow_array__(), rows))
        if isinstance(column.dtype, pd.ArrowDtype)
        else column.array.take(rows)
        for _, column in X.items()
    ]
    return pd.DataFrame(dict(enumerate(columns)), X.index[rows]).set_axis(X.columns, axis=1)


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
    order: Any = "F" if getattr(values, "ndim", 0) == 2 else "K"  # it will be read by column
    array = np.array(values, order=order) if copy else np.asarray(values)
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
