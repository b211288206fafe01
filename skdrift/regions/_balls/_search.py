"""The search for the best ball: exhaustive on small inputs, else a grid and hill climbing.

Windows that grow around each point are those of the spatial scan statistic (Kulldorff, 1997). The
statistic of each is ``_stats/criterion.py``'s. ``points`` is rows x dimensions.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._stats.criterion import Criterion
from ..._table import Table
from .._rounding import roundest
from .._search import Candidate, Search
from ._description import describe_ball
from ._grid import BallGrid
from ._refine import Climber, Fit
from ._region import Ball
from ._space import Space, distances

MAX_EXHAUSTIVE_ROWS = 1000  # every centre sorts every row, so the time grows with its square
_MAX_CLIMBED_ROWS = 20_000  # past this, a climb sees only a sample of the rows near its ball
_N_STARTS = 5  # climbs: each may escape a local maximum, and takes as long as the first


class BallSearch(Search):
    beyond_chance = 4.8  # higher than for rules, whose costs already allow for their number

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
        return self._on_grid(evidence, criterion).max(axis=0, initial=-np.inf).astype(float)

    def best(
        self, evidence: np.ndarray, criterion: Criterion, start: Candidate | None = None
    ) -> Candidate | None:
        weights = np.array([evidence, criterion.variance, criterion.size])
        climber = Climber(self.points, weights, criterion, self.space.metric == "cosine", self.seed)
        n_rows = self.points.shape[0]
        if n_rows <= MAX_EXHAUSTIVE_ROWS:
            fits = [climber.fit(self._point(row)) for row in range(n_rows)]
        else:
            fits = list(self._climbs(climber, start))
        fit = max(fits, key=lambda fit: fit.statistic, default=None)
        if fit is None or not np.isfinite(fit.statistic):
            return None
        low, high = self.space.to_radius(fit.inner), self.space.to_radius(fit.outer)
        margin = (high - low) / 4
        radius = roundest(low + margin, high - margin)
        mask = distances(self.points, fit.centre) <= self.space.to_distance(radius)

        def ball() -> Ball:
            description = describe_ball(self.table, self.space, fit.centre, radius, mask)
            return Ball(self.space, tuple(fit.centre.tolist()), radius, description)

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
        statistics = self.grid.sums(evidence.astype(np.float32, order="C", copy=False))
        statistics *= slope.astype(np.float32)[:, None]
        statistics += offset.astype(np.float32)[:, None]
        return statistics

    def _climbs(self, climber: Climber, start: Candidate | None) -> Iterator[Fit]:
        starts = [(start.state, int(start.mask.sum()))] if start else self._starts(climber)
        if not start and self.points.shape[0] > _MAX_CLIMBED_ROWS and self.points.shape[1] > 3:
            starts = climber.start_among_extremes() + starts  # the grid is too coarse here
        climbed: list[Fit] = []
        for centre, n_rows in starts:
            if self.points.shape[0] <= _MAX_CLIMBED_ROWS:
                yield (fit := climber.climb(centre))
                if np.isfinite(fit.statistic) and fit.statistic <= 0 and not climbed:
                    return  # the best start does not pay its penalty, and the others seldom do
                climbed.append(fit)
            elif len(climbed) < 2 and all(
                np.linalg.norm(centre - fit.centre) > fit.inner for fit in climbed
            ):
                climbed.append(climber.climb_nearby(centre, n_rows))
                yield climbed[-1]

    def _starts(self, climber: Climber) -> list[tuple[np.ndarray, int]]:
        """The centres of the best balls of the grid, and their rows."""
        statistics = self._on_grid(climber.weights[0][:, None], climber.criterion)[:, 0]
        balls = np.argsort(-statistics, kind="stable")[: 20 * _N_STARTS]
        sizes = self.grid.sums(np.ones((self.points.shape[0], 1)))[balls, 0]
        starts: dict[int, int] = {}
        for row, size in zip(self.grid.centre_rows[balls].tolist(), sizes, strict=True):
            starts.setdefault(row, int(size))
        return [(self._point(row), size) for row, size in list(starts.items())[:_N_STARTS]]

    def _point(self, row: int) -> np.ndarray:
        point = self.points[[row]]
        return (point.toarray() if sparse.issparse(point) else point)[0]
