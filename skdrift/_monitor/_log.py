"""The log as a list of periods, whatever the order and the parts in which its rows came."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._calendar import Calendar
from ._rows import Rows, canonical_order, join_rows

Waiting = Counter[tuple[float, int]]  # rows with no label yet, by their time and key


@dataclass(frozen=True, eq=False)
class Period:
    """It never changes: a period that gets more rows is replaced."""

    start: float
    parts: tuple[Rows, ...]
    waiting: Waiting

    @cached_property
    def rows(self) -> Rows:
        rows = join_rows(self.parts)
        if len(self.parts) == 1:
            return rows
        return rows.take(canonical_order(rows.scored, rows.time, rows.key))

    @cached_property
    def n_labelled(self) -> int:
        return sum(map(len, self.parts))

    @cached_property
    def times(self) -> np.ndarray:
        """Of every row, labelled or not."""
        waiting = [time for time, _ in self.waiting.elements()]
        return np.concatenate([waiting, *(part.time for part in self.parts)])


def add_rows(
    periods: Sequence[Period],
    new: Rows | None,
    waiting: Waiting,
    calendar: Calendar,
    names: Sequence[Hashable],
) -> tuple[int, list[Period]]:
    """The position of the first period that changes, and the periods from there on.

    A new labelled row takes the place of one that was waiting with the same time and inputs.
    """
    fresh = Period(0.0, () if new is None else (new,), waiting)
    starts = calendar.starts(fresh.times)
    if calendar.unit == "rows":  # a late row moves every later boundary
        first = max(0, bisect_right(periods, starts.min(), key=_start) - 1)
        old, kept = list(periods[first:]), []
    else:
        first = bisect_left(periods, starts.min(), key=_start)
        touched = set(np.unique(starts).tolist())
        old = [period for period in periods[first:] if period.start in touched]
        kept = [period for period in periods[first:] if period.start not in touched]
    earlier: Waiting = Counter()
    for period in old:
        earlier.update(period.waiting)
    if earlier and new is not None:
        earlier -= Counter(zip(new.time.tolist(), new.key.tolist(), strict=True))
    parts = tuple(part for period in old for part in period.parts)
    pooled = Period(0.0, parts + fresh.parts, earlier + _not_sent_before(waiting, earlier))
    edges = np.unique(calendar.starts(pooled.times) if old else starts)
    labelled: dict[float, list[Rows]] = defaultdict(list)
    for part in pooled.parts:
        for start, piece in _split(part, edges):
            labelled[start].append(piece.detached(names) if part is new else piece)
    unlabelled: dict[float, Waiting] = defaultdict(Counter)
    places = _place([time for time, _ in pooled.waiting], edges)
    for start, (row, count) in zip(edges[places].tolist(), pooled.waiting.items(), strict=True):
        unlabelled[start][row] = count
    made = [Period(start, tuple(labelled[start]), unlabelled[start]) for start in edges.tolist()]
    return first, sorted(made + kept, key=_start)


def _not_sent_before(waiting: Waiting, earlier: Waiting) -> Waiting:
    """A moment's rows were sent again if all of them are waiting. Single ones may just be alike."""
    is_new = {time for time, _ in waiting - earlier}
    return Counter({row: count for row, count in waiting.items() if row[0] in is_new})


def _start(period: Period) -> float:
    return period.start


def _place(time: Sequence[float] | np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.maximum(np.searchsorted(edges, time, side="right") - 1, 0)


def _split(rows: Rows, edges: np.ndarray) -> Iterator[tuple[float, Rows]]:
    rows = rows.take(canonical_order(rows.scored, rows.time, rows.key))
    places, firsts = np.unique(_place(rows.time, edges), return_index=True)
    pieces = np.split(np.arange(len(rows)), firsts[1:])
    for start, chosen in zip(edges[places].tolist(), pieces, strict=True):
        yield start, rows.take(chosen)
