"""A log, and the incidents after each of its periods."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._formatting import count, moment
from .._warn import progress
from ._charts import Charts
from ._completeness import LASTING
from ._log import Period, Waiting, add_rows
from ._reference import FEWEST_PERIODS
from ._rows import Rows
from ._tracks import Tracks, advance

_N_REPORTS = 10  # lines of progress on a long log


@dataclass(frozen=True, eq=False)
class Run:
    """It never changes, so an update that fails loses nothing."""

    charts: Charts
    periods: Sequence[Period] = ()
    verdicts: Sequence[str] = ()  # of each period: "judged", or why it is pending
    judged: Sequence[Period] = ()
    states: Sequence[Tracks] = ()  # after each judged period
    n_rows: int = 0
    parts: tuple[Any, ...] = ()  # of a large log, of which the periods hold only a share

    @property
    def tracks(self) -> Tracks:
        return self.states[-1] if self.states else ()

    def extended(
        self, new: Rows | None, waiting: Waiting, names: Sequence[Hashable], verbose: bool
    ) -> Run:
        """With more rows. Only the periods from the first that they touch are judged again."""
        calendar = self.charts.reference.calendar
        first, later = add_rows(self.periods, new, waiting, calendar, names)
        n_rows = self.n_rows + waiting.total() + (len(new) if new else 0)
        run = replace(self, periods=[*self.periods[:first], *later], n_rows=n_rows)
        was_filling = first > 0 and self.verdicts[first - 1] == "filling"
        return run.judged_from(first - was_filling, verbose)

    def judged_from(self, first: int, verbose: bool) -> Run:
        reference, periods = self.charts.reference, self.periods
        if first >= len(periods):
            return self
        kept = bisect_left(self.judged, periods[first].start, key=lambda period: period.start)
        kept *= first > 0
        verdicts, judged = list(self.verdicts[:first]), list(self.judged[:kept])
        states = list(self.states[:kept])
        every = max(1, (len(periods) - first) // _N_REPORTS)
        for at in range(first, len(periods)):
            was_thin, is_last = verdicts[-1:] == ["thin"], at == len(periods) - 1
            earlier = periods[max(0, at - LASTING) : at]
            verdicts.append(
                reference.completeness.verdict(periods[at], earlier, judged, was_thin, is_last)
            )
            if verdicts[-1] == "judged":
                judged.append(periods[at])
                can_tell = len(reference.starts) >= FEWEST_PERIODS
                before = states[-1] if states else ()
                states.append(advance(before, judged, self.charts) if can_tell else ())
            if verbose and (is_last or (at + 1 - first) % every == 0):
                name = reference.calendar.name
                start = moment(reference.calendar.shown(periods[at].start), name)
                progress(
                    f"[DriftMonitor] {at + 1:,} of {count(len(periods), name)}, up to {start}: "
                    f"{count(len(states[-1]) if states else 0, 'incident')}"
                )
        return replace(self, verdicts=verdicts, judged=judged, states=states)
