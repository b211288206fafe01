"""What the other columns lead one to expect of each column, as learned on calibration rows.

A number is its rank in the calibration set, and a category its indicators. With Z those and the
indicators of each number's bins, and T = (Z'Z + lambda I)^-1, the ridge residuals of a column's
block J on all other blocks are Z T[:, J] T[J, J]^-1. So one inverse serves every column. Each half
of the rows is predicted from the calibration rows of the other half.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from scipy import linalg, spatial

from .._stats.splits import random_part
from .._table._encoding import commonest
from ._sample import Sample
from ._segments import Bins

_MOST_WIDTH = 400  # of Z, shared among the columns: the cost is the rows times its square
_RIDGE = 10.0  # in rows: a level seen this often gets half of its effect
_MOST_DONORS, _NEIGHBOURS = 2000, 16


class Relations:
    """``actual[name]`` and ``expected[name]`` are pooled rows x the column's coordinates."""

    def __init__(self, sample: Sample, rng: np.random.Generator) -> None:
        self.sample, self._rng, used = sample, rng, sample.segments.bins
        blocks = [_encode(bins, sample.n, _MOST_WIDTH // len(used)) for bins in used]
        Z = np.hstack([block for block, _ in blocks])
        Z -= Z[: sample.n].mean(axis=0)
        ends = np.cumsum([block.shape[1] for block, _ in blocks])
        spans = [
            slice(end - block.shape[1], end) for end, (block, _) in zip(ends, blocks, strict=True)
        ]
        widths = [width for _, width in blocks]
        targets = np.concatenate(
            [span.start + np.arange(w) for span, w in zip(spans, widths, strict=True)]
        )
        actual = Z[:, targets]
        expected = np.empty_like(actual)
        half = random_part(len(sample), sample.units, 0.5, rng)
        for fold in (half, ~half):
            known = Z[~fold & ~sample.in_batch]
            gram = (known.T @ known).astype(float) + _RIDGE * np.eye(Z.shape[1])
            inverse = linalg.inv(gram)
            weights = np.hstack(
                [
                    inverse[:, span] @ np.linalg.inv(inverse[span, span])[:, :width]
                    for span, width in zip(spans, widths, strict=True)
                ]
            )
            expected[fold] = actual[fold] - Z[fold] @ weights.astype(np.float32)
        names, cuts = [bins.column.name for bins in used], np.cumsum(widths)[:-1]
        self.actual = dict(zip(names, np.hsplit(np.asfortranarray(actual), cuts), strict=True))
        self.expected = dict(zip(names, np.hsplit(np.asfortranarray(expected), cuts), strict=True))

    def surprise(self, name: Hashable) -> np.ndarray:
        """Each row's squared residual, over the calibration set's mean."""
        squares = ((self.actual[name] - self.expected[name]) ** 2).sum(axis=1, dtype=float)
        return squares / max(squares[: self.sample.n].mean(), 1e-4)

    def donors(
        self, name: Hashable, rows: np.ndarray, count: int, among: np.ndarray | None = None
    ) -> np.ndarray:
        """Count x rows: calibration rows of which the same is expected (Little, 1988).

        Their values are draws of the column, given the other columns of ``rows``.
        """
        rng = self._rng
        pool = rng.permutation(self.sample.n if among is None else np.flatnonzero(among))
        pool, expected = pool[:_MOST_DONORS], self.expected[name]
        if expected.shape[1] > 3:  # a tree is slow in many dimensions, and the first few tell most
            known = expected[pool] - expected[pool].mean(axis=0)
            expected = expected @ np.linalg.eigh(known.T @ known)[1][:, -3:]
        # Noise, or all rows that tie would have the same few neighbours.
        noise = 0.02 * expected[pool].std() + 1e-6
        known, asked = (expected[r] + rng.normal(0, noise, expected[r].shape) for r in (pool, rows))
        k = min(_NEIGHBOURS, len(pool))
        nearest = spatial.KDTree(known).query(asked, list(range(1, k + 1)))[1]
        return pool[nearest[np.arange(len(rows)), rng.integers(k, size=(count, len(rows)))]]


def _encode(bins: Bins, n: int, most: int) -> tuple[np.ndarray, int]:
    """A column's block of Z, and how many of its first coordinates stand for the column."""
    column = bins.column
    is_category = column.kind == "category"
    common: np.ndarray | list[int] = (
        commonest(bins.codes[:n], max(most, 2)) if is_category or most > bins.size else []
    )
    indicators = (bins.codes[:, None] == np.asarray(common)).astype(np.float32)
    if is_category:
        return indicators, len(common)
    ranks = mid_ranks(column.values, column.values[:n])
    return np.column_stack([np.sqrt(12) * ranks, indicators]).astype(np.float32), 1


def mid_ranks(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The share of ``known`` below each value, with ties as halves; a half where it is missing."""
    distinct, counts = np.unique(known[np.isfinite(known)], return_counts=True)
    if not len(distinct):
        return np.full(len(values), 0.5)
    ranks = np.interp(values, distinct, (np.cumsum(counts) - counts / 2) / counts.sum())
    return np.nan_to_num(ranks, nan=0.5)
