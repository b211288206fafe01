"""A column in a form that does not depend on the library that held it."""

from __future__ import annotations

import datetime as dt
import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

Kind = Literal["number", "boolean", "datetime", "duration", "time", "category"]

DAY = 86400.0
_TRUTH = {"true": 1.0, "false": 0.0}
_EXACT_INTEGERS = 2.0**53  # beyond this, float64 merges neighbours


@dataclass(frozen=True, eq=False)
class Column:
    """One column.

    A category holds integer codes into its sorted ``levels``, with -1 for missing. Every other
    kind holds float64 with NaN for missing; dates are seconds since 1970 in UTC, durations are
    seconds, and times of day are seconds since midnight. A period is the date of its start.
    """

    name: Hashable
    kind: Kind
    values: np.ndarray
    levels: tuple[str, ...] = ()
    is_text: bool = False  # a category that the user did not declare as one
    spelling: tuple[str, ...] = ()  # the text that these values were read from, if any
    order: tuple[str, ...] = ()  # of an ordered category: every declared level, lowest first
    periods: Mapping[float, str] = field(default_factory=dict)  # their names, by their starts

    @property
    def missing(self) -> np.ndarray:
        return self.values < 0 if self.kind == "category" else np.isnan(self.values)

    def take(self, rows: np.ndarray | slice) -> Column:
        return replace(self, values=self.values[rows])

    def ranks(self) -> Column:
        """An ordered category as numbers: each row's position in ``order``."""
        codes = self.codes_in(self.order)
        return Column(self.name, "number", np.where(codes < 0, np.nan, codes))

    def codes_in(self, levels: Sequence[str]) -> np.ndarray:
        """Each row's position in ``levels``: -1 if missing, -2 for any other level."""
        column = self.as_category(like=levels)
        if column.levels == levels:
            return column.values.copy()
        position = {level: i for i, level in enumerate(levels)}
        lookup = [position.get(level, -2) for level in column.levels]
        return np.array([*lookup, -1], dtype=np.int32)[column.values]

    def as_category(self, like: Sequence[str] = ()) -> Column:
        """This column as a category, with numbers spelled as in ``like`` (7 may be "007")."""
        if self.kind == "category":
            return self
        present = ~self.missing
        distinct, inverse = np.unique(self.values[present], return_inverse=True)
        if (np.abs(distinct[np.isfinite(distinct)]) >= _EXACT_INTEGERS).any():
            raise ValueError(
                f"Column {self.name!r} is used as codes, but its numbers have too many digits to "
                "be told apart. Convert it to text, as with astype(str)."
            )
        codes = np.full(len(self.values), -1, dtype=np.int32)
        codes[present] = inverse
        spelling = {parse(level, self.kind): level for level in (*self.spelling, *like)}
        spelling.update(self.periods.items())
        values = [_as_typed(v) if self.kind == "number" else v for v in distinct.tolist()]
        labels = [spelling.get(value) or label_of(value, self.kind) for value in values]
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
        for code in np.unique(self.values[self.values >= 0]).tolist():
            value = parse(self.levels[code], kind)
            if value is None:
                raise ValueError(
                    f"Column {self.name!r} held {kind} values before and holds text such as "
                    f"{self.levels[code]!r} now. Give it the same type in both tables."
                )
            lookup[code] = value
        return Column(self.name, kind, lookup[self.values], spelling=self.levels)


def category(
    name: Hashable, codes: np.ndarray, labels: Sequence[str], is_text: bool = False
) -> Column:
    """A category from codes into ``labels``, which may be unsorted or repeated."""
    # No dictionary: an identifier has a label for each row, and that would outweigh the table.
    texts = np.array(labels, dtype=object)
    order = np.argsort(texts, kind="stable")
    texts = texts[order]
    is_new = np.ones(len(texts), dtype=bool)
    is_new[1:] = texts[1:] != texts[:-1]
    lookup = np.full(len(texts) + 1, -1, dtype=np.int32)
    lookup[order] = np.cumsum(is_new) - 1
    return Column(name, "category", lookup[codes], tuple(texts[is_new]), is_text)


def _as_typed(value: float) -> float:
    """0.7 for float32's 0.699999988..., so that it is the same group in either precision."""
    if value.is_integer() or float(np.float32(value)) != value:
        return value
    short = float(f"{value:.6g}")
    return short if float(np.float32(short)) == value else value


def label_of(value: Any, kind: Kind = "category") -> str:
    """The text that stands for a value, the same for 3, 3.0 and "3"."""
    if isinstance(value, str):
        return str(value)
    if kind == "boolean" or isinstance(value, bool | np.bool_):
        return str(bool(value))
    if kind == "datetime":
        moment = np.datetime64(round(value * 1e6), "us")
        return str(np.datetime_as_string(moment, unit="auto")).replace("T", " ")
    if kind == "time":
        return str((dt.datetime.min + dt.timedelta(seconds=value % DAY)).time())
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
    return str(_plain(value) if isinstance(value, np.ndarray | list | dict) else value)


def _plain(cell: Any) -> Any:
    """A nested value as Arrow gives it. pandas has arrays for lists, and floats beside a null."""
    if isinstance(cell, np.ndarray | np.number):
        return _plain(cell.tolist()) if cell.dtype != np.longdouble else cell.astype(float).tolist()
    if isinstance(cell, list):
        return [_plain(item) for item in cell]
    if isinstance(cell, dict):
        return {key: _plain(item) for key, item in cell.items()}
    if isinstance(cell, float) and (cell != cell or (cell.is_integer() and abs(cell) < 1e16)):
        return None if cell != cell else int(cell)
    return cell


def parse(text: str, kind: Kind) -> float | None:
    """The value that a text spells (NaN for a blank), or None if it is not of this kind."""
    text = text.strip()
    if not text:
        return np.nan
    try:
        if kind == "datetime":
            return timestamp(dt.datetime.fromisoformat(text))
        if kind == "time":
            return time_of_day(dt.time.fromisoformat(text)) if ":" in text else None
        return None if kind == "duration" else float(_TRUTH.get(text.lower(), text))
    except ValueError:
        return None


def time_of_day(value: dt.time) -> float:
    """Seconds since midnight, in UTC if the time has an offset."""
    moment = dt.datetime.combine(dt.date(1970, 1, 1), value)
    since = moment.replace(tzinfo=None) - dt.datetime(1970, 1, 1)
    return ((since - (value.utcoffset() or dt.timedelta())) % dt.timedelta(days=1)).total_seconds()


def timestamp(value: dt.date) -> float:
    """Seconds since 1970. A time without a zone is taken as UTC."""
    moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
    return (moment if moment.tzinfo else moment.replace(tzinfo=dt.UTC)).timestamp()
