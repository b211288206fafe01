"""The search for the best ball: exhaustive on small inputs, else a grid and a climb."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._stats.criterion import Criterion
from .._table import Table
from ._ball import Ball
from ._ball_grid import BallGrid, squared_distances
from ._description import describe_ball
from ._search import Candidate, Search
from ._space import Space, distances
from ._thresholds import roundest

MAX_EXHAUSTIVE_ROWS = 1000
_N_STARTS = 5
_N_NEIGHBOURS = 32
_MAX_WINDOW = 20_000
_TIE = 1e-9  # distances that agree this well, relatively, are equal


@dataclass(frozen=True, eq=False)
class _Fit:
    """The best ball around a centre: its last row lies at ``inner``, the next at ``outer``."""

    statistic: float
    centre: np.ndarray
    inner: float = 0.0
    outer: float = 0.0
    n_rows: int = 0


class BallSearch(Search):
    def __init__(
        self, table: Table, space: Space, points: Any, dimension: float, rng: np.random.Generator
    ) -> None:
        self.table, self.space, self.points, self.dimension = table, space, points, dimension
        self.embedded = None if space.transformer is None else points
        self.seed = int(rng.integers(2**32))

    @cached_property
    def grid(self) -> BallGrid:
        return BallGrid(self.points, np.random.default_rng(self.seed))

    def __getstate__(self) -> dict[str, Any]:
        # Workers only run the quick search, which needs nothing else.
        return {"grid": self.grid, "dimension": self.dimension}

    def maxima(self, evidence: np.ndarray, criterion: Criterion) -> np.ndarray:
        return self._on_grid(evidence, criterion).max(axis=0, initial=-np.inf)

    def best(
        self, evidence: np.ndarray, criterion: Criterion, start: Candidate | None = None
    ) -> Candidate | None:
        weights = np.array([evidence, criterion.variance, criterion.size])
        n_rows = self.points.shape[0]
        if n_rows <= MAX_EXHAUSTIVE_ROWS:
            fits = [self._fit(self._point(row), weights, criterion) for row in range(n_rows)]
        else:
            centres = [start.state] if start else self._starts(evidence, criterion)
            fits = [self._climb(centre, weights, criterion) for centre in centres]
        fit = max(fits, key=lambda fit: fit.statistic, default=None)
        if fit is None or not np.isfinite(fit.statistic):
            return None
        low, high = self.space.to_radius(fit.inner), self.space.to_radius(fit.outer)
        margin = (high - low) / 4
        radius = roundest(low + margin, high - margin)
        mask = distances(self.points, fit.centre) <= self.space.to_distance(radius)
        description = describe_ball(self.table, self.space, fit.centre, radius, mask)
        ball = Ball(self.space, tuple(fit.centre.tolist()), radius, description)
        return Candidate(ball, mask, criterion.of(evidence, mask), state=fit.centre)

    def _on_grid(self, evidence: np.ndarray, criterion: Criterion) -> np.ndarray:
        variance, size = self.grid.sums(np.column_stack([criterion.variance, criterion.size])).T
        # A narrow range of sizes could fall between two steps of the grid.
        criterion = replace(criterion, min_size=min(criterion.min_size, criterion.max_size / 2))
        # With no cost the statistic is linear in the evidence, which is quicker to apply.
        offset = criterion(np.zeros(len(size)), variance, size)
        allowed = np.isfinite(offset)
        slope = np.zeros(len(size))
        slope[allowed] = criterion(np.ones(len(size)), variance, size)[allowed] - offset[allowed]
        statistics = self.grid.sums(evidence)
        statistics *= slope[:, None]
        statistics += offset[:, None]
        return statistics

    def _starts(self, evidence: np.ndarray, criterion: Criterion) -> list[np.ndarray]:
        order = np.argsort(-self._on_grid(evidence[:, None], criterion)[:, 0], kind="stable")
        rows = list(dict.fromkeys(self.grid.centre_rows[order[: 20 * _N_STARTS]].tolist()))
        return [self._point(row) for row in rows[:_N_STARTS]]

    def _point(self, row: int) -> np.ndarray:
        point = self.points[[row]]
        return (point.toarray() if sparse.issparse(point) else point)[0]

    def _fit(self, centre: np.ndarray, weights: np.ndarray, criterion: Criterion) -> _Fit:
        """Try every radius."""
        reach = distances(self.points, centre)
        order = np.argsort(reach)[: np.count_nonzero(~np.isnan(reach))]
        if not len(order):
            return _Fit(-np.inf, centre)
        reach = np.append(reach[order], 2.0 * reach[order[-1]] + 1.0)
        # Rows at one distance enter together. Sparse distances are only good to the square root.
        floor = 1e-6 * np.linalg.norm(centre) if sparse.issparse(self.points) else 0.0
        ends = np.flatnonzero(np.diff(reach) > _TIE * reach[1:] + floor * (reach[1:] < floor))
        total, variance, size = np.cumsum(weights[:, order], axis=1)[:, ends]
        statistics = criterion(total, variance, size)
        end = ends[statistics.argmax()]
        return _Fit(float(statistics.max()), centre, reach[end], reach[end + 1], end + 1)

    def _climb(self, centre: np.ndarray, weights: np.ndarray, criterion: Criterion) -> _Fit:
        """Move the centre while that helps. Moves are ranked on the rows around the ball."""
        rng = np.random.default_rng(self.seed)
        fit = self._fit(centre, weights, criterion)
        for _ in range(12):
            if not np.isfinite(fit.statistic):
                break
            reach = distances(self.points, fit.centre)
            n_near = min(4 * fit.n_rows + 200, np.count_nonzero(~np.isnan(reach)))
            window = np.argpartition(reach, n_near - 1)[:n_near]
            window = window[np.argsort(reach[window], kind="stable")]
            centres = self._moves(window[: max(fit.n_rows, _N_NEIGHBOURS)], rng)
            stride = -(-len(window) // _MAX_WINDOW)
            window = np.sort(window[::stride])
            order = np.argsort(squared_distances(centres, self.points[window]), axis=1)
            total, variance, size = np.cumsum((stride * weights[:, window])[:, order], axis=2)
            merit = criterion(total, variance, size).max(axis=1)
            tried = [self._fit(centres[i], weights, criterion) for i in np.argsort(-merit)[:2]]
            better = max(tried, key=lambda fit: fit.statistic)
            if not better.statistic > fit.statistic + 1e-9:
                break
            fit = better
        return fit

    def _moves(self, inside: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """New centres to try, given the rows of the ball from the middle outward."""
        ranks = np.exp(rng.uniform(0, np.log(len(inside)), _N_NEIGHBOURS // 2)).astype(int)
        rows = inside[np.union1d(np.arange(min(_N_NEIGHBOURS // 2, len(inside))), ranks - 1)]
        centres = self.points[rows]
        centres = centres.toarray() if sparse.issparse(centres) else centres
        if self.points.shape[1] <= 3:
            return centres
        # In many dimensions no row lies near the middle of a cluster.
        middle = np.asarray(self.points[inside[:_MAX_WINDOW]].mean(axis=0)).ravel()
        if self.space.metric == "cosine":
            middle /= np.linalg.norm(middle) or 1.0
        return np.vstack([centres, middle])
