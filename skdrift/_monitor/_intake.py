"""Reading a log: which rows have labels, and when each one happened."""

from __future__ import annotations

import datetime as dt
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._formatting import count
from .._score._scored import Scored
from .._table import Table, collect, read_table, read_target, time_zone
from .._time import read_time

_FAR = 3e10  # seconds from 1970: about 950 years


def labelled_rows(X: Any, y: Any, labels: str) -> tuple[Any, tuple[Any, Any] | None, np.ndarray]:
    """``X`` collected; ``X`` and ``y`` of the labelled rows, or None; and which those are."""
    X, y = collect(X), collect(y)
    table = read_table(X)
    if y is None or not len(table):  # the scoring step has the words for these
        return X, (X, y), np.ones(len(table), dtype=bool)
    columns = read_target(y, len(table))
    missing = np.array([column.missing for column in columns])
    labelled: Any = ~(missing.any(axis=0) if labels == "exact" else missing.all(axis=0))
    if labels == "set":
        labelled &= np.any([column.values != 0 for column in columns], axis=0)
    if labelled.all() or not labelled.any():
        return X, (X, y) if labelled.all() else None, labelled
    rows = np.flatnonzero(labelled)
    known = read_table(y) if np.ndim(y) == 2 else None
    y = known.take(rows).native(known.names) if known else np.asarray(y)[rows]
    return X, (table.take(rows).native(table.names), y), labelled


@dataclass(frozen=True)
class Clock:
    """The reference's time column, which later ones must be like."""

    name: Hashable | None
    kind: str | None = None
    zone: dt.tzinfo | None = None

    def read(self, table: Table, first: int, positions: np.ndarray | None = None) -> np.ndarray:
        """Each row's moment; with no column, its position: as given, or counted from ``first``."""
        if self.name is None and positions is not None:
            return positions
        if self.name is None or not len(table):
            return first + np.arange(len(table), dtype=float)
        column = read_time(table, self.name)
        if column.kind != self.kind:
            raise ValueError(
                f"The time column {self.name!r} held {self.kind} values in the reference and holds "
                f"{column.kind} values now. Give it the same type in both tables."
            )
        if self.kind == "datetime" and (time_zone(table, self.name) is None) != (self.zone is None):
            has, lacks = ("reference", "log") if self.zone else ("log", "reference")
            raise ValueError(
                f"The time column {self.name!r} has a time zone in the {has} and none in the "
                f"{lacks}, so their days may not line up. Give both a zone, or neither."
            )
        if self.kind == "datetime" and (n := np.count_nonzero(np.abs(column.values) > _FAR)):
            raise ValueError(
                f"The time column {self.name!r} has a date centuries away, such as 9999-12-31, "
                f"in {count(int(n), 'row')}. It is probably a placeholder: mend it, or leave "
                "those rows out."
            )
        return column.values

    def of_scored(self, scored: Scored, given: np.ndarray) -> np.ndarray:
        """The moments of the reference's rows, of which scoring may have set some aside."""
        if scored.time is not None:
            return scored.time.values
        return given[np.linspace(0, len(given) - 1, len(scored)).round().astype(np.intp)]


def read_clock(table: Table, name: Hashable | None) -> Clock:
    if name is None:
        return Clock(None)
    kind = read_time(table, name).kind
    return Clock(name, kind, time_zone(table, name) if kind == "datetime" else None)
