"""The few boosted trees that estimate a nuisance function from ``Features``, in bounded time."""

from __future__ import annotations

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge

from ._table._features import Features
from ._threads import map_threads, one_openmp_thread

# Two strata need the first. Past the second, trees this small learn no more and only take longer.
FEWEST_ROWS, _MOST_ROWS = 80, 15_000
# Trees on more columns than the first are slow and fit noise, so they get the second and a ridge.
WIDE, _N_KEPT = 40, 24
_CHUNK = 1 << 20  # numbers that are predicted from at once, to bound the memory
_SHIFT_Z = 3.0  # a propensity costs power, so an unchanged mix gets one about once in 700 scans


def trees_for(n_rows: int) -> int:
    """One for every 150 rows, so that a leaf is fitted to about 20; more than 24 add little."""
    return int(np.clip(n_rows / 150, 3, 24))


def held_out_slope(guess: np.ndarray, target: np.ndarray, units: np.ndarray | None) -> float | None:
    """How much of a guess to believe, or None if it could be chance."""
    if len(guess) < 2:
        return None
    guess = guess - guess.mean()
    terms = guess * (target - target.mean())
    terms = terms if units is None else np.bincount(units, terms)
    if terms.sum() <= _SHIFT_Z * np.sqrt(terms @ terms) + 1e-9:
        return None
    return min(float(terms.sum() / (guess @ guess)), 1.5)


def bounded_sample(rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    positions = np.flatnonzero(rows)
    if len(positions) <= _MOST_ROWS:
        return positions
    size = max(_MOST_ROWS, len(positions) // 40)
    return np.sort(rng.choice(positions, size, replace=False, shuffle=False))


class SmallModel:
    """A few boosted trees. A level becomes its mean target, and a wide table is narrowed."""

    def __init__(
        self,
        features: Features,
        target: np.ndarray,
        among: np.ndarray,
        n_trees: int,
        rng: np.random.Generator,
        n_leaves: int = 8,
    ) -> None:
        rows = bounded_sample(among, rng)
        self.matrix, y = features.matrix, target[rows]
        self.mean = float(y.mean()) if len(y) else 0.0
        self.trees: HistGradientBoostingRegressor | None = None
        self.ridge: Ridge | None = None
        if len(y) < FEWEST_ROWS // 2 or y.min() == y.max() or not self.matrix.shape[1]:
            return
        self.means = {j: self._level_means(j, rows, y) for j in features.categories}
        X = self._read(self.matrix[rows])
        if X.shape[1] > WIDE:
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
            max_leaf_nodes=n_leaves,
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
        guesses = map_threads(lambda part: self.predict_points(self.matrix[part]), parts, len(rows))
        return np.concatenate(list(guesses))

    def predict_points(self, points: np.ndarray) -> np.ndarray:
        """For rows in the form of the features, such as some of them with one column changed."""
        if self.trees is None:
            return np.full(len(points), self.mean)
        with one_openmp_thread():
            return self.trees.predict(self._narrow(self._read(points)))

    def _level_means(self, j: int, rows: np.ndarray, y: np.ndarray) -> np.ndarray:
        codes, width = self.matrix[rows, j].astype(np.intp), int(self.matrix[:, j].max()) + 1
        counts = np.bincount(codes, minlength=width)
        means = np.bincount(codes, y - self.mean, width) / (counts + 10.0)
        return np.where(counts >= 20, means, 0.0)

    def _read(self, points: np.ndarray) -> np.ndarray:
        X = points.astype(np.float64)
        for j, means in self.means.items():
            X[:, j] = means[X[:, j].astype(np.intp)]
        return X

    def _narrow(self, X: np.ndarray) -> np.ndarray:
        if self.ridge is None:
            return X
        return np.column_stack(
            [X[:, self.kept], self.ridge.predict((X - self.centre) / self.scale)]
        )
