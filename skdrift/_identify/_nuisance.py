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
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge

from .._stats.splits import random_part
from .._table._features import Features
from .._threads import map_threads, one_openmp_thread
from ._pooled import Pooled

# Two strata need the first. Past the second, trees this small learn no more and only take longer.
_FEWEST_ROWS, _MOST_ROWS = 80, 15_000
# Trees on more columns than the first are slow and fit noise, so they get the second and a ridge.
_WIDE, _N_KEPT = 40, 24
_CHUNK = 1 << 20  # numbers that are predicted from at once, to bound the memory
_SHIFT_Z = 3.0  # a propensity costs power, so an unchanged mix gets one about once in 700 scans


def difficulty_strata(
    features: Features, pool: Pooled, keep: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Strata of rows that are about as hard as each other. Nothing here sees a row's side."""
    n = np.count_nonzero(keep)
    if n < _FEWEST_ROWS or not features.matrix.shape[1]:
        return np.zeros(len(pool), dtype=np.uint16)
    target, n_trees = pool.ranking.normal_scores(), _n_trees(int(n))
    if pool.units is None and features.matrix.shape[1] <= _WIDE:
        expected = _Model(features, target, keep, n_trees, rng).predict(np.arange(len(pool)))
    else:  # a model would learn the units, or the rows themselves, by heart
        expected = np.zeros(len(pool))
        half = random_part(len(pool), pool.units, 0.5, rng)
        for fold in (half, ~half):
            model = _Model(features, target, keep & ~fold, n_trees, rng)
            expected[fold] = model.predict(np.flatnonzero(fold))
    n_strata = int(min(256, np.sqrt(n) / 2, n // 40))
    cuts = np.quantile(expected[keep], np.linspace(0, 1, n_strata + 1)[1:-1], method="lower")
    return np.searchsorted(np.unique(cuts), expected).astype(np.uint16)


def fit_propensity(
    features: Features, pool: Pooled, keep: np.ndarray, rng: np.random.Generator
) -> np.ndarray | None:
    """Each row's chance to be in the batch, out of fold; None if the inputs do not tell."""
    n = np.count_nonzero(keep)
    if n < _FEWEST_ROWS or not features.matrix.shape[1]:
        return None
    target, half = pool.in_batch.astype(float), random_part(len(pool), pool.units, 0.5, rng)
    n_trees = int(np.clip(n / 200, 3, 10))
    model = _Model(features, target, keep & ~half, n_trees, rng)
    probe = _sample(keep & half, rng)
    units = None if pool.units is None else pool.units[probe]
    slope = _slope(model.predict(probe), target[probe], units)
    if slope is None:
        return None
    share = np.zeros(len(pool))
    share[half] = model.predict(np.flatnonzero(half))
    other = _Model(features, target, keep & half, n_trees, rng)
    share[~half] = other.predict(np.flatnonzero(~half))
    mean = target[keep].mean()
    share = mean + slope * (share - share[keep].mean())
    return np.clip(share, mean / 50, 1 - (1 - mean) / 50)


def expected_scores(
    features: Features, scores: np.ndarray, n_calibration: int, rng: np.random.Generator
) -> np.ndarray:
    """What the calibration rows lead one to expect of each batch row's score."""
    calibration, n_trees = np.arange(len(scores)) < n_calibration, _n_trees(n_calibration)
    return _Model(features, scores, calibration, n_trees, rng).predict(np.flatnonzero(~calibration))


def _n_trees(n_rows: int) -> int:
    """One for every 150 rows, so that a leaf is fitted to about 20; more than 24 add little."""
    return int(np.clip(n_rows / 150, 3, 24))


def extrapolated_propensity(
    features: Features, pool: Pooled, known: np.ndarray, rows: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The chance to be in the batch that the ``known`` rows suggest for these others."""
    target = pool.in_batch.astype(float)
    share = _Model(features, target, known, 12, rng).predict(rows)
    numbers = np.setdiff1d(np.arange(features.matrix.shape[1]), features.categories)
    sample = _sample(known, rng)
    if not (0 < len(numbers) <= _WIDE and len(sample)):
        return share

    def read(positions: np.ndarray) -> np.ndarray:
        return np.clip(features.matrix[positions][:, numbers], -1.0, 1.0).astype(np.float64)

    # Trees stop at the last row that they saw, where a trend goes on.
    trend = Ridge(alpha=0.1).fit(read(sample), target[sample])
    return np.maximum(share, trend.predict(read(rows)))


def _slope(guess: np.ndarray, target: np.ndarray, units: np.ndarray | None) -> float | None:
    """How much of a guess to believe, or None if it could be chance."""
    if len(guess) < 2:
        return None
    guess = guess - guess.mean()
    terms = guess * (target - target.mean())
    terms = terms if units is None else np.bincount(units, terms)
    if terms.sum() <= _SHIFT_Z * np.sqrt(terms @ terms) + 1e-9:
        return None
    return min(float(terms.sum() / (guess @ guess)), 1.5)


def _sample(rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    positions = np.flatnonzero(rows)
    if len(positions) <= _MOST_ROWS:
        return positions
    size = max(_MOST_ROWS, len(positions) // 40)
    return np.sort(rng.choice(positions, size, replace=False, shuffle=False))


class _Model:
    """A few boosted trees. A level becomes its mean target, and a wide table is narrowed."""

    def __init__(
        self,
        features: Features,
        target: np.ndarray,
        among: np.ndarray,
        n_trees: int,
        rng: np.random.Generator,
    ) -> None:
        rows = _sample(among, rng)
        self.matrix, y = features.matrix, target[rows]
        self.mean = float(y.mean()) if len(y) else 0.0
        self.trees: HistGradientBoostingRegressor | None = None
        self.ridge: Ridge | None = None
        if len(y) < _FEWEST_ROWS // 2 or y.min() == y.max() or not self.matrix.shape[1]:
            return
        self.means = {j: self._level_means(j, rows, y) for j in features.categories}
        X = self._read(rows)
        if X.shape[1] > _WIDE:
            self.centre, self.scale = X.mean(axis=0), X.std(axis=0) + 1e-12
            scaled = (X - self.centre) / self.scale
            link = np.maximum(
                np.abs((y - self.mean) @ scaled), np.abs((y - self.mean) @ abs(scaled))
            )
            self.kept = np.argsort(-link, kind="stable")[:_N_KEPT]
            self.ridge = Ridge(alpha=10.0 * X.shape[1]).fit(scaled, y)
        self.trees = HistGradientBoostingRegressor(
            learning_rate=0.35,
            max_iter=n_trees,
            max_leaf_nodes=8,
            min_samples_leaf=int(np.clip(len(y) // 20, 20, 40)),
            max_bins=127,
            early_stopping=False,
            random_state=0,
        )
        with one_openmp_thread():
            self.trees.fit(self._narrow(X), y)

    def predict(self, rows: np.ndarray) -> np.ndarray:
        if self.trees is None or not len(rows):
            return np.full(len(rows), self.mean)
        parts = np.array_split(rows, -(-len(rows) * self.matrix.shape[1] // _CHUNK))
        trees = self.trees

        def predict(part: np.ndarray) -> np.ndarray:
            with one_openmp_thread():
                return trees.predict(self._narrow(self._read(part)))

        return np.concatenate(list(map_threads(predict, parts, len(rows))))

    def _level_means(self, j: int, rows: np.ndarray, y: np.ndarray) -> np.ndarray:
        codes, width = self.matrix[rows, j].astype(np.intp), int(self.matrix[:, j].max()) + 1
        counts = np.bincount(codes, minlength=width)
        means = np.bincount(codes, y - self.mean, width) / (counts + 10.0)
        return np.where(counts >= 20, means, 0.0)

    def _read(self, rows: np.ndarray) -> np.ndarray:
        X = self.matrix[rows].astype(np.float64)
        for j, means in self.means.items():
            X[:, j] = means[X[:, j].astype(np.intp)]
        return X

    def _narrow(self, X: np.ndarray) -> np.ndarray:
        if self.ridge is None:
            return X
        return np.column_stack(
            [X[:, self.kept], self.ridge.predict((X - self.centre) / self.scale)]
        )
