"""Reading ``y``."""

from __future__ import annotations

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from ._column import Column
from ._join import join_columns
from ._sources import Source, collect, plain_array
from ._table import Table


def read_target(y: Any, n_rows: int) -> list[Column]:
    """The columns of ``y``, by position. Missing values are left for the caller to judge."""
    y = collect(y)
    if nw.dependencies.is_into_series(y):
        y = nw.from_native(y, series_only=True).alias("y").to_frame().to_native()
    elif not nw.dependencies.is_into_dataframe(y):
        y = _as_matrix(y)
    source = Source(y)
    if source.n_rows != n_rows:
        raise ValueError(
            f"X and y have inconsistent numbers of samples: X has {n_rows:,} rows and y has "
            f"{source.n_rows:,}. Rows go by position: pass one label for each row of X."
        )
    columns = [source.read(name) for name in source.names]
    # As labels, times of day and periods name classes: their differences are no errors.
    return [c.as_category() if c.kind == "time" or c.periods else c for c in columns]


def label_among_inputs(table: Table, y: Any) -> str | None:
    """A sentence if ``y`` is a column that was left in the table, as in ``fit(df, df.sales)``."""
    name = getattr(y, "name", None)
    if not (
        isinstance(name, str) and table.is_frame and name in table.names and len(y) == len(table)
    ):
        return None
    both = join_columns([table.column(name), read_target(y, len(table))[0]]).values
    if not np.array_equal(both[: len(table)], both[len(table) :], equal_nan=True):
        return None
    return (
        f"X still has the column {name!r}, which is y. Regions and repairs can then be drawn from "
        "the label itself, and say nothing of new rows. Drop that column from X."
    )


def refuse_missing_labels(columns: list[Column]) -> None:
    missing = np.any([column.missing for column in columns], axis=0)
    if missing.any():
        raise ValueError(
            f"y is missing (NaN or None) in {missing.sum():,} of {len(missing):,} rows, the first "
            f"at position {missing.argmax()}. Leave out the rows whose labels have not arrived, "
            "as in X[y.notna()] and y[y.notna()]."
        )


def _as_matrix(y: Any) -> np.ndarray:
    try:
        array = y.toarray() if sparse.issparse(y) else plain_array(y)
    except ValueError as error:
        raise ValueError(
            "The rows of y differ in length. Pass one label for each row; for sets of labels, "
            "pass a boolean matrix with one column for each class, and labels='set'."
        ) from error
    if array.ndim not in (1, 2) or array.shape[1:] == (0,):
        raise ValueError(
            f"y is a {type(y).__name__} of shape {array.shape}. Pass a list, an array or a Series "
            "with one label for each row of X."
        )
    return array[:, None] if array.ndim == 1 else array
