"""What the reader of a history must know about its reference and its log."""

from __future__ import annotations

from collections.abc import Iterator

from .._formatting import count, moment
from .._stats.disturbance import find_disturbance
from .._stats.sequential import Sums
from ._charts import Charts, View
from ._completeness import LASTING
from ._reference import FEWEST_PERIODS, Reference
from ._run import Run

_SHORT = 28  # periods: with fewer, the limits are wide and a weekly pattern is barely seen
# After this many pending periods in a row, the last judged one says nothing of today. For long
# periods it is a quarter of a year.
_STALE, _STALE_IF_LONG = 30, {"week": 13, "month": 3}
_WHY_PENDING = {
    "labels": "fewer labels have arrived than is usual, and the first to come are seldom typical",
    "thin": "far fewer rows have arrived than is usual, and their high errors may be those that "
    f"come first. A size that has lasted for {LASTING // 2 + 1} periods counts as usual",
    "filling": "it is still filling",
}


def too_short(reference: Reference) -> str | None:
    n, name = len(reference.starts), reference.calendar.name
    if n >= FEWEST_PERIODS:
        return None
    return (
        f"The reference is too short: it has {count(n, name)}, and it takes {FEWEST_PERIODS} to "
        f"see how much {name}s vary by themselves. No incident can be raised. Fit on a longer "
        "reference, or set a shorter period."
    )


def reference_notes(charts: Charts, n_incomplete: int) -> Iterator[str]:
    reference = charts.reference
    n, name = len(reference.starts), reference.calendar.name
    if FEWEST_PERIODS <= n < _SHORT:
        yield (
            f"The reference is short: {count(n, name)} say little of how much {name}s vary, so "
            f"only a large change is raised. Fit on {_SHORT} or more if you can."
        )
    if n_incomplete:
        yield f"Left out of the reference for lack of labels: {count(n_incomplete, name)}."


def disturbed(charts: Charts) -> str | None:
    """A sentence if the reference seems to hold an incident itself."""
    reference = charts.reference
    if len(reference.starts) < FEWEST_PERIODS:
        return None
    sums: Sums = charts.reference_sums(View())[0]
    found = find_disturbance(sums, charts.chart(View())[0])
    if found is None:
        return None
    region = reference.watchlist.region(found.group, reference.binning)
    where = "" if not found.group else f" where {region}" if region else " in some rows"
    first, last = (_start(reference, reference.starts[at]) for at in (found.first, found.last))
    return (
        f"The reference seems to hold an incident itself: from {first} to {last}, errors{where} "
        f"were {found.ratio ** (1 / reference.scale.power):.1f} times as large as at other times. "
        "The monitor takes that for usual, and may miss its like. Fit again without those "
        f"{reference.calendar.name}s, unless they are."
    )


def doubt(run: Run) -> str | None:
    """Why finding nothing would mean nothing."""
    reference = run.charts.reference
    name = reference.calendar.name
    if short := too_short(reference):
        return short
    if not run.judged:
        return f"No {name} has been judged yet."
    if "judged" not in run.verdicts[-_STALE_IF_LONG.get(name, _STALE) :]:
        return f"No {name} since {_start(reference, run.judged[-1].start)} could be judged."
    return None


def log_notes(run: Run) -> Iterator[str]:
    reference = run.charts.reference
    name = reference.calendar.name
    for verdict, why in _WHY_PENDING.items():
        starts = [p.start for p, v in zip(run.periods, run.verdicts, strict=True) if v == verdict]
        if len(starts) == 1:
            yield f"The {name} of {_start(reference, starts[0])} is pending: {why}."
        elif starts:
            first, last = (_start(reference, starts[at]) for at in (0, -1))
            yield f"{count(len(starts), name)} between {first} and {last} are pending: {why}."
    if run.periods and reference.starts[0] <= run.periods[0].start < reference.starts[-1]:
        yield (
            "The log overlaps the reference in time. Rows that are in both were compared with "
            "themselves."
        )


def _start(reference: Reference, start: float) -> str:
    return moment(reference.calendar.shown(float(start)), reference.calendar.name)
