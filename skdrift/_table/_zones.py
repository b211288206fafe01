"""The time zone of a column of dates, which a ``Column`` leaves behind when it turns to UTC."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Hashable
from zoneinfo import ZoneInfo

import narwhals.stable.v2 as nw
import numpy as np

from ._table import Table

_OFFSET = re.compile(r"\d:\d\d(?::\d\d(?:\.\d+)?)? ?(Z|[-+]\d\d:?\d\d)$")


def time_zone(table: Table, name: Hashable) -> dt.tzinfo | None:
    """That of the column's first value, a date or text with an offset; None if it has none."""
    first = table.take(np.arange(1)).native([name])
    value = nw.from_native(first).item(0, 0) if table.is_frame else first.ravel()[0]
    if isinstance(value, str) and _OFFSET.search(value):
        value = dt.datetime.fromisoformat(value)
    if not isinstance(value, dt.datetime) or value.tzinfo is None:
        return None
    key = getattr(value.tzinfo, "zone", None)  # pytz's zones hold one offset each
    return ZoneInfo(key) if key and key != "UTC" else value.tzinfo
