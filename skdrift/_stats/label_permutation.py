"""Which side each row is on, calibration or batch, and the other ways it could have fallen.

A row's contrast is t - e: one for a batch row and zero otherwise, less the chance of that. Rows
that are not kept have no contrast.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from .ranks import group_means


class Sides(ABC):
    contrast: np.ndarray
    variance: np.ndarray  # of the contrast; no shuffle changes it

    @abstractmethod
    def shuffle(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """The contrast under ``count`` shuffles, as rows x shuffles."""

    @abstractmethod
    def against(self, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The contrast and its variance, were ``share`` each row's chance to be in the batch."""


class RowSides(Sides):
    """Rows change sides within strata."""

    def __init__(self, in_batch: np.ndarray, strata: np.ndarray, keep: np.ndarray) -> None:
        self.in_batch, self.keep = in_batch, keep
        strata = np.where(keep, strata + 2, in_batch).astype(np.uint16)
        self.contrast, self.variance = self.against(group_means(in_batch, strata))
        self.strata = strata

    def against(self, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.keep * (self.in_batch - share), self.keep * share * (1.0 - share)

    def shuffle(self, rng: np.random.Generator, count: int) -> np.ndarray:
        shuffled = np.empty((len(self.strata), count), dtype=np.float32)
        ends = np.cumsum(np.bincount(self.strata))
        for rows in np.split(np.argsort(self.strata, kind="stable"), ends[:-1]):
            shuffled[rows] = rng.permuted(np.tile(self.contrast[rows], (count, 1)), axis=1).T
        return shuffled


class UnitSides(Sides):
    """Whole units change sides, and a unit that is in both sets swaps its two."""

    def __init__(self, in_batch: np.ndarray, units: np.ndarray, keep: np.ndarray) -> None:
        self.in_batch, self.units, self.keep = in_batch, units, keep
        sizes, batch_rows = np.bincount(units, keep), np.bincount(units, keep & in_batch)
        shared = (batch_rows > 0) & (batch_rows < sizes)
        self.paired = shared[units]
        self.alone = np.flatnonzero(~shared & (sizes > 0))
        self.sizes, self.sides = sizes[self.alone], (batch_rows[self.alone] > 0).astype(float)
        common = self.sides @ self.sizes / max(self.sizes.sum(), 1)
        share = np.where(shared, batch_rows / np.maximum(sizes, 1), common)[units]
        self.contrast, self.variance = self.against(share)
        # Units that the two sets sampled unlike are not exchangeable, but their signs nearly are.
        self.permutes = _alike(self.sizes, self.sides > 0)

    def against(self, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        contrast = self.in_batch - share
        contrast -= self.paired * group_means(contrast, self.units, self.keep)
        return self.keep * contrast, self.keep * share * (1.0 - share)

    def shuffle(self, rng: np.random.Generator, count: int) -> np.ndarray:
        signs = random_signs(rng, (self.units.max() + 1, count))
        if not self.permutes:
            return signs[self.units] * self.contrast.astype(np.float32)[:, None]
        sides = rng.permuted(np.tile(self.sides, (count, 1)), axis=1).T
        signs[self.alone] = sides - self.sizes @ sides / self.sizes.sum()
        factor = np.where(self.paired, self.contrast, self.keep)
        return signs[self.units] * factor.astype(np.float32)[:, None]


def random_signs(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return 2 * rng.integers(2, size=shape, dtype=np.int8).astype(np.float32) - 1


def whiten(values: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Shrink what the rows of a unit share until they are about uncorrelated."""
    sizes, means = np.bincount(units), group_means(values, units)
    n, n_units = len(values), np.count_nonzero(sizes)
    if n_units in (1, n):
        return values
    within = np.sum((values - means) ** 2) / (n - n_units)
    between = (np.sum((means - values.mean()) ** 2) - (n_units - 1) * within) / (
        n - sizes @ sizes / n
    )
    if between <= 0 or within <= 1e-12:
        return values
    return values - means * (1.0 - np.sqrt(within / (within + sizes * between)))[units]


def _alike(sizes: np.ndarray, in_batch: np.ndarray) -> bool:
    """Whether the two sides' units could be of one size, within a half."""
    if in_batch.all() or not in_batch.any():
        return False
    if min(in_batch.sum(), (~in_batch).sum()) < 3:
        return True  # signs would take so few units' noise as known
    logs = np.log(sizes)
    gap = abs(logs[in_batch].mean() - logs[~in_batch].mean())
    error = logs.std() * np.sqrt(1 / in_batch.sum() + 1 / (~in_batch).sum())
    return bool(gap < max(np.log(1.5), 3.0 * error))
