"""The scan statistic: a family's search, aimed at the evidence of the rows that remain.

Each searched row has evidence v_i with null variance w_i (``_baselines.py``; both of shape (n,)).
Under the local baseline a rise that all rows share is first taken out:

    u_i = v_i - w_i max(0, sum v / sum w).

A region R has the score statistic Z_R = sum_R u / sqrt(sum_R w), which ``Criterion`` penalizes for
its size and for the length of its description. The scan statistic is the largest over the family
(Ali, Cauchois and Duchi, 2022, Algorithm 2).

``remaining`` is a mask of searched rows. The others give no evidence, but keep their size.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._parameters import size_limits
from .._stats.criterion import Criterion
from ..regions._search import Candidate, Search
from ._baselines import Baseline, Evidence, Shuffle
from ._settings import Settings

# A rise this part of another is the same change, and a smaller one is its surroundings. At a half,
# a change that is stronger in its middle is cut in two; at much less, healthy rows are taken in.
SAME_CHANGE = 1 / 3
_CLEAR_GAIN = 10.0  # of log likelihood: more than moving an edge about gains by chance
_WIDEST = 0.95  # of the batch: a region must leave some rows to be set against
_UPPER_BOUND = 1.64  # standard errors, for 95% confidence
_LEAST_COMPARISONS = 3.0  # in logs: the positions and shapes that any search tries for one size


class RegionSearch:
    def __init__(self, search: Search, baseline: Baseline, settings: Settings) -> None:
        self.search, self.baseline = search, baseline
        n = baseline.pool.n_batch
        self.capped = Criterion(
            baseline.evidence.variance,
            baseline.in_batch.astype(float),
            *size_limits(settings.min_size, settings.max_size, n),
            n=n,
            C=settings.C,
            dimension=search.dimension,
        )
        # The test keeps to max_size. What it finds is then drawn as wide as it really is.
        self.criterion = self.capped
        if baseline.relative and settings.alpha is not None:
            self.criterion = replace(self.capped, max_size=max(self.capped.max_size, _WIDEST * n))

    def best(
        self, remaining: np.ndarray, start: Candidate | None = None, dilute: bool = False
    ) -> Candidate | None:
        """With ``dilute``, rows that do not remain count against a region that holds them."""
        evidence = self.baseline.evidence.among(remaining)
        total, variance = evidence.values.sum(), evidence.variance.sum()
        if variance <= 0:
            return None
        changes: dict = {} if dilute else {"variance": evidence.variance}
        if self.baseline.relative and total > 0 and not dilute:
            changes["total_variance"] = variance  # Z_R then compares R with the other rows
        values = self._values(evidence)
        return self._as_wide_as_the_change(
            lambda criterion: self.search.best(values, replace(criterion, **changes), start),
            remaining,
        )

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
        if core is None or not 0 < part < _WIDEST * whole:
            return None, 0.0
        return core, float(values[core.mask & inside].sum() / np.sqrt(part * (1 - part / whole)))

    def cold_spot(self, found: Candidate, remaining: np.ndarray) -> float:
        """How clearly some part of a region rose by less than half its mean, as a z-score."""
        evidence = self.baseline.evidence.among(found.mask & remaining)
        values = evidence.variance * evidence.rise() / 2 - evidence.values
        criterion = replace(self.criterion, variance=evidence.variance, max_size=np.inf, C=0.0)
        return float(self.search.maxima(values[:, None], criterion)[0])

    def widen(self, found: Candidate, remaining: np.ndarray) -> Candidate:
        """Take in the milder parts of the same change, which the z-score would leave out."""
        evidence = self.baseline.evidence.among(remaining)
        effect = evidence.among(found.mask).rise()
        outside = max(evidence.among(~found.mask).rise(), 0.0)
        if effect <= outside:
            return found
        # The log likelihood ratio of a rise of twice SAME_CHANGE against none.
        values = evidence.values - evidence.variance * (outside + (effect - outside) * SAME_CHANGE)
        values *= (effect - outside) * 2 * SAME_CHANGE
        criterion = replace(self.criterion, variance=evidence.variance, linear=True)
        wider = self.search.best(values, criterion, found) or found
        gain, before = (criterion.of(values, one.mask, one.cost) for one in (wider, found))
        return wider if wider.cost < found.cost or gain - before > _CLEAR_GAIN else found

    def trim(self, found: Candidate) -> Candidate | None:
        """The region without the conditions that only describe where the batch lies."""
        return self.search.trim(found, self.criterion)

    def max_statistic(self, remaining: np.ndarray, C: float | None = None) -> float:
        """The quick search's best statistic; the lower of two if the mix of inputs changed."""
        statistics = []
        for evidence in (kind.among(remaining) for kind in self.baseline.tested):
            criterion = self._for_testing(evidence, C)
            statistics.append(self.search.maxima(self._values(evidence)[:, None], criterion)[0])
        return float(min(statistics))

    def region_statistic(self, found: Candidate, remaining: np.ndarray) -> float:
        """One region's statistic, on the scale of ``max_statistic``."""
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
        return max(found.cost, float(np.log(self.criterion.n / size)) + _LEAST_COMPARISONS)

    def is_wide(self, found: Candidate) -> bool:
        return not self.capped.fits(self.capped.size[found.mask].sum())

    def rise(self, rows: np.ndarray) -> float:
        return self.baseline.evidence.among(rows).rise()

    def log_likelihood_ratio(self, rows: np.ndarray) -> float:
        """Of these rows' having got worse alike, against no change: max(0, sum v)^2 / (2 sum w)."""
        evidence = self.baseline.evidence
        total = max(evidence.values[rows].sum(), 0.0)
        return float(total**2 / (2 * evidence.variance[rows].sum())) if total else 0.0

    def _as_wide_as_the_change(
        self, find: Callable[[Criterion], Candidate | None], remaining: np.ndarray
    ) -> Candidate | None:
        """A region may pass ``max_size`` if it holds the change, and the others are clearly spared.

        Else it is merely all but a mild part of a rise everywhere, or all but what got better.
        """
        wide = find(self.criterion)
        if wide is None or not self.is_wide(wide):
            return wide
        narrow, inside = find(self.capped), wide.mask & remaining
        others = self.baseline.evidence.among(remaining & ~inside)
        highest = others.rise() + _UPPER_BOUND / np.sqrt(others.variance.sum() or np.inf)
        spared = highest < self.rise(inside) / 2
        rival = 0.0 if narrow is None else self.log_likelihood_ratio(narrow.mask & remaining)
        return wide if spared and self.log_likelihood_ratio(inside) > rival else narrow

    def _values(self, evidence: Evidence) -> np.ndarray:
        if not self.baseline.relative:
            return evidence.values
        return _less_common_rise(evidence.values[:, None], evidence.variance)[:, 0]

    def _for_testing(self, evidence: Evidence, C: float | None = None) -> Criterion:
        # Sizes that do not depend on the sample labels keep the search the same for every shuffle.
        return replace(
            self.capped,
            variance=evidence.variance,
            size=self.baseline.expected_size,
            C=self.capped.C if C is None else C,
        )


@dataclass(frozen=True, eq=False)
class NullSimulation:
    """The quick search on permuted evidence: all that a worker needs."""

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
    """From v to u, for rows x columns. If the rest got better, a region must rise by itself."""
    rise = np.maximum(values.sum(axis=0, dtype=np.float64), 0.0) / (variance.sum() or 1.0)
    return values - np.outer(variance.astype(values.dtype), rise.astype(values.dtype))
