"""What is learned from the reference, once."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from .._parameters import is_choice, is_integer
from .._score._scored import Scored
from .._stats.credibility import Factors, fit_factors
from .._time import find_clocks
from ..regions._search import Family
from ._bins import Bins, Categories, Ranges
from ._calendar import Calendar
from ._completeness import Completeness, learn_completeness
from ._rows import Rows, canonical_order
from ._watchlist import Binning, Watchlist, learn_binning, make_watchlist

FEWEST_PERIODS = 7  # below this, the variance between periods is anyone's guess
_SMALLEST_SHARE = 0.005  # of the rows, for a pair of conditions to be worth its part of alpha
_POWER = 0.5
_FEW_VALUES = 7  # the days of a week


@dataclass(frozen=True)
class Scale:
    """From scores to what the charts add up: (score - origin) ** power.

    The square root tames a long tail, and keeps a relative rise a relative rise.
    """

    origin: float
    power: float

    def __call__(self, scores: np.ndarray) -> np.ndarray:
        return np.maximum(scores - self.origin, 0) ** self.power


@dataclass(frozen=True, eq=False)
class Reference:
    rows: Rows  # their expected values come from other periods
    period: np.ndarray  # of each row, from 0
    starts: np.ndarray  # of each period
    calendar: Calendar
    completeness: Completeness
    family: Family
    clocks: tuple[Hashable, ...]  # columns that say when and not where, and form no regions
    shared: frozenset[Hashable]  # columns with one value for all rows of a period
    binning: Binning
    watchlist: Watchlist
    scale: Scale
    factors: Factors
    gain: float  # from an expected value, with the power undone, to a mean score

    def read(self, scored: Scored, time: np.ndarray, key: np.ndarray, n_jobs: int | None) -> Rows:
        """Later rows, with what the reference leads one to expect of them."""
        codes = _codes(self.binning, self.calendar, scored, time, n_jobs)
        return Rows(
            scored, time, key, codes, self.scale(scored.scores), self.factors.predict(codes)
        )

    def usual_scores(self, expected: np.ndarray) -> np.ndarray:
        return self.scale.origin + self.gain * expected ** (1 / self.scale.power)


def learn_reference(
    scored: Scored,
    time: np.ndarray,
    key: np.ndarray,
    every_time: np.ndarray,
    labelled: np.ndarray,
    calendar: Calendar,
    family: Family,
    min_size: int | float | str,
    seed: int,
) -> tuple[Reference, int]:
    """The reference, and the number of its periods that had too few labels to be used.

    ``every_time`` and ``labelled`` describe all the rows that were given, scored or not.
    """
    edges, index, sizes = np.unique(
        calendar.starts(every_time), return_inverse=True, return_counts=True
    )
    place = np.maximum(np.searchsorted(edges, time, side="right") - 1, 0)
    scale = _choose_scale(scored.scores)
    completeness = learn_completeness(calendar, every_time, labelled, scale(scored.scores), place)
    complete = completeness.has_labels(np.bincount(index, labelled), sizes)
    order = canonical_order(scored, time, key)
    order = order[complete[place[order]]] if complete[place].any() else order
    scored, time, key = scored.take(order), time[order], key[order]
    scored = replace(scored, table=scored.table.copy())
    used, period = np.unique(place[order], return_inverse=True)
    clocks = find_clocks(scored.table, 0, time)
    binning = learn_binning(family, scored.table, clocks, np.random.default_rng([seed, 0]))
    codes, observed = _codes(binning, calendar, scored, time), scale(scored.scores)
    shared = _shared(binning, codes, period)
    weather = {j for j in shared if _is_measured(binning.bins[j])}
    binning = replace(binning, watched=tuple(j for j in binning.watched if j not in weather))
    n_bins = (*(bins.size for bins in binning.bins), calendar.season(edges)[1])
    factors, expected = fit_factors(codes, n_bins, observed, period)
    is_share = not is_choice(min_size, "auto") and not is_integer(min_size)
    watchlist = make_watchlist(binning, codes, float(min_size) if is_share else _SMALLEST_SHARE)
    gain = float((scored.scores - scale.origin).sum() / (expected ** (1 / scale.power)).sum())
    rows = Rows(scored, time, key, codes, observed, expected)
    reference = Reference(
        rows,
        period,
        edges[used],
        calendar,
        completeness,
        family,
        (*clocks, *(shared[j] for j in weather)),
        frozenset(shared.values()),
        binning,
        watchlist,
        scale,
        factors,
        gain,
    )
    return reference, int((~complete).sum())


def _shared(binning: Binning, codes: np.ndarray, period: np.ndarray) -> dict[int, Hashable]:
    within = period[1:] == period[:-1]
    return {
        j: bins.name
        for j, bins in enumerate(binning.bins)
        if isinstance(bins, Ranges | Categories)
        and codes[:, j].min() < codes[:, j].max()
        and not (codes[1:, j] != codes[:-1, j])[within].any()
    }


def _is_measured(bins: Bins) -> bool:
    """Such as a day's temperature: any few days have a range of it to themselves."""
    return isinstance(bins, Ranges) and len(bins.edges) >= _FEW_VALUES


def _choose_scale(scores: np.ndarray) -> Scale:
    origin = min(0.0, float(np.quantile(scores, 0.001)))
    return Scale(origin, 1.0 if len(np.unique(scores)) <= 2 else _POWER)


def _codes(
    binning: Binning,
    calendar: Calendar,
    scored: Scored,
    time: np.ndarray,
    n_jobs: int | None = None,
) -> np.ndarray:
    codes = binning.codes(scored.table, n_jobs)
    moments, index = np.unique(time, return_inverse=True)
    codes[:, -1] = calendar.season(moments)[0][index]
    return codes
