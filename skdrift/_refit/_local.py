"""Local models, and the fitters that make one from a region's rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from .._table import Table
from ._correction import MAX_SLOPES, fit_correction
from ._data import Learner, RefitData
from ._model import Model, last_step
from ._parallel import quietly

_PROBE_ROWS = 1000  # most models that can be trained at all can be on so many, and quickly
_REACH = 1.5  # times the largest error in the region: room for a later row to exceed it a little


@dataclass(frozen=True, eq=False)
class Trained:
    """A scikit-learn model of a region's targets, or of the base model's residuals there."""

    model: Model
    of_residuals: bool
    reach: float = np.inf  # how far it may move a prediction

    def output(self, table: Table, base: np.ndarray) -> np.ndarray:
        output = self.model.output(table) + (base if self.of_residuals else 0.0)
        return np.clip(output, base - self.reach, base + self.reach)

    def __str__(self) -> str:
        return type(last_step(self.model.estimator)).__name__ + " of residuals" * self.of_residuals


class Local(Protocol):
    def output(self, table: Table, base: np.ndarray) -> np.ndarray:
        """The output for these rows, for which the base model's is ``base``."""


LocalFitter = Callable[[RefitData, np.ndarray], Local]

SHIFT: LocalFitter = fit_correction
LINE: LocalFitter = partial(fit_correction, max_slopes=MAX_SLOPES, columns=False)
LINEAR: LocalFitter = partial(fit_correction, max_slopes=MAX_SLOPES)


@dataclass(frozen=True, eq=False)
class Training:
    """The fitter that trains one of the user's models."""

    learner: Learner
    of_residuals: bool = False
    # A model of few rows can go wild on an input unlike them, which no held-out row may show.
    bounded: bool = False

    def __call__(self, data: RefitData, rows: np.ndarray) -> Trained:
        y = data.y - data.base[:, 0] if self.of_residuals else data.y
        reach = _REACH * np.abs(data.target - data.base)[rows].max() if self.bounded else np.inf
        return Trained(self.learner.fit(data.table, y, rows), self.of_residuals, reach)

    def probe(self, data: RefitData) -> None:
        """Let a model that cannot be trained on any rows fail aloud, not look like no gain."""
        rows = np.flatnonzero(data.weight)
        some = np.union1d(rows[:: max(1, len(rows) // _PROBE_ROWS)], data.target.argmax(axis=0))
        if isinstance(attempt(self, data, some, some), Exception):
            self(data, rows).output(data.table.take(some), data.base[some])


def attempt(
    fitter: LocalFitter, data: RefitData, rows: np.ndarray, test: np.ndarray
) -> tuple[Local, np.ndarray] | Exception:
    """A local model of ``rows`` and its output for ``test``, or the reason why there is none."""
    if not len(rows):
        return ValueError("the region holds no rows")
    if fitter in (SHIFT, LINE, LINEAR):
        return _fit_and_apply(fitter, data, rows, test)
    # A few rows can upset any model: one class, a constant target, fewer rows than neighbours.
    try:
        with quietly():
            local, output = _fit_and_apply(fitter, data, rows, test)
    except Exception as error:
        return error
    return (local, output) if np.isfinite(output).all() else ValueError("it predicted NaN")


def _fit_and_apply(
    fitter: LocalFitter, data: RefitData, rows: np.ndarray, test: np.ndarray
) -> tuple[Local, np.ndarray]:
    local, base = fitter(data, rows), data.base[test]
    return local, local.output(data.table.take(test), base) if len(test) else base
