"""From the user's ``X`` and the name of ``y`` to a table that stays where it is, if it is large."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Any

import narwhals
import narwhals.stable.v2 as nw

from .._table import is_spark, listed, read_table
from ._engines import DuckDBLog, PolarsLog, SparkLog
from ._partitions import DaskLog
from ._query import Log, indicator, numbers_in

# Rows of each set that are searched. At this size a rise by 30% in 3% of the rows stands a dozen
# standard errors high, and the search takes a few seconds. A wide table gets fewer rows.
SAMPLE_ROWS, _SAMPLE_CELLS = 150_000, 4_500_000
# A table of up to this many samples is collected: twice a sample is drawn in any case.
_SMALL = 6


def sample_size(n_columns: int) -> int:
    return max(SAMPLE_ROWS // 8, min(SAMPLE_ROWS, _SAMPLE_CELLS // max(n_columns, 1)))


def open_log(X: Any, y: Any) -> Log | None:
    """None unless ``X`` is lazy and large, and ``y`` is the name of one of its columns."""
    X = X.to_native() if isinstance(X, narwhals.LazyFrame) else X
    if not isinstance(y, str) or (kind := _kind_of_log(X)) is None:
        return None
    _check_target(y, _columns(X))
    log = kind(X, y)
    return log if log.n_rows > _SMALL * sample_size(len(log.names)) else None


def split_target(X: Any, y: Any) -> tuple[Any, Any]:
    """If ``y`` names a column of a frame: the frame without it, and that column. Both in memory."""
    if not isinstance(y, str) or not (table := read_table(X)).is_frame:
        return X, y
    _check_target(y, list(table.names))
    return table.native(table.drop([y]).names), table.native([y])


def narrowed(X: Any, names: Collection[Hashable] | None) -> Any:
    """A lazy table with only these columns, if it has them, so that less of it is collected."""
    X = X.to_native() if isinstance(X, narwhals.LazyFrame) else X
    if not names or (kind := _kind_of_log(X)) is None:
        return X
    kept = [name for name in _columns(X) if name in names]
    if len(kept) < len(names):
        return X
    return X[kept] if kind is DaskLog else nw.from_native(X).select(kept).to_native()


def restricted(log: Log, names: tuple[Hashable, ...], owner: str) -> Log:
    """The table with the columns of ``fit``, in their order, and no others."""
    if absent := [name for name in names if name not in log.names]:
        raise ValueError(
            f"X lacks columns that {owner} was fitted with: {listed(absent)}. It has "
            f"{listed(log.names)}. Add or rename them, or fit again without them."
        )
    log.names = names
    return log


def count_unusable(log: Log, columns: Mapping[str, list[Hashable]]) -> dict[str, int]:
    """For each list of columns, the rows in which one is missing or infinite."""
    query = log.query()
    flags = {
        key: indicator(nw.any_horizontal(map(query.unusable, names), ignore_nulls=False))
        for key, names in columns.items()
        if names
    }
    sums = query.sums({}, flags)
    return {key: int(numbers_in(sums, key)[0]) if key in flags else 0 for key in columns}


def _kind_of_log(X: Any) -> Any:
    found = nw.dependencies
    if found.is_duckdb_relation(X):
        return DuckDBLog
    if found.is_polars_lazyframe(X):
        return PolarsLog
    if found.is_dask_dataframe(X):
        return DaskLog
    return SparkLog if is_spark(X) else None


def _columns(X: Any) -> list[Any]:
    return list(X.collect_schema() if nw.dependencies.is_polars_lazyframe(X) else X.columns)


def _check_target(y: str, names: list[Any]) -> None:
    if y not in names:
        raise ValueError(
            f"Got y={y!r}, but X has no such column. Pass the labels, or the name of one of: "
            f"{listed(names, 20)}."
        )
