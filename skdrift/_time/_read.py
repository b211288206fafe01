"""The ``time`` parameter, and the column that it names."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._parameters import refuse
from .._table import Column, Table, listed


def check_time(time: Any) -> None:
    if time is not None and (isinstance(time, bool) or not isinstance(time, Hashable)):
        refuse("time", time, "None or the name or position of one column of X")


def read_time(table: Table, name: Hashable) -> Column:
    """The column as values in time order, with none missing. Text is read as ISO 8601 dates."""
    column = table.column(name)
    if column.kind == "category":
        column = _parsed(column)
    if column.kind == "boolean":
        raise ValueError(
            f"The time column {name!r} holds True and False. Set time to a column of dates, "
            "times, periods or whole numbers."
        )
    if (absent := ~np.isfinite(column.values)).any():
        raise ValueError(
            f"The time column {name!r} is missing in {absent.sum():,} rows, the first at position "
            f"{absent.argmax()}. Fill it in, or leave those rows out."
        )
    return column


def _parsed(column: Column) -> Column:
    for kind in ("datetime", "number"):
        try:
            return column.as_kind(kind)
        except ValueError:
            continue
    raise ValueError(
        f"The time column {column.name!r} holds text such as {listed(column.levels, 3)}, whose "
        "order in time is not certain. Convert it to dates, as with pandas.to_datetime."
    )
