"""The best radius around a centre, and a better centre nearby.

``weights`` is always 3 x rows: evidence, variance and size.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize

from ..._stats.criterion import Criterion
from ._grid import squared_distances
from ._space import distances

# Each of these three buys a slightly better centre with time. The ball that a move leads to is
# always measured on every row.
_MAX_WINDOW = 40_000  # rows that a climb among many rows sees
_N_NEIGHBOURS = 32  # about so many centres are tried in a step
_MAX_RANKED_ROWS = 10_000  # rows on which those are ranked
_ROWS_PER_DIMENSION = 30  # with fewer, a centre that follows the evidence would follow its noise
_N_EXTREMES = 1000  # every ball among them takes a million distances
# Toward where the evidence balances. Rows thin out away from the bulk, so a centre lies beyond it.
_STEPS = (0, 1, 2, 4)
_TIE = 1e-9  # distances that agree this well, relatively, are equal


@dataclass(frozen=True, eq=False)
class Fit:
    """The best ball around a centre: its last row lies at ``inner``, the next at ``outer``."""

    statistic: float
    centre: np.ndarray
    inner: float = 0.0
    outer: float = 0.0
    n_rows: int = 0


@dataclass(frozen=True, eq=False)
class Climber:
    points: Any
    weights: np.ndarray
    criterion: Criterion
    on_sphere: bool
    seed: int

    def fit(self, centre: np.ndarray, most_rows: int | None = None) -> Fit:
        """Try every radius, or those that hold about ``most_rows`` at most."""
        reach = distances(self.points, centre)
        order = _nearest(reach, most_rows or len(reach))
        if not len(order):
            return Fit(-np.inf, centre)
        edge = reach[order[-1]]
        reach = np.append(reach[order], np.min(reach, where=reach > edge, initial=2.0 * edge + 1.0))
        # Rows at one distance enter together. Sparse distances are only good to the square root.
        floor = 1e-6 * np.linalg.norm(centre) if sparse.issparse(self.points) else 0.0
        ends = np.flatnonzero(np.diff(reach) > _TIE * reach[1:] + floor * (reach[1:] < floor))
        if not len(ends):
            return Fit(-np.inf, centre)
        total, variance, size = (np.cumsum(values[order])[ends] for values in self.weights)
        statistics = self.criterion(total, variance, size)
        end = ends[statistics.argmax()]
        return Fit(float(statistics.max()), centre, reach[end], reach[end + 1], int(end) + 1)

    def climb(self, centre: np.ndarray) -> Fit:
        """Move the centre while that helps. Moves are ranked on the rows around the ball."""
        rng = np.random.default_rng(self.seed)
        fit = self.fit(centre)
        for _ in range(12):
            if not np.isfinite(fit.statistic):
                break
            window = _nearest(distances(self.points, fit.centre), 4 * fit.n_rows + 200)
            centres = self._moves(fit.centre, window, max(fit.n_rows, _N_NEIGHBOURS), rng)
            stride = -(-len(window) // _MAX_RANKED_ROWS)
            window = np.sort(window[::stride])
            order = np.argsort(squared_distances(centres, self.points[window]), axis=1)
            order = order[:, : (2 * fit.n_rows + 100) // stride]
            sums = (np.cumsum((stride * values[window])[order], axis=1) for values in self.weights)
            total, variance, size = sums
            merit = self.criterion(total, variance, size).max(axis=1)
            tried = [self.fit(centres[i]) for i in np.argsort(-merit)[:2]]
            better = max(tried, key=lambda fit: fit.statistic)
            if not better.statistic > fit.statistic + 1e-9:
                break
            fit = better
        return fit

    def climb_nearby(self, centre: np.ndarray, n_rows: int) -> Fit:
        """The same among many rows, on a sample of those near a ball of about ``n_rows``."""
        best = self.fit(centre, 8 * n_rows + 2000)
        for _ in range(2):
            reach = distances(self.points, best.centre)
            near = np.flatnonzero(reach <= _kth_smallest(reach, 6 * best.n_rows + 2000))
            stride = -(-len(near) // _MAX_WINDOW)
            near = near[::stride]
            local = replace(self, points=self.points[near], weights=stride * self.weights[:, near])
            moved = local.climb(best.centre)
            better = self.fit(moved.centre, 3 * stride * moved.n_rows + 2000)
            if not better.statistic > best.statistic + 1e-9:
                break
            best = better
        return best

    def start_among_extremes(self) -> list[tuple[np.ndarray, int]]:
        """A centre and a number of rows, from the best ball among the rows of most evidence.

        A small ball in many dimensions fills no cell of a grid, but it holds many extreme rows.
        """
        evidence = self.weights[0]
        rows = np.argpartition(-np.abs(evidence), _N_EXTREMES)[:_N_EXTREMES]
        points, signs = self.points[rows], np.sign(evidence[rows])
        order = np.argsort(squared_distances(points, points), axis=1)
        excess = np.cumsum((signs - signs.mean())[order], axis=1)
        z = excess / np.sqrt(np.arange(1, _N_EXTREMES + 1))
        centre, last = np.unravel_index(z.argmax(), z.shape)
        inside = order[centre, : last + 1]
        worse = inside[signs[inside] > 0]
        if not len(worse):
            return []
        middle = np.asarray(points[worse].mean(axis=0)).reshape(1, -1)
        return [((normalize(middle) if self.on_sphere else middle)[0], 4 * len(worse))]

    def _moves(
        self, centre: np.ndarray, window: np.ndarray, n_inside: int, rng: np.random.Generator
    ) -> np.ndarray:
        """New centres to try, given the rows in and around the ball from the middle outward."""
        inside, around = window[:n_inside], window[: 2 * n_inside]
        ranks = np.exp(rng.uniform(0, np.log(len(inside)), _N_NEIGHBOURS // 2)).astype(int)
        rows = inside[np.union1d(np.arange(min(_N_NEIGHBOURS // 4, len(inside))), ranks - 1)]
        middle = np.asarray(self.points[inside].mean(axis=0)).ravel()
        # Where the evidence balances. A linear criterion's is shifted: count from the outskirts.
        pull = self.weights[0][around]
        if len(around) > n_inside and self.criterion.linear:
            pull = pull - pull[n_inside:].mean()
        balance = self.points[around].T @ pull / pull.sum() if pull.sum() > 0 else middle
        nearest = _nearest(distances(self.points[inside], balance), _N_NEIGHBOURS // 4)
        centres = self.points[np.union1d(rows, inside[nearest[: _N_NEIGHBOURS // 4]])]
        centres = centres.toarray() if sparse.issparse(centres) else centres
        width = self.points.shape[1]
        if width <= 3:
            return centres
        # In many dimensions no row lies near the middle of a cluster. The balance would fit the
        # noise, unless there are plenty of rows for each dimension.
        steps = _STEPS if n_inside > _ROWS_PER_DIMENSION * width else (0,)
        free = np.array([middle + step * (balance - middle) for step in steps])
        if len(steps) > 1:
            free = np.vstack([free, *(centre + step * (balance - middle) for step in steps[1:])])
        return np.vstack([centres, normalize(free) if self.on_sphere else free])


def _kth_smallest(reach: np.ndarray, k: int) -> float:
    """NaN, for a row with no place, sorts last."""
    if k >= np.count_nonzero(~np.isnan(reach)):
        return np.inf
    return float(np.partition(reach, k - 1)[k - 1])


def _nearest(reach: np.ndarray, k: int) -> np.ndarray:
    """The ``k`` nearest rows in order, with any that tie with the last."""
    rows = np.flatnonzero(reach <= _kth_smallest(reach, k))
    return rows[np.argsort(reach[rows])]
