"""Two ways to a region's p-value that allow for the search.

The permutation test repeats the quick search on B permutations of the sample labels. With T the
scan statistic (``_search.py``), p = (1 + #{b: T_b >= T}) / (1 + B). It is the max-T test of
Westfall and Young (1993), and exact for the first region if the two sets are exchangeable.

Sample splitting (Cox, 1975) searches some rows and tests on the others, with a Bonferroni
correction for the regions that were proposed. It is approximate, and far quicker on many rows.

Masks are of searched rows. P-values are already divided by the regions' part of alpha.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from .._findings import ScanTrace
from .._stats.permutation import enough_permutations, simulate_null
from .._stats.splits import random_part
from ..regions._search import Candidate
from ._search import RegionSearch
from ._settings import MOST_PERMUTED_ROWS, PValue, Settings

_FEWEST_ROWS, _FEWEST_UNITS = 2000, 200  # in the smaller set, for the held-out sums to be normal
_SEARCHED_SHARE = 0.7  # finding a region takes more rows than testing it
# After a real region a chance one would be believed too, so later ones need this part of alpha.
_LATER = 1 / 3


class RegionTest(ABC):
    searched: np.ndarray  # the rows that may choose regions
    tested: np.ndarray  # the rows that test them
    reuses_rows: bool  # whether these are the same, so that a further test needs a correction
    trace: ScanTrace | None = None

    @abstractmethod
    def should_continue(self, remaining: np.ndarray) -> bool:
        """The stopping rule: whether these rows may hold another region."""

    @abstractmethod
    def pvalue(self, found: Candidate, remaining: np.ndarray, n_found: int) -> PValue:
        """For one of ``n_found`` regions; ``remaining`` leaves out the others."""


class PermutationTest(RegionTest):
    """Later regions face the first one's null, with the earlier ones' rows left out."""

    reuses_rows = True

    def __init__(self, finder: RegionSearch, settings: Settings) -> None:
        self.finder, self.settings = finder, settings
        self.searched = self.tested = np.ones(len(finder.baseline.in_batch), dtype=bool)
        level, observed = settings.level("regions"), finder.max_statistic(self.searched)
        total = settings.n_permutations or enough_permutations(level)

        def progress(done: int) -> None:
            settings.say(f"{done:,} of {total:,} permutations")

        self.null = simulate_null(
            finder.simulation(),
            observed,
            total,
            n_rows=len(self.searched),
            seed=settings.stream("regions"),
            level=None if settings.n_permutations else level,
            n_jobs=settings.n_jobs,
            progress=progress if settings.verbose else None,
        )
        self.trace = ScanTrace(observed, tuple(self.null.draws))
        self._statistics = {np.packbits(self.searched).tobytes(): observed}

    def should_continue(self, remaining: np.ndarray) -> bool:
        pvalue = self._pvalue(self._max_statistic(remaining))
        clear = pvalue.at_floor or pvalue.value <= _LATER * (self.settings.alpha or 0.0)
        return self.settings.flags(pvalue) and bool(clear or remaining.all())

    def pvalue(self, found: Candidate, remaining: np.ndarray, n_found: int) -> PValue:
        # The thorough search may beat the quick one, which is all that the null has seen.
        own = self.finder.region_statistic(found, remaining)
        return self._pvalue(min(own, self._max_statistic(remaining)))

    def _max_statistic(self, remaining: np.ndarray) -> float:
        key = np.packbits(remaining).tobytes()
        if key not in self._statistics:
            first = next(iter(self._statistics.values()))
            self._statistics[key] = min(first, self.finder.max_statistic(remaining))
        return self._statistics[key]

    def _pvalue(self, statistic: float) -> PValue:
        return self.settings.adjusted(self.null.pvalue(statistic), "regions", len(self.null.draws))


class HoldoutTest(RegionTest):
    reuses_rows = False

    def __init__(self, finder: RegionSearch, settings: Settings) -> None:
        self.finder, self.settings = finder, settings
        pool, n = finder.baseline.pool, len(finder.baseline.in_batch)
        part = random_part(len(pool), pool.units, _SEARCHED_SHARE, settings.rng("split"))
        self.searched, self.tested = part[-n:], ~part[-n:]

    def should_continue(self, remaining: np.ndarray) -> bool:
        first = bool((remaining == self.searched).all())
        return first or self.finder.max_statistic(remaining, C=0) > self.finder.search.beyond_chance

    def pvalue(self, found: Candidate, remaining: np.ndarray, n_found: int) -> PValue:
        rows = remaining & self.tested
        pvalue = self.finder.baseline.asymptotic_pvalue(rows & found.mask, rows & ~found.mask)
        return self.settings.adjusted(n_found * pvalue, "regions")


def choose_test(finder: RegionSearch, settings: Settings) -> RegionTest:
    baseline = finder.baseline
    large = len(baseline.in_batch) > MOST_PERMUTED_ROWS and not settings.n_permutations
    fewest = _FEWEST_ROWS if baseline.pool.units is None else _FEWEST_UNITS
    if large and baseline.pool.n_independent(baseline.keep) >= fewest:
        return HoldoutTest(finder, settings)
    return PermutationTest(finder, settings)
