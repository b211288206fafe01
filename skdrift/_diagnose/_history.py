"""How a column moved through the calibration set, and so what it may do by itself in a batch.

A month is constant in a batch, and a temperature leaves its range with the season. Neither broke.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from .._table import Column
from ._sample import Sample

_FEWEST_STRETCHES, _MOST_STRETCHES = 4, 24
_WANDERING = 0.02  # of a column's variance: what lies between stretches, beyond chance


class History:
    """``codes`` number the distinct values of the pooled rows, and ``counts`` are set x value."""

    def __init__(self, sample: Sample, column: Column) -> None:
        self.sample, self.column = sample, column
        self.distinct, self.codes = np.unique(column.values, return_inverse=True)
        parts = np.split(self.codes, [sample.n])
        self.counts = np.array([np.bincount(part, minlength=len(self.distinct)) for part in parts])
        self.shares = self.counts / self.counts.sum(axis=1, keepdims=True)
        calibration, batch = sample.sets
        count = int(np.clip(len(calibration) / len(batch), _FEWEST_STRETCHES, _MOST_STRETCHES))
        self._stretch = np.arange(sample.n) * count // sample.n  # each about as long as the batch

    @cached_property
    def pace(self) -> float:
        """The independent values in a row: how often it changes, over how often if shuffled."""
        codes, shuffled = self.codes[: self.sample.n], 1 - self.shares[0] @ self.shares[0]
        changes = max(int(np.count_nonzero(np.diff(codes))), 1) / len(codes)
        return float(min(1.0, changes / shuffled)) if shuffled > 1e-9 else 1 / len(codes)

    def wanders(self, values: np.ndarray) -> bool:
        """Whether these values of the calibration rows (x coordinates) differ between stretches."""
        centred = values - values.mean(axis=0, dtype=float)
        sizes = np.bincount(self._stretch)
        sums = np.add.reduceat(centred, np.cumsum(sizes) - sizes)
        between = (sums**2 / np.maximum(sizes, 1)[:, None]).sum() / max((centred**2).sum(), 1e-300)
        return bool(between > _WANDERING + 3 * len(sizes) / len(values))

    def highest_share(self, holds: np.ndarray) -> float:
        """Of calibration rows that hold something: in any one stretch, if it comes in spells."""
        if not self.wanders(holds[:, None].astype(float)):
            return float(holds.mean())
        return float((np.bincount(self._stretch, holds) / np.bincount(self._stretch)).max())

    @cached_property
    def novelty(self) -> float:
        """The share of new values to expect: that of calibration's last quarter, given the rest."""
        earlier, later = np.split(self.codes[: self.sample.n], [3 * self.sample.n // 4])
        return float(np.mean(np.bincount(earlier, minlength=len(self.distinct))[later] == 0))

    def share_pvalue(self, before: float, after: float, pace: float) -> float:
        """Against a share of rows that did not rise: a G-test, on the independent rows."""
        sides = (~self.sample.in_batch, self.sample.in_batch)
        n = np.array([min(pace * s.sum(), self.sample.n_independent(s)) for s in sides])
        shares = np.array([before, after])
        pooled = n @ shares / n.sum()
        g = 2 * n @ (special.rel_entr(shares, pooled) + special.rel_entr(1 - shares, 1 - pooled))
        return float(special.ndtr(-np.sqrt(max(g, 0.0)))) if after > before else 1.0


def autocorrelation(values: np.ndarray) -> float:
    """Between neighbouring rows, of rows x coordinates."""
    centred = values - values.mean(axis=0, dtype=float)
    return float((centred[1:] * centred[:-1]).sum() / max((centred**2).sum(), 1e-300))
