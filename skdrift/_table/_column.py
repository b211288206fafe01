"""A column in a form that does not depend on the library that held it."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

Kind = Literal["number", "boolean", "datetime", "duration", "category"]

_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True, eq=False)
class Column:
    """One column.

    A category holds integer codes into its sorted ``levels``, with -1 for missing. Every other
    kind holds float64 with NaN for missing; dates are seconds since 1970 in UTC, and durations
    are seconds.
    """

    name: Hashable
    kind: Kind
    values: np.ndarray
    levels: tuple[str, ...] = ()

    @property
    def missing(self) -> np.ndarray:
        return self.values < 0 if self.kind == "category" else np.isnan(self.values)

    def take(self, rows: np.ndarray | slice) -> Column:
        return replace(self, values=self.values[rows])

    def codes_in(self, levels: Sequence[str]) -> np.ndarray:
        """Each row's position in ``levels``: -1 if missing, -2 for any other level."""
        column = self.as_category(like=levels)
        position = {level: i for i, level in enumerate(levels)}
        lookup = [position.get(level, -2) for level in column.levels]
        return np.array([*lookup, -1], dtype=np.int32)[column.values]

    def as_category(self, like: Sequence[str] = ()) -> Column:
        """This column as a category, with numbers spelled as in ``like`` (7 may be "007")."""
        if self.kind == "category":
            return self
        present = ~self.missing
        distinct, inverse = np.unique(self.values[present], return_inverse=True)
        codes = np.full(len(self.values), -1, dtype=np.int32)
        codes[present] = inverse
        spelling = {_parse(level, self.kind): level for level in like}
        labels = [spelling.get(value) or label_of(value, self.kind) for value in distinct.tolist()]
        return category(self.name, codes, labels)

    def as_kind(self, kind: Kind) -> Column:
        """This column read as ``kind``, or an error if that would misread it."""
        if kind == self.kind:
            return self
        if kind == "category":
            return self.as_category()
        if self.missing.all():
            return Column(self.name, kind, np.full(len(self.values), np.nan))
        if {kind, self.kind} == {"number", "boolean"}:
            return self
        if self.kind != "category":
            raise ValueError(
                f"Column {self.name!r} held {kind} values before and holds {self.kind} values "
                "now. Give it the same type in both tables."
            )
        lookup = np.full(len(self.levels) + 1, np.nan)
        for code in np.unique(self.values[self.values >= 0]):
            value = _parse(self.levels[code], kind)
            if value is None:
                raise ValueError(
                    f"Column {self.name!r} held {kind} values before and holds text such as "
                    f"{self.levels[code]!r} now. Give it the same type in both tables."
                )
            lookup[code] = value
        return Column(self.name, kind, lookup[self.values])


def category(name: Hashable, codes: np.ndarray, labels: Sequence[str]) -> Column:
    """A category from codes into ``labels``, which may be unsorted or repeated."""
    levels = tuple(sorted(set(labels)))
    position = {level: i for i, level in enumerate(levels)}
    lookup = np.array([*(position[label] for label in labels), -1], dtype=np.int32)
    return Column(name, "category", lookup[codes], levels)


def join_columns(columns: Sequence[Column]) -> Column:
    """Stack columns end to end, read as the kind of the first that holds any value."""
    first = columns[0]
    if len(columns) == 1:
        return first
    if any(column.kind != first.kind for column in columns):
        first = next((column for column in columns if not column.missing.all()), first)
    if first.kind != "category":
        parts = [column.as_kind(first.kind) for column in columns]
        kind = first.kind if all(part.kind == first.kind for part in parts) else "number"
        return Column(first.name, kind, np.concatenate([part.values for part in parts]))
    parts = [column.as_category(like=first.levels) for column in columns]
    levels = tuple(sorted({level for part in parts for level in part.levels}))
    codes = np.concatenate([part.codes_in(levels) for part in parts])
    return Column(first.name, "category", codes, levels)


def label_of(value: Any, kind: Kind = "category") -> str:
    """The text that stands for a value, the same for 3, 3.0 and "3"."""
    if isinstance(value, str):
        return str(value)
    if kind == "boolean" or isinstance(value, bool | np.bool_):
        return str(bool(value))
    if kind == "datetime":
        moment = np.datetime64(round(value * 1e6), "us")
        return str(np.datetime_as_string(moment, unit="auto")).replace("T", " ")
    if kind == "duration":
        for unit, seconds in (("days", 86400), ("h", 3600), ("min", 60)):
            if value and value % seconds == 0:
                return f"{label_of(value / seconds)} {unit}"
        return f"{label_of(value)} s"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, float | np.floating):
        whole = float(value).is_integer() and abs(float(value)) < 1e16
        return str(int(value)) if whole else repr(float(value))
    return str(value)


def _parse(text: str, kind: Kind) -> float | None:
    try:
        if kind == "datetime":
            return float((np.datetime64(text) - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
        if kind == "duration":
            return None
        truth = _TRUTH.get(text.strip().lower())
        return float(text) if truth is None else truth
    except ValueError:
        return None
