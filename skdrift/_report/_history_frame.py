"""A history as a data frame."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from .._incidents import HistoryRecord, Moment
from .._parameters import is_choice
from ._frame import frame_library


def as_frame(history: HistoryRecord, backend: str, rows: str) -> Any:
    library = frame_library(backend, "history.incidents")
    if not is_choice(rows, "incidents", "periods"):
        raise ValueError(f"rows must be 'incidents' or 'periods'; got {rows!r}.")
    items: Sequence[Any] = history.incidents
    kinds: dict[str, Any] = {
        "region": str,
        "kind": str,
        "began": None,
        "raised": None,
        "ended": None,
    }
    kinds |= {"error_before": float, "error_after": float, "n_rows": int}
    if rows == "periods":
        items = [period for period in history.periods if period.state != "reference"]
        kinds = {"start": None, "state": str, "n_labelled": int}
        kinds |= dict.fromkeys(("error", "expected", "low", "high"), float)

    def column(name: str, kind: Any) -> Any:
        values = [getattr(item, name) for item in items]
        if kind is None:
            return _moments(library, values, history.periods[0].start)
        if kind is str:
            return library.Series(list(map(str, values)), dtype=str)
        return np.array(values, dtype=kind)

    return library.DataFrame({name: column(name, kind) for name, kind in kinds.items()})


def _moments(library: Any, values: list[Any], like: Moment) -> Any:
    """A leading value gives the column its type, even with no rows or only missing ones."""
    is_pandas = library.__name__ == "pandas"
    if isinstance(like, datetime):
        if like.tzinfo and not (is_pandas or hasattr(like.tzinfo, "key")):
            like = like.astimezone(UTC)  # polars has no zones that are a bare offset
            values = [value and value.astimezone(UTC) for value in values]
        series = library.Series([like, *values])
    elif all(isinstance(value, int | None) for value in (like, *values)):
        series = library.Series([like, *values], dtype="Int64" if is_pandas else library.Int64)
    else:
        series = library.Series([None if v is None else float(v) for v in (like, *values)])
    return series.iloc[1:].reset_index(drop=True) if is_pandas else series[1:]
