"""Where most of the added error went. This describes the batch, and tests nothing.

A batch row's added error a_i is its score less what a boosting model of the calibration scores
expects of it. The hotspot is the region R that maximizes its lift,

    sum_R a / sum a - |R| / n,

less a cost for each condition. If the same inputs did no worse, the rise is that of a harder mix,
and a_i is the score less the calibration set's mean.
"""

from __future__ import annotations

import numpy as np

from .._parameters import size_limits
from .._stats.criterion import Criterion
from ..regions._search import Candidate
from ._nuisance import expected_scores
from ._setup import Setup

LEAST_RISE = 0.05  # of the mean error: about twice what chance gives on a few thousand rows
# A condition costs 3 to 5, so it must add about 0.04 to the lift and half a standard error to the
# sum. Cheaper ones fit the batch's noise, and lose their rows in the next.
_LIFT_PER_COST, _ERRORS_PER_COST = 0.01, 0.12
_MOSTLY_MIX = (
    0.25  # of the rise: if the same inputs added less, it is no more than the model's error
)


def find_hotspot(setup: Setup) -> Candidate | None:
    pool, settings, n = setup.pool, setup.settings, setup.pool.n_calibration
    scores = pool.scores / (np.abs(pool.scores).max() or 1.0)
    added = scores[n:] - scores[:n].mean()
    if setup.is_local:
        like_for_like = scores[n:] - expected_scores(
            setup.features, scores, n, settings.rng("added")
        )
        if like_for_like.sum() > _MOSTLY_MIX * added.sum():
            added = like_for_like
    excess = added - added.mean()
    unit = max(_LIFT_PER_COST * added.sum(), _ERRORS_PER_COST * np.sqrt(excess @ excess))
    if not unit > 0:
        return None
    earlier = np.zeros(n if setup.is_local else 0)  # searched rows that give no evidence
    values, size = np.append(earlier, excess / unit), np.append(earlier, np.ones(pool.n_batch))
    limits = size_limits(settings.min_size, settings.max_size, pool.n_batch)
    criterion = Criterion(size, size, *limits, pool.n_batch, 0.0, 1.0, linear=True)
    found = setup.search.best(values, criterion)
    return setup.search.trim(found, criterion) if found and values[found.mask].sum() > 0 else None
