"""Boundary refinement: redraw a region's edges with evidence that is made for this change.

The test's evidence must suit any change, and counts the noise of both sets. Once a region is
known, so is the way its errors changed. Each pooled row falls in a cell (g, k): a grade g of
difficulty, and a bin k of its error's rank among the healthy rows of its stratum. A batch row's
evidence is the log likelihood ratio

    log P(k | g, in the region) - log P(k | g, healthy),

and the region that maximizes its sum, less its cost, is the next estimate. Alternating the two
steps is the classification EM algorithm (Celeux and Govaert, 1992). It changes no p-value's null.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..regions._search import Candidate
from ._candidates import are_nested
from ._search import RegionSearch

_RANK_EDGES = (0.25, 0.5, 0.7, 0.85, 0.93, 0.98)  # finer at the top, where a change shows most
_N_GRADES = 4  # of difficulty, since the same change shows differently in easy and hard places
_PRIOR_ROWS = 20.0  # about three for each bin of rank
_SHRINKAGE = 0.8  # the ratios were fitted to these very rows, and overstate their evidence
_CANCELLED = 0.2  # more would guard better against a poor stratum, and bring back more noise
_MOST_LOST = 10.0  # of the log likelihood ratio that the test sees
_ROUNDS = 2  # each is a search, and a third seldom moves an edge


def refine_boundary(
    finder: RegionSearch, found: Candidate, remaining: np.ndarray, strata: np.ndarray
) -> Candidate:
    """``strata`` are of difficulty, as the calibration set alone tells it."""
    pool = finder.baseline.pool
    remaining = remaining & finder.baseline.keep
    criterion = replace(finder.criterion, variance=(remaining & pool.in_batch) * 0.25, linear=True)
    current = found
    for _ in range(_ROUNDS):
        changed = current.mask & remaining & pool.in_batch
        healthy = finder.baseline.keep & (~pool.in_batch | (remaining & ~changed))
        ranks = np.searchsorted(_RANK_EDGES, pool.ranking.place_among(healthy, strata))
        grades = strata.astype(np.intp) * _N_GRADES // (int(strata.max()) + 1)
        ratio, usual = _log_ratios(grades, ranks, changed, healthy)
        # Where the model was always weaker than its stratum says, calibration rows cancel some.
        odds = pool.n_batch / pool.n_calibration
        values = np.where(pool.in_batch, ratio, -_CANCELLED * min(odds, 1.0) * (ratio - usual))
        better = finder.search.best(_SHRINKAGE * values * remaining, criterion, current)
        if better is None or (better.mask == current.mask).all():
            break
        current = better
    before, after = (finder.log_likelihood_ratio(one.mask & remaining) for one in (found, current))
    lost = before - after
    agrees = lost - (found.cost - current.cost) < _MOST_LOST and are_nested(finder, found, current)
    return current if agrees else found


def _log_ratios(
    grades: np.ndarray, ranks: np.ndarray, changed: np.ndarray, healthy: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's log odds of its rank, changed against healthy, and their mean if healthy."""
    shape = _N_GRADES, len(_RANK_EDGES) + 1
    cells = grades * shape[1] + ranks
    after, before = (
        np.bincount(cells[rows], minlength=shape[0] * shape[1]).reshape(shape)
        for rows in (changed, healthy)
    )
    before = (before + 0.5) / (before + 0.5).sum(axis=1, keepdims=True)
    expected = after.sum(axis=1) @ before
    # A grade with few changed rows borrows the shape that all grades show together.
    prior = before * (after.sum(axis=0) + 1.0) / (expected + 1.0)
    after = after + _PRIOR_ROWS * prior / prior.sum(axis=1, keepdims=True)
    ratios = np.log(after / after.sum(axis=1, keepdims=True) / before)
    return ratios[grades, ranks], (ratios * before).sum(axis=1)[grades]
