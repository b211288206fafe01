"""The candidates at a forecast origin: the start of a period, when only earlier rows are known.

A candidate is a local fitter with a memory, which is the number of periods that it is trained on.
Its output in the period that follows is kept, as in rolling-origin evaluation (Tashman, 2000).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...regions._region import Everything, Region
from .._data import RefitData
from .._local import SHIFT, Local, LocalFitter, attempt
from .._parallel import run_each
from ._periods import Periods

# The latest period follows a sudden change, and all of them teach a lasting one best. Four is about
# midway on a log scale. Stacking blends them, so finer steps add cost and no accuracy.
MEMORIES = (1, 4, None)
_MOST_ROWS = 50_000  # that a candidate is trained on: it has too few parameters to need more
_SAME_REGION = 1 / 3  # the Jaccard overlap of two regions of one size that share half their rows


@dataclass(frozen=True, eq=False)
class Candidates:
    """One region's models at one origin, by fitter and then by memory."""

    region: Region
    mask: np.ndarray  # of all the rows
    own: np.ndarray  # the same, less the rows of the regions that go ahead of it
    models: list[Local | None]  # None where a model could not be trained
    outputs: np.ndarray  # models x the period's rows x outputs; the base's outside the region
    failure: Exception | None  # the first, if no model could be trained


@dataclass(frozen=True, eq=False)
class Origin:
    period: int
    rows: np.ndarray  # of that period; none at the last origin, whose period is yet to come
    shared: Candidates  # for all rows
    regions: list[Candidates]

    def counterpart(self, mask: np.ndarray) -> Candidates | None:
        """This origin's version of a region, if it had one."""
        overlaps = [(mask & r.mask).sum() / max((mask | r.mask).sum(), 1) for r in self.regions]
        found = max(overlaps, default=0.0) >= _SAME_REGION
        return self.regions[int(np.argmax(overlaps))] if found else None


def fit_origin(
    data: RefitData,
    periods: Periods,
    period: int,
    shared_fitters: Sequence[LocalFitter],
    local_fitters: Sequence[LocalFitter],
    regions: Sequence[tuple[Region, np.ndarray]],
) -> Origin:
    rows = periods.rows(period, period + 1)
    windows = [periods.rows(0 if m is None else max(0, period - m), period) for m in MEMORIES]
    free = np.ones(len(data.y), dtype=bool)
    if shared_fitters[0] is SHIFT:
        outside = ~np.any([~free, *(mask for _, mask in regions)], axis=0)
        shared_fitters = [partial(_shift_within, outside), *shared_fitters]
    jobs: list[tuple] = [(data, shared_fitters, windows, rows, Everything(), free, free)]
    for region, mask in regions:
        jobs.append((data, local_fitters, windows, rows, region, mask, mask & free))
        free = free & ~mask
    shared, *local = run_each(_fit, jobs, data.n_jobs)
    return Origin(period, rows, shared, local)


def _shift_within(mask: np.ndarray, data: RefitData, rows: np.ndarray) -> Local:
    """The shift of the rows outside the regions, which a local change on top does not bias."""
    return SHIFT(data, rows[mask[rows]] if mask[rows].any() else rows)


def thinned(rows: np.ndarray, most: int) -> np.ndarray:
    """At most so many. They are drawn, since every nth row could keep step with a cycle."""
    if len(rows) <= most:
        return rows
    return np.sort(np.random.default_rng(len(rows)).choice(rows, most, replace=False))


def _fit(
    data: RefitData,
    fitters: Sequence[LocalFitter],
    windows: Sequence[np.ndarray],
    rows: np.ndarray,
    region: Region,
    mask: np.ndarray,
    own: np.ndarray,
) -> Candidates:
    windows = [thinned(w[own[w] & (data.weight[w] > 0)], _MOST_ROWS) for w in windows]
    # The last origin has no rows to come, and its models must still show that they can predict.
    test = rows[mask[rows]] if len(rows) else windows[0][:100]
    fits: list[tuple[Local, np.ndarray] | Exception] = []
    for fitter in fitters:
        for j, window in enumerate(windows):
            repeats = j > 0 and np.array_equal(window, windows[j - 1])
            fits.append(fits[-1] if repeats else attempt(fitter, data, window, test))
    outputs = np.tile(data.base[rows], (len(fits), 1, 1))
    for output, fit in zip(outputs, fits, strict=True):
        if len(rows) and not isinstance(fit, Exception):
            output[mask[rows]] = fit[1]
    models = [None if isinstance(fit, Exception) else fit[0] for fit in fits]
    failure = fits[-1] if isinstance(fits[-1], Exception) and not any(models) else None
    return Candidates(region, mask, own, models, outputs, failure)
