"""What a batch row is measured against, and so what evidence it gives.

**Local baseline.** The null is that errors given X are alike in both sets. Every pooled row is
searched, and has

- t: 1 in the batch and 0 in calibration;
- e: its propensity P(t = 1), first as the share of batch rows in its stratum of like expected error
  (with units, of all rows), then as a model fitted it, if the mix of inputs changed;
- r: its error's Savage score in that stratum, -log(1 - rank / (n + 1)) - 1 or so. With units
  (clusters of dependent rows), what a unit's rows share is shrunk until they are uncorrelated;
- s = (r^2 + the larger of the stratum's and the overall mean of r^2) / 2.

Its evidence is v = r (t - e), which has mean zero under the null if either the strata or the
propensity is right, as in the generalized covariance measure (Shah and Peters, 2020). Tests take
its variance as w = s e (1 - e), and permute t. Regions are drawn with w = s (t - e)^2.

For rows chosen beforehand, sum (r - mean r)(t - e) over the root of sum (r - mean r)^2 e (1 - e) is
referred to a Pearson type III law with the sum's own skewness, or none if that is negative. With
units it is a t-test on the units' sums.

**Global baseline.** The null is that all scores are exchangeable. Only batch rows are searched.
Their evidence is the z-score of their conformal p-value, v = -Phi^-1(p), with w = 1 (Ali, Cauchois
and Duchi, 2022, Algorithm 2). A sum over m rows has variance m + m^2 / n, since all share the n
calibration rows. Scores are permuted, or with units their signs are flipped.

``Evidence`` has an entry for each searched row, and a shuffle is searched rows x permutations.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special, stats

from .._stats.label_permutation import LabelPermutation, random_signs, whiten
from .._stats.ranks import conformal_pvalues, group_means
from .._stats.ratio import excess_pvalue
from ._pooled import Pooled

Shuffle = Callable[[np.random.Generator, int], np.ndarray]


@dataclass(frozen=True, eq=False)
class Evidence:
    """For each searched row: how much it says "worse", and the variance of that if it is not."""

    values: np.ndarray
    variance: np.ndarray

    def among(self, rows: np.ndarray) -> Evidence:
        return Evidence(self.values * rows, self.variance * rows)

    def rise(self) -> float:
        """The evidence for each unit of variance: how much worse a typical row is."""
        return float(self.values.sum() / (self.variance.sum() or 1.0))


class Baseline(ABC):
    """The searched rows are the last ``len(in_batch)`` of the pool."""

    pool: Pooled
    keep: np.ndarray  # the pooled rows that take part
    strata: np.ndarray
    permutation: LabelPermutation
    propensity: np.ndarray | None = None  # the fitted e, if the mix changed
    in_batch: np.ndarray
    expected_size: np.ndarray  # batch rows that a searched row stands for, whatever its side
    relative: bool  # whether a rise that all rows share is taken out of a region's evidence
    # The first is exchangeable with its shuffles when nothing changed. A second, if there is one,
    # is adjusted for a changed mix of inputs, and a region must pass on both.
    tested: list[Evidence]
    evidence: Evidence  # what regions are drawn on
    shuffle: Shuffle  # holds no table, so that it is light to send to a worker

    @cached_property
    def savage_scores(self) -> np.ndarray:
        return self.pool.ranking.savage_scores(self.strata)

    @abstractmethod
    def inside(self, rows: np.ndarray) -> Evidence:
        """The evidence, with r centred again in these rows, in case the strata are off there."""

    @abstractmethod
    def asymptotic_pvalue(self, rows: np.ndarray, rest: np.ndarray | None = None) -> float:
        """An approximate p-value for rows chosen beforehand being worse.

        Under the local baseline they must also be worse by more than ``rest``, if that is given.
        """

    def own_rise_pvalue(self, rows: np.ndarray) -> float:
        """Against evidence that these rows owe to the others' having got better; 0 if none is."""
        return 0.0

    def pooled(self, rows: np.ndarray) -> np.ndarray:
        """A mask of searched rows as one of pooled rows, with all that they are compared with."""
        return np.concatenate([np.ones(len(self.pool) - len(rows), dtype=bool), rows]) & self.keep


class LocalBaseline(Baseline):
    relative = True

    def __init__(
        self, pool: Pooled, keep: np.ndarray, strata: np.ndarray, share: np.ndarray | None
    ) -> None:
        self.pool, self.keep, self.propensity, self.in_batch = pool, keep, share, pool.in_batch
        self.strata = np.where(keep, strata + 1, 0).astype(np.uint16)
        self.permutation = pool.permutation(self.strata, keep)
        self.residuals = self.savage_scores
        if pool.units is not None:
            self.residuals = whiten(self.residuals, pool.units)
        squares = self.residuals**2
        # Half of a row's own square keeps a few extreme rows from making a region. The floor keeps
        # a region that holds nearly every error from passing for the whole batch.
        typical = np.maximum(group_means(squares, self.strata), squares[keep].mean())
        spread = (squares + typical) / 2
        self.expected_size = np.broadcast_to(pool.n_batch / len(pool), len(pool))
        self.centred_label = self.permutation.centred_label
        self.tested = [
            Evidence(self.residuals * self.centred_label, spread * self.permutation.variance)
        ]
        if share is not None:
            self.centred_label, variance = self.permutation.against(share)
            self.tested.append(Evidence(self.residuals * self.centred_label, spread * variance))
        # By the variance that it expects, a search would box in a few rows of a small set.
        self.evidence = Evidence(self.tested[-1].values, spread * self.centred_label**2)
        self.shuffle = partial(_permute_labels, self.permutation, self.residuals)

    def inside(self, rows: np.ndarray) -> Evidence:
        rows = rows & self.keep
        level = self.residuals[rows].mean() if rows.any() else 0.0
        values = self.evidence.values - rows * level * self.centred_label
        return Evidence(values, self.tested[-1].variance)

    def asymptotic_pvalue(self, rows: np.ndarray, rest: np.ndarray | None = None) -> float:
        rows = rows & self.keep
        if not self.pool.n_independent(rows):
            return 1.0
        if self.pool.units is not None:
            pvalue = self._by_units(self.residuals, rows)
        else:
            r = self.residuals[rows] - self.residuals[rows].mean()
            terms = r * self.centred_label[rows]
            # Against the share of batch rows that is there, should the fitted one be off.
            share = np.clip(
                self.in_batch[rows] - self.centred_label[rows] + self.centred_label[rows].mean(),
                0.001,
                0.999,
            )
            moments = r**2 * share * (1 - share)
            if moments.sum() < 1e-9:
                return 1.0
            skew = (moments * r) @ (1 - 2 * share) / moments.sum() ** 1.5
            pvalue = float(stats.pearson3.sf(terms.sum() / np.sqrt(moments.sum()), max(skew, 0.0)))
        return (
            pvalue if rest is None else max(pvalue, contrast_pvalue(self.inside(rows), rows, rest))
        )

    def own_rise_pvalue(self, rows: np.ndarray) -> float:
        # Shrinking what a unit's rows share spreads a fall in some of them over the rest as a rise.
        if self.pool.units is None or self.savage_scores @ self.centred_label >= 0:
            return 0.0
        rows = rows & self.keep
        return self._by_units(self.savage_scores, rows) if self.pool.n_independent(rows) else 1.0

    def _by_units(self, residuals: np.ndarray, rows: np.ndarray) -> float:
        assert self.pool.units is not None
        terms = (residuals[rows] - residuals[rows].mean()) * self.centred_label[rows]
        influence = np.bincount(self.pool.units[rows], terms)
        return excess_pvalue(terms.sum(), influence, self.pool.n_independent(rows))


class GlobalBaseline(Baseline):
    """The paper's: a batch row's evidence is the z-score of its rank in the calibration set."""

    relative = False

    def __init__(self, pool: Pooled, keep: np.ndarray, seed: int) -> None:
        self.pool, self.keep = pool, keep
        self.strata = np.zeros(len(pool), dtype=np.uint16)
        self.permutation = pool.permutation(self.strata, keep)
        self.in_batch = np.ones(pool.n_batch, dtype=bool)
        self.expected_size = np.ones(pool.n_batch)
        n, kept = pool.n_calibration, keep[pool.n_calibration :]
        below, at_most = _counts_among(pool, keep & ~pool.in_batch)
        n_reference = int(keep[:n].sum())
        # The same stream as ConformalScorer's, so that these are its z-scores.
        pvalues = conformal_pvalues(
            below[n:], at_most[n:], n_reference, np.random.default_rng(seed)
        )
        self.evidence = Evidence(-special.ndtri(pvalues) * kept, kept.astype(float))
        self.tested = [self.evidence]
        self.offset_variance = 1.0 / n_reference  # what the calibration set's luck adds to each row
        if pool.units is None:
            below, at_most = (counts[keep] for counts in _counts_among(pool, keep))
            self.shuffle = partial(_shuffle_scores, np.sort(below), np.sort(at_most), kept)
        else:
            own = special.ndtri((below[:n] + at_most[:n]) / (2.0 * n))
            totals = np.bincount(pool.units[:n], own - own.mean())
            self.offset_variance = max(self.offset_variance, float(totals @ totals) / n**2)
            self.shuffle = partial(
                _flip_units, self.evidence.values, pool.units[n:], self.offset_variance
            )

    def inside(self, rows: np.ndarray) -> Evidence:
        return self.evidence

    def asymptotic_pvalue(self, rows: np.ndarray, rest: np.ndarray | None = None) -> float:
        terms, size = self.evidence.values[rows], self.evidence.variance[rows].sum()
        if not size:
            return 1.0
        offset = size * np.sqrt(self.offset_variance)
        if self.pool.units is None:
            return float(special.ndtr(-terms.sum() / np.sqrt(size + offset**2)))
        influence = np.bincount(self.pool.units[self.pool.n_calibration :][rows], terms)
        return excess_pvalue(
            terms.sum(), np.append(influence, offset), int(np.count_nonzero(influence))
        )


def contrast_pvalue(evidence: Evidence, rows: np.ndarray, rest: np.ndarray) -> float:
    """A z-test that sum v / sum w is larger in these rows than in the rest; 0 if there is no rest.

    It takes the rows as uncorrelated.
    """
    ours, theirs = evidence.variance[rows].sum(), evidence.variance[rest].sum()
    if ours <= 0 or theirs <= 0:
        return float(ours <= 0)
    gap = evidence.values[rows].sum() / ours - evidence.values[rest].sum() / theirs
    return float(special.ndtr(-gap / np.sqrt(1 / ours + 1 / theirs)))


def _counts_among(pool: Pooled, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each pooled row, how many of ``rows`` have a smaller score, and how many no larger."""
    running = np.append(0, np.cumsum(rows[pool.ranking.order]))
    return running[pool.ranking.below], running[pool.ranking.at_most]


def _permute_labels(
    permutation: LabelPermutation, residuals: np.ndarray, rng: np.random.Generator, count: int
) -> np.ndarray:
    shuffled = permutation.shuffle(rng, count)
    shuffled *= residuals.astype(np.float32)[:, None]
    return shuffled


def _shuffle_scores(
    below: np.ndarray, at_most: np.ndarray, kept: np.ndarray, rng: np.random.Generator, count: int
) -> np.ndarray:
    """Deal the sorted pooled scores afresh, and rank each batch in its own calibration set."""
    n_batch = int(kept.sum())
    pvalues = np.empty((count, n_batch))
    for row in pvalues:
        dealt = rng.choice(len(below), n_batch, replace=False)
        stays = np.ones(len(below) + 1, dtype=np.int32)
        stays[0] = stays[dealt + 1] = 0
        running = np.cumsum(stays)
        row[:] = conformal_pvalues(running[below[dealt]], running[at_most[dealt]], running[-1], rng)
    shuffled = np.zeros((len(kept), count), dtype=np.float32)
    shuffled[kept] = -special.ndtri(pvalues.T)
    return shuffled


def _flip_units(
    z: np.ndarray, units: np.ndarray, offset_variance: float, rng: np.random.Generator, count: int
) -> np.ndarray:
    offsets = rng.normal(0.0, np.sqrt(offset_variance), count)
    return random_signs(rng, (units.max() + 1, count))[units] * z[:, None] + offsets
