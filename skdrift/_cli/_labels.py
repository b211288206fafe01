"""Joining outcomes that came later, from a file of their own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import duckdb

from ._messages import Refusal, count, listed, say
from ._read._log import Log


def join_labels(logs: Sequence[Log], labels: Log, on: Sequence[str], target: str) -> list[Log]:
    """A row takes its label from ``labels``. If that has none, it keeps its own or has none."""
    keys, y = [labels.column(name) for name in on], labels.column(target)
    has_key = " AND ".join(f"{key} IS NOT NULL" for key in keys)
    rows = reduce(duckdb.DuckDBPyRelation.union, (log.relation for log in logs))
    for log in (labels, replace(logs[0], relation=rows)):
        _refuse_repeats(log.where(has_key), on)
    renamed = ", ".join(f"{key} AS label_{key}" for key in keys)
    late = labels.relation.project(f"{renamed}, {y} AS label, line AS label_line")
    joined, n_used = [], 0
    for log in logs:
        both = log.relation.set_alias("log").join(
            late.set_alias("late"), " AND ".join(f"{k} = label_{k}" for k in keys), how="left"
        )
        counts = f"count(*), count(label_line), count(*) FILTER (label != {y})"
        [(n, n_matched, n_changed)] = both.aggregate(counts).fetchall()
        changed = f", and {n_changed:,} of them replace another value" if n_changed else ""
        say(f"{log.name}: {n_matched:,} of {count(n, 'row')} matched {labels.name}{changed}.")
        columns = (f"coalesce(label, {y}) AS {y}" if c == y else c for c in log.relation.columns)
        joined.append(replace(log, relation=both.project(", ".join(columns))))
        n_used += n_matched
    if not n_used:
        raise Refusal(
            f"No row of {labels.name} matches the log on {listed(on)}. Check that --on names the "
            "key, and that both files spell it alike."
        )
    if n_unused := labels.count() - n_used:
        say(f"{labels.name}: {count(n_unused, 'label')} matched no row.")
    return joined


def _refuse_repeats(log: Log, on: Sequence[str]) -> None:
    keys = ", ".join(log.column(name) for name in on)
    places = "min([part, line]) AS one, max([part, line]) AS other"
    groups = log.relation.aggregate(f"{places}, {keys}", keys)
    for one, other, *values in groups.filter("one != other").order("one").limit(1).fetchall():
        first, second = (log.parts[part].at(line) for part, line in (one, other))
        raise Refusal(
            f"{second}: the key {listed(map(str, values))} in {listed(on)} repeats that of "
            f"{first}. A key must name one row: remove the copy, or add a column to --on."
        )
