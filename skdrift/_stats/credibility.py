"""The expected value of a positive quantity, as a product of one factor for each table of cells.

A table is a column's bins, or the bins of two columns crossed. Tables are fitted one after another
(Bailey's minimum bias method), and a cell with the sums O observed and E expected so far gets the
credibility estimate (O + k) / (E + k) of Buhlmann and Straub, where k is the variance of rows over
the variance between cells. A table is kept only if it lowers the Poisson deviance of periods that
it was not fitted on. The model is a handful of look-ups, so a database can evaluate it too.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

_N_FOLDS = 4
_RUN = 7  # periods that stay in one fold, so that a spell of bad weather does not predict itself
_N_PAIRED = 7  # columns that are crossed: the pairs cost a pass over the rows each
_MOST_CELLS = 2000
_LEAST_T = 1.0  # of the gain over periods; higher leaves a changed mix unexplained


@dataclass(frozen=True, eq=False)
class Factors:
    mean: float
    sizes: tuple[int, ...]  # each column's number of bins
    tables: dict[tuple[int, ...], np.ndarray]  # by the columns that they cross

    def predict(self, codes: np.ndarray) -> np.ndarray:
        expected = np.full(len(codes), self.mean)
        for columns, table in self.tables.items():
            expected *= table[_cells(codes, columns, self.sizes)]
        return expected


def fit_factors(
    codes: np.ndarray, sizes: tuple[int, ...], values: np.ndarray, period: np.ndarray
) -> tuple[Factors, np.ndarray]:
    """The model, and each row's expected value from the periods of the other folds."""
    n_periods = int(period.max()) + 1
    mean = float(values.mean()) or 1.0
    if n_periods < _N_FOLDS or not values.any():
        return Factors(mean, sizes, {}), np.full(len(values), mean)
    fitter = _Fitter(codes, sizes, values, period)
    singles = [(j,) for j in range(len(sizes))]
    gains = np.array([fitter.propose(columns)[0] for columns in singles])
    order = np.argsort(-gains, kind="stable").tolist()
    for j in order:
        fitter.add((j,))
    for first, second in combinations(order[:_N_PAIRED], 2):
        if sizes[first] * sizes[second] <= _MOST_CELLS:
            fitter.add((first, second))
    for columns in list(fitter.tables):
        fitter.add(columns)  # what the later tables have moved
    held_out = fitter.fitted[fitter.fold, np.arange(len(values))]
    return Factors(mean, sizes, fitter.tables), held_out * mean


class _Fitter:
    """One model for each fold, fitted side by side. The tables are their geometric mean."""

    def __init__(
        self, codes: np.ndarray, sizes: tuple[int, ...], values: np.ndarray, period: np.ndarray
    ) -> None:
        self.codes, self.sizes, self.period = codes, sizes, period
        run = min(_RUN, max(1, (int(period.max()) + 1) // (2 * _N_FOLDS)))
        self.fold = period // run % _N_FOLDS
        self.values = values / values.mean()
        self.trains = (self.fold != np.arange(_N_FOLDS)[:, None]).astype(float)
        self.fitted = np.ones((_N_FOLDS, len(values)))
        self.held_out = np.ones(len(values))
        self.tables: dict[tuple[int, ...], np.ndarray] = {}

    def propose(self, columns: tuple[int, ...]) -> tuple[float, np.ndarray, np.ndarray]:
        """The t statistic of a table's gain, its factors for each fold, and the rows' cells."""
        cells = _cells(self.codes, columns, self.sizes)
        n_cells = int(np.prod([self.sizes[j] for j in columns]))
        own = self.fold * n_cells + cells
        by_fold = np.bincount(own, self.values, _N_FOLDS * n_cells).reshape(_N_FOLDS, -1)
        observed = by_fold.sum(axis=0) - by_fold
        expected = np.array([np.bincount(cells, e, n_cells) for e in self.fitted * self.trains])
        expected *= (observed.sum(axis=1) / expected.sum(axis=1))[:, None] + 1e-12
        residual = self.values - self.held_out
        dispersion = residual @ residual / self.held_out.sum() + 1e-12
        filled = expected > 0
        excess = ((observed - expected)[filled] ** 2 / expected[filled] - dispersion).sum()
        k = dispersion / max(excess / expected.sum(), 1e-6)
        factors = (observed + k) / (expected + k)
        step = factors.ravel()[own]
        gain = np.bincount(
            self.period, self.values * np.log(factors).ravel()[own] - self.held_out * (step - 1)
        )
        return float(gain.sum() / (gain.std() * np.sqrt(len(gain)) + 1e-12)), factors, cells

    def add(self, columns: tuple[int, ...]) -> None:
        gain, factors, cells = self.propose(columns)
        if gain > _LEAST_T:
            self.fitted *= factors.take(cells, axis=1)
            self.held_out *= factors[self.fold, cells]
            self.tables[columns] = self.tables.get(columns, 1) * np.exp(
                np.log(factors).mean(axis=0)
            )


def _cells(codes: np.ndarray, columns: tuple[int, ...], sizes: tuple[int, ...]) -> np.ndarray:
    cells = codes[:, columns[0]].astype(np.intp)
    return cells if len(columns) == 1 else cells * sizes[columns[1]] + codes[:, columns[1]]
