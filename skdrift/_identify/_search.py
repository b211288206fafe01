"""A family's search, aimed at a baseline's evidence in the rows that are still in play."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from .._parameters import size_limits
from .._stats.criterion import Criterion
from ..regions._search import Candidate, Search
from ._baselines import Baseline, Evidence, Shuffle
from ._settings import Settings

_CLEAR_GAIN = 10.0  # of log likelihood: more than moving an edge about gains by chance


class RegionSearch:
    """``remaining`` is a mask of searched rows; the others give no evidence but keep their size."""

    def __init__(self, search: Search, baseline: Baseline, settings: Settings) -> None:
        self.search, self.baseline = search, baseline
        n = baseline.pool.n_batch
        self.criterion = Criterion(
            baseline.evidence.variance,
            baseline.in_batch.astype(float),
            *size_limits(settings.min_size, settings.max_size, n),
            n=n,
            C=settings.C,
            dimension=search.dimension,
        )

    def best(
        self, remaining: np.ndarray, start: Candidate | None = None, dilute: bool = False
    ) -> Candidate | None:
        """With ``dilute``, rows out of play count against a region that holds them."""
        evidence = self.baseline.evidence.among(remaining)
        total, variance = evidence.values.sum(), evidence.variance.sum()
        if variance <= 0:
            return None
        criterion = (
            self.criterion if dilute else replace(self.criterion, variance=evidence.variance)
        )
        if self.baseline.relative and total > 0 and not dilute:
            criterion = replace(criterion, total_variance=variance)
        return self.search.best(self._values(evidence), criterion, start)

    def uncapped(self, remaining: np.ndarray) -> Candidate | None:
        """The best region, were there no largest size."""
        free = copy(self)
        free.criterion = replace(self.criterion, max_size=0.95 * self.criterion.n)
        return free.best(remaining)

    def polish(self, found: Candidate, remaining: np.ndarray) -> Candidate:
        return self.best(remaining, found) or found

    def core(self, found: Candidate, remaining: np.ndarray) -> tuple[Candidate | None, float]:
        """The part of a region that is worse than the region's own mean, and its z-score."""
        evidence, inside = self.baseline.evidence.among(remaining), found.mask & remaining
        whole = evidence.variance[inside].sum()
        if whole <= 0:
            return None, 0.0
        effect = evidence.values[inside].sum() / whole
        values = evidence.values - evidence.variance * effect
        criterion = replace(self.criterion, variance=evidence.variance, linear=True)
        core = self.search.best(effect * values, criterion, found)  # a log likelihood ratio
        part = 0.0 if core is None else evidence.variance[core.mask & inside].sum()
        if core is None or not 0 < part < 0.95 * whole:
            return None, 0.0
        return core, float(values[core.mask & inside].sum() / np.sqrt(part * (1 - part / whole)))

    def cold_spot(self, found: Candidate, remaining: np.ndarray) -> float:
        """How clearly some part of a region is far better than its mean, as a z-score."""
        evidence = self.baseline.evidence.among(found.mask & remaining)
        values = evidence.variance * evidence.rise() / 2 - evidence.values
        criterion = replace(self.criterion, variance=evidence.variance, max_size=np.inf, C=0.0)
        return float(self.search.maxima(values[:, None], criterion)[0])

    def widen(self, found: Candidate, remaining: np.ndarray) -> Candidate:
        """Take in what got worse by a third as much, which the z-score would leave out."""
        evidence = self.baseline.evidence.among(remaining)
        effect = evidence.among(found.mask).rise()
        usual = max(evidence.among(~found.mask).rise(), 0.0)
        if effect <= usual:
            return found
        values = evidence.values - evidence.variance * (usual + (effect - usual) / 3)
        criterion = replace(self.criterion, variance=evidence.variance, linear=True)
        values *= (effect - usual) * 2 / 3
        wider = self.search.best(values, criterion, found) or found
        gain = criterion.of(values, wider.mask, wider.cost) - criterion.of(
            values, found.mask, found.cost
        )
        return wider if wider.cost < found.cost or gain > _CLEAR_GAIN else found

    def max_statistic(self, remaining: np.ndarray, C: float | None = None) -> float:
        """The quick search's best statistic; the lower of two if the mix of inputs changed."""
        statistics = []
        for evidence in (kind.among(remaining) for kind in self.baseline.tested):
            criterion = self._for_testing(evidence, C)
            statistics.append(self.search.maxima(self._values(evidence)[:, None], criterion)[0])
        return float(min(statistics))

    def region_statistic(self, found: Candidate, remaining: np.ndarray) -> float:
        """A region's statistic, on the scale of ``max_statistic``."""
        evidence = self.baseline.inside(found.mask & remaining).among(remaining)
        criterion = replace(self.criterion, variance=evidence.variance)
        return criterion.of(self._values(evidence), found.mask, found.cost)

    def simulation(self) -> NullSimulation:
        baseline = self.baseline
        criterion = self._for_testing(baseline.tested[0])
        return NullSimulation(self.search, criterion, baseline.shuffle, baseline.relative)

    def log_n_comparisons(self, found: Candidate) -> float:
        """About the log of the number of regions that this one was chosen among."""
        size = max(1.0, self.criterion.size[found.mask].sum())
        return max(found.cost, float(np.log(self.criterion.n / size)) + 3.0)

    def _values(self, evidence: Evidence) -> np.ndarray:
        if not self.baseline.relative:
            return evidence.values
        return _less_common_rise(evidence.values[:, None], evidence.variance)[:, 0]

    def _for_testing(self, evidence: Evidence, C: float | None = None) -> Criterion:
        # Sizes that do not depend on the rows' sides keep the search the same for every shuffle.
        return replace(
            self.criterion,
            variance=evidence.variance,
            size=self.baseline.expected_size,
            C=self.criterion.C if C is None else C,
        )


@dataclass(frozen=True, eq=False)
class NullSimulation:
    """The quick search on shuffled evidence: all that a worker needs."""

    search: Search
    criterion: Criterion
    shuffle: Shuffle
    relative: bool

    def __call__(self, rng: np.random.Generator, count: int) -> np.ndarray:
        values = self.shuffle(rng, count)
        if self.relative:
            values = _less_common_rise(values, self.criterion.variance)
        return self.search.maxima(values, self.criterion)


def _less_common_rise(values: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """A region must have got worse by more than the rest; if the rest got better, by itself."""
    rise = np.maximum(values.sum(axis=0, dtype=np.float64), 0.0) / (variance.sum() or 1.0)
    return values - np.outer(variance.astype(values.dtype), rise.astype(values.dtype))
