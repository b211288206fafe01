"""A second view of a classifier's errors: those of its rare classes alone.

When the recall of a class with 3% of the rows collapses in one place, a few dozen errors grow
among thousands that do not, and a sum of ranks hardly moves. So the scan is repeated on the rows
whose true class is rare, with half of alpha for each view. Rarity is read from both sets together.

Given its class, a row's score is a function of its inputs, and strata of difficulty would explain
any change away. This view has none. It allows for a changed mix through the propensity of all rows
alone: if only the mix changed, P(batch | X, class) = P(batch | X).
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from .._parameters import is_integer
from .._score._scored import Scored
from .._table import join_columns
from ._baselines import Baseline, LocalBaseline
from ._setup import Setup

_RARE = 0.2  # of an even share: under 10% with two classes. Above that one view sees enough
_FEWEST_ROWS = 20  # in each set: fewer could not make a region significant, and would cost alpha


def rare_classes(calibration: Scored, batch: Scored) -> np.ndarray | None:
    """A mask of the pooled rows whose class is rare; None if the labels are no classes."""
    output = calibration.output
    if output is None or output.kind == "number" or not (calibration.truth and batch.truth):
        return None
    classes = join_columns([calibration.truth, batch.truth]).as_category().values
    counts = np.bincount(classes)
    return (counts < _RARE * len(classes) / np.count_nonzero(counts))[classes]


def rare_class_rows(
    calibration: Scored, batch: Scored, rare: np.ndarray | None = None
) -> np.ndarray | None:
    """That mask, or the one given, if it has enough rows for a view of its own."""
    rare = rare_classes(calibration, batch) if rare is None else rare
    if rare is None:
        return None
    enough = min(map(np.count_nonzero, np.split(rare, [len(calibration)]))) >= _FEWEST_ROWS
    return rare if enough else None


class RareClassSetup(Setup):
    """The rows of ``setup`` that are ``rare``, on the columns that it found fit for regions."""

    def __init__(
        self, setup: Setup, rare: np.ndarray, like: Baseline, without: tuple[Hashable, ...]
    ) -> None:
        rows = rare & like.keep
        max_size = setup.settings.max_size  # sizes in rows were not meant for so few
        max_size = min(1.0, max_size / setup.pool.n_batch) if is_integer(max_size) else max_size
        self.settings = replace(setup.settings, min_size="auto", max_size=max_size)
        self.is_local, self.keep = True, np.ones(np.count_nonzero(rows), dtype=bool)
        self.whole, self.pool = setup.whole.take(rows), setup.pool.take(rows)
        self.propensity = None if like.propensity is None else like.propensity[rows]
        self.search = self._lay_search((*setup.unused, *without))

    def baseline(self, keep: np.ndarray) -> Baseline:
        return LocalBaseline(self.pool, keep, self._strata(keep), self.propensity)

    def _strata(self, rows: np.ndarray) -> np.ndarray:
        return np.zeros(len(rows), dtype=np.uint16)
