"""Permutations of the sample label, which says whether a row is calibration's or the batch's.

With t_i = 1 for a batch row and 0 otherwise, and e_i its propensity (the chance that t_i = 1), the
centred label is t_i - e_i and its variance is e_i (1 - e_i). Rows that are not kept get 0 for both.
Arrays have one entry for each pooled row.

Permuting labels within strata is exact if the rows of a stratum are exchangeable, and permuting
whole units if the units are (Lehmann and Romano, Testing Statistical Hypotheses, chapter 15 of the
third edition). Flipping the signs of units is the wild cluster bootstrap (Cameron, Gelbach and
Miller, 2008), which is approximate.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from .ranks import group_means


class LabelPermutation(ABC):
    centred_label: np.ndarray
    variance: np.ndarray  # of the centred label; no shuffle changes it

    @abstractmethod
    def shuffle(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """The centred label under ``count`` shuffles, as rows x shuffles."""

    @abstractmethod
    def against(self, propensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The centred label and its variance under another propensity."""


class RowPermutation(LabelPermutation):
    """Rows are permuted between the two sets, within strata."""

    def __init__(self, in_batch: np.ndarray, strata: np.ndarray, keep: np.ndarray) -> None:
        self.in_batch, self.keep = in_batch, keep
        strata = np.where(keep, strata + 2, in_batch).astype(np.uint16)
        self.centred_label, self.variance = self.against(group_means(in_batch, strata))
        self.strata = strata

    def against(self, propensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.keep * (self.in_batch - propensity), self.keep * propensity * (1.0 - propensity)

    def shuffle(self, rng: np.random.Generator, count: int) -> np.ndarray:
        shuffled = np.empty((len(self.strata), count), dtype=np.float32)
        ends = np.cumsum(np.bincount(self.strata))
        for rows in np.split(np.argsort(self.strata, kind="stable"), ends[:-1]):
            shuffled[rows] = rng.permuted(np.tile(self.centred_label[rows], (count, 1)), axis=1).T
        return shuffled


class UnitPermutation(LabelPermutation):
    """Whole units are permuted between the sets. A unit that is in both swaps its two parts."""

    def __init__(self, in_batch: np.ndarray, units: np.ndarray, keep: np.ndarray) -> None:
        self.in_batch, self.units, self.keep = in_batch, units, keep
        sizes, batch_rows = np.bincount(units, keep), np.bincount(units, keep & in_batch)
        shared = (batch_rows > 0) & (batch_rows < sizes)
        self.paired = shared[units]
        self.alone = np.flatnonzero(~shared & (sizes > 0))
        self.sizes, self.labels = sizes[self.alone], (batch_rows[self.alone] > 0).astype(float)
        common = self.labels @ self.sizes / max(self.sizes.sum(), 1)
        propensity = np.where(shared, batch_rows / np.maximum(sizes, 1), common)[units]
        self.centred_label, self.variance = self.against(propensity)
        # Units that the two sets sampled unlike are not exchangeable, but their signs nearly are.
        self.permutes = _alike(self.sizes, self.labels > 0)

    def against(self, propensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        centred_label = self.in_batch - propensity
        centred_label -= self.paired * group_means(centred_label, self.units, self.keep)
        return self.keep * centred_label, self.keep * propensity * (1.0 - propensity)

    def shuffle(self, rng: np.random.Generator, count: int) -> np.ndarray:
        signs = random_signs(rng, (self.units.max() + 1, count))
        if not self.permutes:
            return signs[self.units] * self.centred_label.astype(np.float32)[:, None]
        labels = rng.permuted(np.tile(self.labels, (count, 1)), axis=1).T
        signs[self.alone] = labels - self.sizes @ labels / self.sizes.sum()
        factor = np.where(self.paired, self.centred_label, self.keep)
        return signs[self.units] * factor.astype(np.float32)[:, None]


def random_signs(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return 2 * rng.integers(2, size=shape, dtype=np.int8).astype(np.float32) - 1


def whiten(values: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Quasi-demeaning: shrink what the rows of a unit share until they are about uncorrelated.

    A unit of k rows loses 1 - sqrt(w / (w + k b)) of its mean, as in random-effects least squares.
    The variances within and between units, w and b, are a one-way analysis of variance's.
    """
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
    """Whether the two sets' units could be of one size: within a half, or 3 standard errors.

    The bar is high since permuting is exact for like units, and flipping signs never is.
    """
    if in_batch.all() or not in_batch.any():
        return False
    if min(in_batch.sum(), (~in_batch).sum()) < 3:
        return True  # signs would take so few units' noise as known
    logs = np.log(sizes)
    gap = abs(logs[in_batch].mean() - logs[~in_batch].mean())
    error = logs.std() * np.sqrt(1 / in_batch.sum() + 1 / (~in_batch).sum())
    return bool(gap < max(np.log(1.5), 3.0 * error))
