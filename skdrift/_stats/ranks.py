"""Rank scores and conformal p-values, which depend on the order of the errors alone.

Among N rows, the one with k rows above it has the Savage score H_N - H_k, where H_k is the sum of
1/j up to k (Savage, 1956). That is the expected order statistic of an exponential sample, and has
mean 1. It weighs large errors more than a plain rank does, which suits errors that grow by a
factor. Tied rows share the mean of their scores. The normal score is Phi^-1((midrank - 1/2) / N).

Against m calibration scores, a score s has the smoothed conformal p-value
(#{above s} + U (#{equal to s} + 1)) / (m + 1), with U uniform. It is exactly uniform if the scores
are exchangeable (Vovk, Gammerman and Shafer, 2005).

Arrays have an entry for each row. Strata and groups are integer codes from 0.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import digamma, ndtri

_MOST_LISTED = 100  # rows to a distinct value: past this, a closed form is quicker than each row


class Ranking:
    """The order of some errors, sorted once for every use."""

    def __init__(self, errors: np.ndarray) -> None:
        index: Any = np.int32 if len(errors) < 2**30 else np.int64
        self.order = np.argsort(errors).astype(index)
        ordered = errors[self.order]
        new = np.append(True, ordered[1:] != ordered[:-1])
        starts = np.flatnonzero(new).astype(index)
        tie = np.empty(len(errors), dtype=np.intp)
        tie[self.order] = np.cumsum(new) - 1
        self.below = starts[tie]  # how many errors are smaller than this row's
        self.at_most = np.append(starts[1:], index(len(errors)))[tie]

    def __len__(self) -> int:
        return len(self.order)

    def normal_scores(self) -> np.ndarray:
        return ndtri((self.below + self.at_most) / (2.0 * len(self)))

    def savage_scores(self, strata: np.ndarray) -> np.ndarray:
        """Each row's Savage score within its stratum, less their mean of one."""
        order, stratum, tie = self._within(strata)
        scores = np.empty(len(order))
        scores[order] = savage_scores(np.bincount(tie), np.bincount(stratum))[tie] - 1.0
        return np.where(np.abs(scores) < 1e-9, 0.0, scores)

    def place_among(self, reference: np.ndarray, strata: np.ndarray) -> np.ndarray:
        """The share of its stratum's ``reference`` rows that a row is above; ties count half."""
        order, stratum, tie = self._within(strata)
        in_tie, in_stratum = (np.bincount(groups, reference[order]) for groups in (tie, stratum))
        below = (np.cumsum(in_tie) - in_tie / 2)[tie] - (np.cumsum(in_stratum) - in_stratum)[
            stratum
        ]
        places = np.empty(len(order))
        places[order] = (below + 0.5) / (in_stratum[stratum] + 1.0)
        return places

    def in_top(self, k: int) -> np.ndarray:
        """Each row's chance to be among the ``k`` largest, were ties broken at random."""
        return np.clip((self.at_most - (len(self) - k)) / (self.at_most - self.below), 0.0, 1.0)

    def _within(self, strata: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows by stratum and then by error, with their strata and a number for each tie."""
        order = self.order[np.argsort(strata[self.order], kind="stable")]
        stratum = strata[order]
        steps = (np.diff(self.below[order]) != 0) | (np.diff(stratum) != 0)
        return order, stratum, np.cumsum(np.append(False, steps))


def savage_scores(counts: np.ndarray, sizes: np.ndarray | None = None) -> np.ndarray:
    """The Savage score of each distinct value, in rising order, from its number of rows.

    With the ``sizes`` of strata, ``counts`` lists the values of one stratum after another.
    """
    if sizes is None and counts.sum() > _MOST_LISTED * len(counts):
        # Counts from a table that is not in memory. The sum of H_k over k < m is m (H_m - 1).
        left = np.cumsum(counts[::-1])[::-1]
        harmonic, beyond = digamma(left + 1.0), digamma(left - counts + 1.0)
        return harmonic[0] + 1 - harmonic - (left - counts) * (harmonic - beyond) / counts
    sizes = counts.sum(keepdims=True) if sizes is None else sizes
    harmonic = np.append(0.0, np.cumsum(1.0 / np.arange(1, sizes.max() + 1)))
    above = np.repeat(np.cumsum(sizes), sizes) - 1 - np.arange(sizes.sum())
    by_row = np.repeat(harmonic[sizes], sizes) - harmonic[above]
    return np.add.reduceat(by_row, np.cumsum(counts) - counts) / counts


def conformal_pvalues(
    n_below: np.ndarray, n_at_most: np.ndarray, n_calibration: int, rng: np.random.Generator
) -> np.ndarray:
    """From the counts of calibration scores below each score, and not above it."""
    # The row takes a uniform place in the whole tie, which holds the row itself.
    rank = n_calibration - n_at_most + rng.random(len(n_below)) * (n_at_most - n_below + 1)
    return np.clip(rank / (n_calibration + 1), 1e-300, 1 - 1e-16)


def group_means(
    values: np.ndarray, groups: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """For each row, the mean of its group."""
    totals = np.bincount(groups, values if weights is None else values * weights)
    return (totals / np.maximum(np.bincount(groups, weights), 1e-300))[groups]
