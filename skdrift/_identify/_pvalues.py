"""Two ways to a p-value that accounts for the search."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from .._findings import ScanTrace
from .._stats.permutation import enough_permutations, simulate_null
from ..regions._search import Candidate
from ._pooled import random_part
from ._search import RegionSearch
from ._settings import MOST_PERMUTED_ROWS, Settings

_FEWEST_ROWS, _FEWEST_UNITS = 2000, 200  # in the smaller set, to hold some out
_SEARCHED_SHARE = 0.7


class RegionTest(ABC):
    searched: np.ndarray  # the rows that may choose regions
    tested: np.ndarray  # the rows that test them
    selection: (
        float  # how much of a region's log_n_comparisons a further test on those rows must pay
    )
    trace: ScanTrace | None = None

    @abstractmethod
    def should_continue(self, remaining: np.ndarray) -> bool: ...

    @abstractmethod
    def pvalue(self, found: Candidate, remaining: np.ndarray, n_found: int) -> float:
        """For one of ``n_found`` regions; ``remaining`` leaves out the others."""


class PermutationTest(RegionTest):
    """Repeat the quick search on shuffled evidence. Later regions face the same null."""

    selection = 0.5

    def __init__(self, finder: RegionSearch, settings: Settings) -> None:
        self.finder, self.settings = finder, settings
        self.searched = self.tested = np.ones(len(finder.baseline.in_batch), dtype=bool)
        level, observed = settings.level("regions"), finder.max_statistic(self.searched)
        self.null = simulate_null(
            finder.simulation(),
            observed,
            settings.n_permutations or enough_permutations(level),
            n_rows=len(self.searched),
            seed=settings.stream("regions"),
            level=None if settings.n_permutations else level,
            n_jobs=settings.n_jobs,
            progress=settings.say if settings.verbose else None,
        )
        self.trace = ScanTrace(observed, tuple(self.null.draws))
        self.first = self.null.pvalue(observed)

    def should_continue(self, remaining: np.ndarray) -> bool:
        pvalue = self._of_the_best(remaining)
        # After a real region, a chance one would be believed too: ask more of the later ones.
        clear = pvalue <= max(self.settings.level("regions") / 3, 1 / (len(self.null.draws) + 1))
        return self.settings.flags(pvalue, "regions") and bool(clear or remaining.all())

    def pvalue(self, found: Candidate, remaining: np.ndarray, n_found: int) -> float:
        return max(
            self._of_the_best(remaining),
            self.null.pvalue(self.finder.region_statistic(found, remaining)),
        )

    def _of_the_best(self, remaining: np.ndarray) -> float:
        if remaining.all():
            return self.first
        return max(self.first, self.null.pvalue(self.finder.max_statistic(remaining)))


class HoldoutTest(RegionTest):
    """Search most of the rows, and test what was found on the others."""

    selection = 0.0

    def __init__(self, finder: RegionSearch, settings: Settings) -> None:
        self.finder = finder
        pool, n = finder.baseline.pool, len(finder.baseline.in_batch)
        self.searched = random_part(len(pool), pool.units, _SEARCHED_SHARE, settings.rng("split"))[
            -n:
        ]
        self.tested = ~self.searched

    def should_continue(self, remaining: np.ndarray) -> bool:
        first = bool((remaining == self.searched).all())
        return first or self.finder.max_statistic(remaining, C=0) > self.finder.search.beyond_chance

    def pvalue(self, found: Candidate, remaining: np.ndarray, n_found: int) -> float:
        rows = remaining & self.tested
        return min(
            1.0,
            n_found * self.finder.baseline.asymptotic_pvalue(rows & found.mask, rows & ~found.mask),
        )


def choose_test(finder: RegionSearch, settings: Settings) -> RegionTest:
    baseline = finder.baseline
    large = len(baseline.in_batch) > MOST_PERMUTED_ROWS
    fewest = _FEWEST_ROWS if baseline.pool.units is None else _FEWEST_UNITS
    if (
        large
        and not settings.n_permutations
        and baseline.pool.n_independent(baseline.keep) >= fewest
    ):
        return HoldoutTest(finder, settings)
    return PermutationTest(finder, settings)
