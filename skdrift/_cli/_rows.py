"""Which rows are compared. None is left out without a word."""

from __future__ import annotations

import datetime as dt
import math
from dataclasses import replace

import pyarrow.compute as pc

from ._columns import Columns
from ._messages import Refusal, count, say, shown
from ._read._log import Log

# Labels that come first are seldom typical. Below this share they cannot move a result by much.
_MANY_UNLABELLED = 0.1


def parse_moment(option: str, text: str) -> dt.datetime | float:
    """A number, or an ISO 8601 date."""
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    try:
        moment = dt.datetime.fromisoformat(text)
    except ValueError:
        raise Refusal(
            f"{option} takes a date such as 2025-03-01 or 2025-03-01T12:00, or a number if the "
            f"time column holds numbers; got {shown(text)}."
        ) from None
    return moment


def without_sums(log: Log, columns: Columns) -> Log:
    """Drop a file's first or last row if it has no label, yet its numbers are the others' sums."""
    values = [columns.target, *columns.prediction]
    typed = [part.index for part in log.parts if not part.is_parquet]
    if not typed or any(log.kinds[name] != "number" for name in values):
        return log

    def line_of_sums(end: str) -> str:
        tests = " AND ".join(
            # It is also the largest by far, which a chance equality among 0s and 1s is not.
            f"abs(sum({c}) - 2 * arg_{end}_null({c}, line)) < 1e-4 * abs(sum({c})) "
            f"AND count(*) FILTER ({c} != 0) > 5"
            for c in map(log.column, values)
        )
        return f"if({tests}, {end}(line), NULL)"

    found = f"part, coalesce({line_of_sums('max')}, {line_of_sums('min')}) AS sums"
    files = log.relation.aggregate(found, "part").filter("sums IS NOT NULL")
    for part, line in files.order("part").fetchall():
        if part in typed:
            say(f"{log.parts[part].at(line)}: left out, since it holds the sums of the other rows.")
            log = log.where(f"NOT (part = {part} AND line = {line})")
    return log


def split(log: Log, time: str, option: str, moment: dt.datetime | float) -> list[Log]:
    """The rows before ``moment``, and those from it on."""
    column, is_date = log.column(time), isinstance(moment, dt.datetime)
    [ends] = log.relation.aggregate(f"min({column}), max({column})").fetchall()
    span = f"{shown(time)} runs from {_spelled(ends[0])} to {_spelled(ends[1])}"
    if is_date != (log.kinds[time] == "date"):
        raise Refusal(f"{option} must be a {log.kinds[time]}, since {span}.")
    value = _in_utc(moment, log.zones.get(time)) if isinstance(moment, dt.datetime) else moment
    if not ends[0] < value <= ends[1]:
        side = "before" if value <= ends[0] else "from"
        raise Refusal(f"{log.name} has no rows {side} {option} {_spelled(moment)}: {span}.")
    cut = f"TIMESTAMP '{value}'" if is_date else repr(value)
    return [
        replace(log.where(f"{column} {sign} {cut}"), name=f"{log.name} {word} {_spelled(moment)}")
        for sign, word in (("<", "before"), (">=", "from"))
    ]


def check_time(log: Log, time: str) -> None:
    if log.kinds[time] not in ("date", "number"):
        column = log.column(time)
        found = log.where(f"{column} IS NOT NULL").relation.project(f"part, line, {column}")
        for part, line, cell in found.order("part, line").limit(1).fetchall():
            raise Refusal(
                f"{log.parts[part].at(line)}, column {shown(time)}: {shown(str(cell))} is not a "
                "date or a number, which --time needs. Export dates as 2025-03-01."
            )


def complete(log: Log, names: list[str], may_drop: bool) -> Log:
    """The rows that have a finite value in each of ``names``."""
    for name in names:
        column = log.column(name)
        is_gone = f"{column} IS NULL" + (f" OR isinf({column})" * (log.kinds[name] == "number"))
        n, first = log.find(is_gone)
        if not n:
            continue
        if n == log.count():
            raise Refusal(f"{log.name} has no value of {shown(name)} in any row.")
        if not may_drop:
            raise Refusal(
                f"{first}, column {shown(name)}: the value is missing or infinite, in "
                f"{count(n, 'row')} in all. That may be a failure in itself. To go on without "
                "those rows, add --drop-incomplete."
            )
        say(f"Left out {count(n, 'row')} with no {shown(name)} (the first: {first}).")
        log = log.where(f"NOT ({is_gone})")
    return log


def labelled(log: Log, target: str, keep_late: bool, may_drop: bool) -> Log:
    """A scan leaves out the rows whose label has not come. A monitor waits for them."""
    column = log.column(target)
    if log.kinds[target] == "number":
        n, first = log.find(f"isinf({column})")
        if n and not may_drop:
            raise Refusal(
                f"{first}, column {shown(target)}: the value is infinite, in {count(n, 'row')} in "
                "all. To go on without those rows, add --drop-incomplete."
            )
        if n:
            say(
                f"Left out {count(n, 'row')} with an infinite {shown(target)} (the first: {first})."
            )
            log = log.where(f"{column} IS NULL OR NOT isinf({column})")
    n, first = log.find(f"{column} IS NULL")
    if not n:
        return log
    total = log.count()
    rows = f"{n:,} of {count(total, 'row')} with no {shown(target)} (the first: {first})"
    if keep_late:
        say(f"{log.name}: the label counts as late in {rows}.")
        return log
    if n == total:
        raise Refusal(
            f"{log.name} has no value of {shown(target)} in any row. If the outcomes are in "
            "another file, add --labels FILE --on KEY."
        )
    doubt = " Labels that come first are seldom typical; monitor waits for the rest."
    say(f"{log.name}: left out {rows}.{doubt * (n > _MANY_UNLABELLED * total)}")
    return log.where(f"{column} IS NOT NULL")


def _in_utc(moment: dt.datetime, zone: str | None) -> dt.datetime:
    """A date without an offset is meant in the log's own zone."""
    if zone and not moment.tzinfo:
        moment = pc.assume_timezone(
            moment, zone, ambiguous="earliest", nonexistent="latest"
        ).as_py()
    return moment.astimezone(dt.UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _spelled(value: dt.datetime | float) -> str:
    return str(value).removesuffix(" 00:00:00").removesuffix(".0")
