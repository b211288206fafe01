"""Whether a period can be judged yet. The labels that come first are seldom typical."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._calendar import Calendar
from ._log import Period

# The worst 95% of errors have a mean about 5% too high, which is as much as a chart can overlook.
_LEAST_GAP = 0.05
_THIN = 0.9  # of the smallest usual period; weekends and holidays must pass
_RECENT = 7  # periods, whose sizes count as usual too: traffic may fall for good
# Periods whose median size is the usual one, judged or not. A drop that lasts for half of them is
# no wait for labels; with fewer, labels that take a fortnight would pass for such a drop.
LASTING = 43
# A thin period is suspect once its errors are this part of the way from the usual ones to those of
# the worst rows alone; and beyond suspicion at twice the largest total in the reference.
_SELECTED, _TOO_MUCH = 1 / 3, 2.0


def least_share(labelled: np.ndarray, sizes: np.ndarray) -> float:
    """The share of a period's labels below which it is clearly less complete than is usual."""
    share = labelled / sizes
    usual = float(np.median(share[labelled > 0]))
    spread = 1.48 * np.median(np.abs(share[labelled > 0] - usual))  # a robust standard deviation
    return float(usual - min(max(_LEAST_GAP * usual, 3 * spread), usual / 2))


@dataclass(frozen=True, eq=False)
class Completeness:
    calendar: Calendar
    least_share: float
    usual_share: float
    small: float  # rows, labelled or not, in the reference's smallest usual period
    typical: float  # and in its median one
    reach: float  # how far into a period its last row lies, at the least
    largest_total: float  # of a period's observed values
    selected: np.ndarray  # the mean of the highest 1%, 2%, ... of them, over the mean of all
    percentiles: np.ndarray  # of the observed values, from the 1st to the 50th
    at_most: np.ndarray  # the share of them that is no larger than each, which ties can raise

    def has_labels(self, labelled: np.ndarray | int, size: np.ndarray | int) -> np.ndarray:
        chance = 3 * np.sqrt(self.usual_share * (1 - self.usual_share) / size)
        least = np.minimum(self.least_share, self.usual_share - chance)
        return labelled >= np.maximum(1, size * least)

    def verdict(
        self,
        period: Period,
        earlier: Sequence[Period],
        judged: Sequence[Period],
        was_thin: bool,
        is_last: bool,
    ) -> str:
        """One of "judged", "labels", "filling" and "thin". ``earlier`` are the last ``LASTING``."""
        size = len(period.times)
        if not self.has_labels(period.n_labelled, size):
            return "labels"
        if self.calendar.unit == "rows":
            return "filling" if size < self.calendar.size else "judged"
        sizes = [len(each.times) for each in earlier] + [self.typical] * (LASTING - len(earlier))
        typical = min(self.typical, float(np.median(sizes)))
        small = self.small * typical / self.typical
        recent = [len(each.times) for each in judged[-_RECENT:]]
        observed, expected = period.rows.observed.sum(), period.rows.expected.sum()
        if observed > _TOO_MUCH * self.largest_total:
            return "judged"
        is_short = period.times.max() - period.start < self.reach
        if is_last and (size < 0.95 * min([small, *recent]) or is_short):
            return "filling"
        worst = self.selected[min(99, int(100 * size / typical))]
        is_high = observed > expected * worst**_SELECTED
        # Once a period is thin, so are those that follow, until one is about whole again.
        is_suspect = (was_thin and size < _THIN * typical) or (
            is_high and size < _THIN * min(small, max(recent, default=np.inf))
        )
        return (
            "thin" if is_suspect and self._lacks_small_errors(period, size / typical) else "judged"
        )

    def _lacks_small_errors(self, period: Period, share: float) -> bool:
        """The worst ``share`` of the rows has none. A failure in some rows leaves the others'."""
        at = int(np.clip(100 * (1 - share), 10, 50)) - 1
        usual, found = self.at_most[at], np.mean(period.rows.observed <= self.percentiles[at])
        of_the_worst = max(0.0, usual - (1 - share)) / share
        return bool(found <= usual - _SELECTED * (usual - of_the_worst))


def learn_completeness(
    calendar: Calendar,
    time: np.ndarray,
    labelled: np.ndarray,
    observed: np.ndarray,
    period: np.ndarray,
) -> Completeness:
    """From the ``time`` of every reference row, and the ``period`` of the observed values."""
    starts = calendar.starts(time)
    _, index, sizes = np.unique(starts, return_inverse=True, return_counts=True)
    n_labelled = np.bincount(index, labelled)
    reach = np.zeros(len(sizes))
    np.maximum.at(reach, index, time - starts)
    whole = slice(1, -1) if len(sizes) > 2 else slice(None)  # the ends may be cut short
    highest = np.cumsum(np.sort(observed)[::-1]) / np.arange(1, len(observed) + 1)
    percentiles = np.percentile(observed, np.arange(1, 51), method="lower")
    return Completeness(
        calendar,
        least_share(n_labelled, sizes),
        float(np.median((n_labelled / sizes)[n_labelled > 0])),
        float(np.quantile(sizes[whole], 0.03)),
        float(np.median(sizes)),
        0.95 * float(np.quantile(reach[whole], 0.03)),
        float(np.bincount(period, observed).max()),
        highest[np.arange(1, 101) * (len(observed) - 1) // 100] / (observed.mean() or 1.0),
        percentiles,
        np.searchsorted(np.sort(observed), percentiles, side="right") / len(observed),
    )
