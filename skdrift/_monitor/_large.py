"""A log that is larger than memory: a fixed share of its rows is watched, and all are counted.

What limits a chart is how much the periods vary by themselves, so beyond some thousands of rows in
a period more add next to nothing. The share is set by the reference. Rows are drawn by their
position in the whole log, so a log gives the same history whole or in parts, if its order is kept.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._findings import Metrics
from .._formatting import count, moment, percent
from .._incidents import HistoryRecord, Incident, PeriodRecord
from .._lazy import (
    Log,
    Scoring,
    Terms,
    Totals,
    cells_of,
    measure_all,
    membership,
    sum_labelled,
)
from .._parameters import is_integer
from ..regions._region import Region
from ._calendar import AIMED_PERIODS, Calendar
from ._intake import Clock
from ._run import Run

_QUARTER = 900.0  # seconds: every zone's hours and days start at a multiple of it
_EDGES_AT_ONCE = 100  # comparisons in one expression, which SQL engines limit in depth


@dataclass(frozen=True, eq=False)
class Part:
    """The reference, or the rows of one call."""

    log: Log
    first: int  # the position of its first row; the reference's are negative
    last_sums: dict[str, Any] = field(default_factory=dict)  # what was asked, and the answer


@dataclass(frozen=True, eq=False)
class Thinning:
    rate: float
    seed: int
    reference: Part

    def calendar(self, chosen: Calendar, period: Any, clock: Clock) -> Calendar:
        """Periods of rows count all the rows, and not those that were drawn."""
        if chosen.unit != "rows":
            return chosen
        size = period if is_integer(period) else self.reference.log.n_rows // AIMED_PERIODS
        if clock.name is None:
            return Calendar("step", float(size))
        return replace(chosen, size=max(1.0, round(size * self.rate)))


def refuse_late_labels(run: Run, time: np.ndarray) -> None:
    """A row that is sent again has a new position, and would not be drawn with its first copy."""
    starts = np.array([period.start for period in run.periods])
    touched = np.unique(np.searchsorted(starts, time, side="right") - 1)
    if run.charts.reference.calendar.unit != "rows":
        touched = np.flatnonzero(np.isin(starts, run.charts.reference.calendar.starts(time)))
    if any(run.periods[at].waiting for at in touched.tolist() if at >= 0):
        raise ValueError(
            "These rows fall in a period that is waiting for labels. The log is large and only a "
            "share of it is kept, so a late label cannot be matched to its row. Put the labels in "
            "the log, and call scan on the whole of it."
        )


def count_all_rows(
    record: HistoryRecord, run: Run, thinning: Thinning, scoring: Scoring, clock: Clock
) -> HistoryRecord:
    """The record, with the periods' and the incidents' figures from the engine."""
    reference, regions = run.charts.reference, [incident.region for incident in record.incidents]
    starts = reference.starts, np.array([period.start for period in run.periods])
    entries = []
    for side, parts in enumerate([[thinning.reference], run.parts]):
        for part in parts:
            time, keys, sums = _sums(
                part, regions, reference.calendar, starts[side], scoring, clock
            )
            period = _place(time, starts[side], reference.calendar)
            known, sides = period >= 0, np.full(len(time), side)
            cluster = period + side * len(starts[0])
            entries.append([keys[known], sides[known], cluster[known]])
            entries[-1] += [values[known] for values in sums.values()]
    keys, sides, cluster, *values = map(np.concatenate, zip(*entries, strict=True))
    members, cell = cells_of(keys, len(regions))
    named = dict(zip(sums, values, strict=True))
    totals = Totals(cell, sides, cluster, named, members.shape[1], len(record.periods))

    n, score = (np.bincount(cluster, named[name], len(record.periods)) for name in ("n", "score"))
    periods = tuple(
        replace(period, n_labelled=int(size), error=float(total / size) if size else np.nan)
        for period, size, total in zip(record.periods, n, score, strict=True)
    )
    incidents = tuple(
        _measured(incident, cells, totals, periods)
        for incident, cells in zip(record.incidents, members, strict=True)
    )
    notes = [*record.notes, *_missed(record, periods), _how(thinning)]
    return replace(record, periods=periods, incidents=incidents, notes=tuple(notes))


def _sums(
    part: Part,
    regions: Sequence[Region],
    calendar: Calendar,
    starts: np.ndarray,
    scoring: Scoring,
    clock: Clock,
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """A moment in each entry's period, its keys of membership, and its sums."""
    asked = list(regions), starts.tolist() if calendar.unit == "rows" else None
    if part.last_sums.get("asked") != asked:
        terms = Terms(scoring, part.log)
        query = terms.query
        when = (
            query.position() + part.first
            if clock.name is None
            else query.number(clock.name, "datetime" if clock.kind == "datetime" else "number")
        )
        width, origin = (
            (calendar.size, calendar.origin) if calendar.unit == "step" else (_QUARTER, 0)
        )
        key = ((when - origin) / width + 1e-9).floor()
        if calendar.unit == "rows":  # whose edges fall anywhere
            key = nw.lit(0)
            for at in range(0, len(starts), _EDGES_AT_ONCE):
                edges = starts[at : at + _EDGES_AT_ONCE].tolist()
                passed = nw.sum_horizontal((when >= edge).cast(nw.Int64) for edge in edges)
                key = query.define(passed + key)
        keys, sums = sum_labelled(terms, part.log, [key, *membership(query, regions)])
        time = origin + (keys[:, 0] + 0.5) * width
        if calendar.unit == "rows":
            time = starts[np.maximum(keys[:, 0].astype(np.intp) - 1, 0)]
        part.last_sums.update(asked=asked, answer=(time, keys[:, 1:], sums))
    return part.last_sums["answer"]


def _place(time: np.ndarray, starts: np.ndarray, calendar: Calendar) -> np.ndarray:
    """Each moment's position among the periods; -1 in one that is not among them."""
    own = time if calendar.unit == "rows" or not len(time) else calendar.starts(time)
    return np.where(np.isin(own, starts), np.searchsorted(starts, own), -1)


def _measured(
    incident: Incident, cells: np.ndarray, totals: Totals, periods: Sequence[PeriodRecord]
) -> Incident:
    first: Any = incident.began if incident.measured_from is None else incident.measured_from
    last: Any = incident.ended
    used = np.array(
        [
            period.state == "reference"
            or (
                (period.state == "judged" and first <= period.start)
                and (last is None or period.start < last)
            )
            for period in periods
        ]
    )
    values = {name: sums * used[totals.cluster] for name, sums in totals.values.items()}
    (found,) = measure_all([incident.region], cells[None], replace(totals, values=values))
    return replace(
        incident,
        error_before=found.error_before,
        error_after=found.error_after,
        n_rows=found.n_batch,
        metrics=Metrics({**incident.metrics, **found.metrics}),
    )


def _missed(record: HistoryRecord, periods: Sequence[PeriodRecord]) -> list[str]:
    """A sentence if all the rows put a period far above the band that its sample lies in."""
    starts = [
        exact.start
        for drawn, exact in zip(record.periods, periods, strict=True)
        if exact.state == "judged"
        and drawn.error <= drawn.high < 2 * drawn.high - drawn.low < exact.error
    ]
    if not starts:
        return []
    return [
        f"In {count(len(starts), record.period)}, the first from {moment(starts[0], record.period)}"
        ", the mean error of all the rows is far above that of the rows that were watched. A few "
        "very large errors can do that, and ScanIdentifier looks for them."
    ]


def _how(thinning: Thinning) -> str:
    return (
        f"Incidents were sought in {percent(thinning.rate)} of the rows. The counts, errors and "
        "metrics of incidents and periods are those of all the rows, but for roc_auc. That, the "
        "suspects, the usual range and the plots of regions come from the sample."
    )
