"""Nuisance models: how hard a place is, and how much of the batch falls there.

Both are a few boosted trees on ``Features`` (pooled rows x columns).

Difficulty is E[z | X], where z is the normal score of a row's error. Its quantiles cut the rows
into strata (as with a prognostic score: Hansen, 2008). It never sees the sample labels, so
permuting them within strata is exact however poor the fit is.

The propensity is P(batch | X) (Rosenbaum and Rubin, 1983), fitted on one half of the rows and
predicted on the other (cross-fitting: Chernozhukov et al., 2018), then shrunk by the slope of the
labels on it.
"""

from __future__ import annotations

import numpy as np
from sklearn.linear_model import Ridge

from .._small_model import FEWEST_ROWS, WIDE, SmallModel, bounded_sample, held_out_slope, trees_for
from .._stats.splits import random_part
from .._table._features import Features
from ._pooled import Pooled


def difficulty_strata(
    features: Features, pool: Pooled, keep: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Strata of rows that are about as hard as each other. Nothing here sees a row's side."""
    n = np.count_nonzero(keep)
    if n < FEWEST_ROWS or not features.matrix.shape[1]:
        return np.zeros(len(pool), dtype=np.uint16)
    target, n_trees = pool.ranking.normal_scores(), trees_for(int(n))
    if pool.units is None and features.matrix.shape[1] <= WIDE:
        expected = SmallModel(features, target, keep, n_trees, rng).predict(np.arange(len(pool)))
    else:  # a model would learn the units, or the rows themselves, by heart
        expected = np.zeros(len(pool))
        half = random_part(len(pool), pool.units, 0.5, rng)
        for fold in (half, ~half):
            model = SmallModel(features, target, keep & ~fold, n_trees, rng)
            expected[fold] = model.predict(np.flatnonzero(fold))
    n_strata = int(min(256, np.sqrt(n) / 2, n // 40))
    cuts = np.quantile(expected[keep], np.linspace(0, 1, n_strata + 1)[1:-1], method="lower")
    return np.searchsorted(np.unique(cuts), expected).astype(np.uint16)


def fit_propensity(
    features: Features, pool: Pooled, keep: np.ndarray, rng: np.random.Generator
) -> np.ndarray | None:
    """Each row's chance to be in the batch, out of fold; None if the inputs do not tell."""
    n = np.count_nonzero(keep)
    if n < FEWEST_ROWS or not features.matrix.shape[1]:
        return None
    target, half = pool.in_batch.astype(float), random_part(len(pool), pool.units, 0.5, rng)
    n_trees = int(np.clip(n / 200, 3, 10))
    model = SmallModel(features, target, keep & ~half, n_trees, rng)
    probe = bounded_sample(keep & half, rng)
    units = None if pool.units is None else pool.units[probe]
    slope = held_out_slope(model.predict(probe), target[probe], units)
    if slope is None:
        return None
    share = np.zeros(len(pool))
    share[half] = model.predict(np.flatnonzero(half))
    other = SmallModel(features, target, keep & half, n_trees, rng)
    share[~half] = other.predict(np.flatnonzero(~half))
    mean = target[keep].mean()
    share = mean + slope * (share - share[keep].mean())
    return np.clip(share, mean / 50, 1 - (1 - mean) / 50)


def expected_scores(
    features: Features, scores: np.ndarray, n_calibration: int, rng: np.random.Generator
) -> np.ndarray:
    """What the calibration rows lead one to expect of each batch row's score."""
    calibration, n_trees = np.arange(len(scores)) < n_calibration, trees_for(n_calibration)
    return SmallModel(features, scores, calibration, n_trees, rng).predict(
        np.flatnonzero(~calibration)
    )


def extrapolated_propensity(
    features: Features, pool: Pooled, known: np.ndarray, rows: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The chance to be in the batch that the ``known`` rows suggest for these others."""
    target = pool.in_batch.astype(float)
    share = SmallModel(features, target, known, 12, rng).predict(rows)
    numbers = np.setdiff1d(np.arange(features.matrix.shape[1]), features.categories)
    sample = bounded_sample(known, rng)
    if not (0 < len(numbers) <= WIDE and len(sample)):
        return share

    def read(positions: np.ndarray) -> np.ndarray:
        return np.clip(features.matrix[positions][:, numbers], -1.0, 1.0).astype(np.float64)

    # Trees stop at the last row that they saw, where a trend goes on.
    trend = Ridge(alpha=0.1).fit(read(sample), target[sample])
    return np.maximum(share, trend.predict(read(rows)))
