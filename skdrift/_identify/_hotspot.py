"""Where most of the added error went. This describes the batch, and tests nothing.

A batch row's added error a_i is its score less what a boosting model of the calibration scores
expects of it. The hotspot is the region R that maximizes its lift,

    sum_R a / sum a - |R| / n,

less a cost for each condition. If the same inputs did no worse, the rise is that of a harder mix,
and a_i is the score less the calibration set's mean.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._parameters import size_limits
from .._stats.criterion import Criterion
from .._stats.ranks import group_means
from ..regions._search import Candidate
from ._baselines import Baseline
from ._nuisance import expected_scores
from ._setup import Setup

LEAST_RISE = 0.05  # of the mean error: about twice what chance gives on a few thousand rows
# A condition costs 3 to 5, so it must add about 0.04 to the lift and half a standard error to the
# sum. Cheaper ones fit the batch's noise, and lose their rows in the next.
_LIFT_PER_COST, _ERRORS_PER_COST = 0.01, 0.12
_MOSTLY_MIX = 0.25  # of the rise: if the same inputs added less, that is the small model's error
_CLEARLY_MORE = 10.0  # in units of cost: 0.1 of lift, and more than a standard error


class Hotspot:
    """Nothing is fitted or searched until it is asked for."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def is_called_for(self, baseline: Baseline) -> bool:
        """Whether the mean error rose, as it is or (more noisily) within strata of difficulty."""
        scores, n = self.setup.pool.scores, self.setup.pool.n_calibration
        known = np.arange(len(scores)) < n
        within = group_means(scores, baseline.strata, known.astype(float))[n:]
        compared = np.isin(baseline.strata[n:], baseline.strata[:n])
        plain, before = scores[n:].mean() - scores[:n].mean(), abs(scores[:n].mean())
        like_for_like = (scores[n:] - within) @ compared
        return bool(
            plain > LEAST_RISE * before or like_for_like > 2 * LEAST_RISE * abs(within.sum())
        )

    @cached_property
    def found(self) -> Candidate | None:
        pool, settings, values = self.setup.pool, self.setup.settings, self._excess
        settings.say("looking for where the added error went")
        size = pool.in_batch[-len(values) :].astype(float)
        limits = size_limits(settings.min_size, settings.max_size, pool.n_batch)
        criterion = Criterion(size, size, *limits, pool.n_batch, 0.0, 1.0, linear=True)
        best = self.setup.search.best(values, criterion)
        return (
            self.setup.search.trim(best, criterion)
            if best and values[best.mask].sum() > 0
            else None
        )

    def holds_clearly_more_than(self, rows: np.ndarray) -> bool:
        bar = self._excess[rows].sum() + _CLEARLY_MORE
        return self.found is not None and self._excess[self.found.mask].sum() > bar

    @cached_property
    def _excess(self) -> np.ndarray:
        """For each searched row, a_i less its mean, in units of a condition's cost."""
        setup, n = self.setup, self.setup.pool.n_calibration
        scores = setup.pool.scores / (np.abs(setup.pool.scores).max() or 1.0)
        added = scores[n:] - scores[:n].mean()
        if setup.is_local:
            rng = setup.settings.rng("added")
            like_for_like = scores[n:] - expected_scores(setup.features, scores, n, rng)
            if like_for_like.sum() > _MOSTLY_MIX * added.sum():
                added = like_for_like
        excess = added - added.mean()
        unit = max(_LIFT_PER_COST * added.sum(), _ERRORS_PER_COST * np.sqrt(excess @ excess))
        return np.append(np.zeros(n if setup.is_local else 0), excess / (unit or 1.0))
