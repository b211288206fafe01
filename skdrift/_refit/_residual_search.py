"""Finding where the residuals are structured: the paper's Algorithm 3, in both directions.

With r_i the winsorized residuals, s^2 their mean square and w_i the weights, a region R scores

    Z_R = sum_R w_i r_i / sqrt(sum_R w_i^2 (r_i^2 + s^2) / 2)

less the size penalty of ``_stats/criterion.py``. The paper's Z_R has s^2 alone under the root.
Residuals are rows x outputs, and the evidence is rows x directions.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._stats.criterion import Criterion
from ..regions._search import Candidate, Search
from ._correction import fit_correction
from ._data import RefitData

_N_DIRECTIONS = 2  # searched in full: both of a regressor's, and no more for many classes
_N_REDRAWS = 2  # one to reach the far end of a changed slope, and one to settle the edge
_CLEARLY_BETTER = 1.1  # the second start must win by this factor, so that a tie keeps the first
_ROW_PRICE = 0.05  # of the mean gain: a row that would gain less is not worth changing


@dataclass(frozen=True, eq=False)
class ResidualSearch:
    """One family over all the rows. It serves any of them, as the others get no evidence."""

    search: Search
    C: float
    min_size: int
    max_size: int
    deployed: bool  # the base model is frozen, so large errors are a sign of change
    n_directions: int = _N_DIRECTIONS

    def find(self, data: RefitData, rows: np.ndarray, part: float = 1.0) -> Candidate | None:
        """The best region among ``rows`` (a mask), which are drawn from this ``part`` of all."""
        if not rows.any():
            return None
        evidence, criterion = self._evidence(data, rows, part)
        if evidence.shape[1] > self.n_directions:
            promise = self.search.maxima(evidence, criterion)
            evidence = evidence[:, np.argsort(-promise, kind="stable")[: self.n_directions]]
        each = (self.search.best(column, criterion) for column in evidence.T)
        best = max(filter(None, each), key=lambda c: c.statistic, default=None)
        if best is None or best.statistic <= 0:
            return best
        found = self._redraw(data, rows, best, criterion)
        if self.deployed and data.target.shape[1] == 1:
            found = self._with_both_ends(data, rows, found, criterion)
        return replace(found, statistic=best.statistic)

    def quick_statistic(self, data: RefitData, rows: np.ndarray) -> float:
        """About what the best region among ``rows`` would score, for a fraction of the work."""
        return float(self.search.maxima(*self._evidence(data, rows, 1.0)).max())

    def statistic_of_all(self, data: RefitData, rows: np.ndarray) -> float:
        """What the region of all ``rows`` would score, were it allowed."""
        evidence, criterion = self._evidence(data, rows, 1.0)
        criterion = replace(criterion, max_size=np.inf)
        return max(criterion.of(column, rows) for column in evidence.T)

    def _evidence(
        self, data: RefitData, rows: np.ndarray, part: float
    ) -> tuple[np.ndarray, Criterion]:
        """A column for each direction: up and down, or toward each class."""
        weight = data.weight * rows
        residuals = _winsorize_unbiased(data.loss.residuals(data.target, data.base), weight)
        squares = (residuals**2).mean(axis=1)
        typical = np.average(squares, weights=weight) or 1.0
        # A row's own square lets a noisy place be judged by its own noise. The typical square
        # keeps a place with tiny errors of one sign, where nothing is to gain, from winning.
        variance = weight**2 * (squares / typical + 1) / 2
        evidence = weight[:, None] * residuals / np.sqrt(typical)
        if evidence.shape[1] == 1:
            evidence = np.hstack([evidence, -evidence])
        low, high = max(1, round(self.min_size * part)), round(self.max_size * part)
        n, dimension = part * np.count_nonzero(data.weight), self.search.dimension
        return evidence, Criterion(variance, rows * 1.0, low, high, n, self.C, dimension)

    def _with_both_ends(
        self, data: RefitData, rows: np.ndarray, found: Candidate, criterion: Criterion
    ) -> Candidate:
        """A second start, from the size of the errors, which shows both ends of a changed slope.

        One end can be too short to teach the slope. A place that is merely noisy loses here,
        since no correction gains anything in it.
        """
        weight = data.weight * rows
        before = data.loss(data.target, data.base)
        sizes = np.sqrt(_clipped(before, rows))
        sizes = sizes - np.average(sizes, weights=weight)
        spread = np.sqrt(np.average(sizes**2, weights=weight)) or 1.0
        large = self.search.best(weight * sizes / spread, replace(criterion, variance=weight**2))
        if large is None or large.statistic <= 0 or np.array_equal(large.mask, found.mask):
            return found
        unit = data.loss.dispersion(np.average(before, weights=weight))

        def merit(candidate: Candidate) -> float:
            inside = np.flatnonzero(candidate.mask & rows)
            correction = fit_correction(data, inside, max_slopes=1)
            output = correction.output(data.table.take(inside), data.base[inside])
            gain = weight[inside] @ (before[inside] - data.losses(inside, output))
            return gain / unit - candidate.cost

        if merit(large) <= _CLEARLY_BETTER * max(merit(found), 0.0):
            return found
        return self._redraw(data, rows, large, criterion)

    def _redraw(
        self, data: RefitData, rows: np.ndarray, found: Candidate, criterion: Criterion
    ) -> Candidate:
        """Move the region's edge to where its correction stops helping.

        Where a slope changed, signed residuals show only one end of the region. The slope that
        is learned there carries over to the other end, where the residuals have the other sign.
        """
        loss, weight = data.loss, data.weight * rows
        criterion = replace(criterion, linear=True)
        for _ in range(_N_REDRAWS):
            inside = np.flatnonzero(found.mask & rows)
            correction = fit_correction(data, inside, max_slopes=1)
            output = correction.output(data.table, data.base, extrapolate=True)
            before, after = loss(data.target, data.base), loss(data.target, output)
            noise = max(
                np.average(after[inside], weights=weight[inside]), 1e-6 * before[rows].mean()
            )
            gains = _clipped(before - after, found.mask & rows) / loss.dispersion(noise)
            price = _ROW_PRICE * max(np.average(gains[inside], weights=weight[inside]), 0.0)
            gains = weight * (gains - price)
            start = None if len(correction.slopes) else found
            better = self.search.best(gains, criterion, start)
            if better is None or better.statistic <= criterion.of(gains, found.mask, found.cost):
                break
            found = better
            if start is not None:
                break
        return found


def _winsorize_unbiased(residuals: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Clipped residuals, without the lean that clipping gives to skewed noise."""
    clipped = _clipped(residuals, weight > 0)
    raw, lean, spread = (
        np.average(values, axis=0, weights=weight) for values in (residuals, clipped, clipped**2)
    )
    # Only the part of the mean that raw and clipped residuals agree on is real. The rest is taken
    # from the noisy rows, which is where the clipping happened.
    false_lean = lean - np.clip(lean, np.minimum(raw, 0), np.maximum(raw, 0))
    return clipped - false_lean * clipped**2 / np.where(spread > 0, spread, 1.0)


def _clipped(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """With the wildest of ``rows`` brought in, so that a heavy tail cannot make a region."""
    sizes = np.abs(values[rows])
    if not sizes.any():
        return values
    # The share that is clipped falls with the rows, so its bias stays below the standard error.
    tail = min(0.01, 1 / (3 * np.sqrt(len(sizes))))
    limit = np.quantile(sizes[sizes > 0], 1 - tail, method="lower")
    return np.clip(values, -limit, limit)
