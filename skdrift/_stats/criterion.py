"""The penalized scan statistic that every search maximizes.

For a region R, let S, V and |R| be the sums over its rows of the evidence, of its variance and of
the size, and let c be the log of the number of like regions that R was chosen among. Then

    z = S / sqrt(V (1 - V / total_variance))
    g = z |z| - 2 c
    statistic = sign(g) sqrt(|g|) - C sqrt(d log(e n / max(|R|, d)))

With c = 0 this is the multiscale scan of Ali, Cauchois and Duchi (2022, Algorithm 2). The last term
offsets the larger chance maximum of small regions, of which there are more; d is the family's VC
dimension. The factor 1 - V / total_variance is the finite population correction.

``variance`` and ``size`` have an entry for each row. The sums may have any shapes that broadcast.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np


def size_penalty(size: np.ndarray | float, n: float, dimension: float) -> np.ndarray:
    """The paper's sqrt(d log(e n / max(|R|, d))), with d capped at n to keep the log positive."""
    d = min(dimension, n)
    return np.sqrt(d * (1.0 + np.log(n / np.clip(size, d, n))))


@dataclass(frozen=True, eq=False)
class Criterion:
    """Turns a region's sums of evidence, variance and size into its statistic.

    With unit variances and sizes and no cost, this is Algorithm 2's Z_R less its penalty. A row
    with no evidence, variance or size takes no part.
    """

    variance: np.ndarray  # of each row's evidence when nothing is there
    size: np.ndarray  # what each row adds to a region's size
    min_size: float
    max_size: float
    n: float  # the size of everything, for the penalty
    C: float
    dimension: float
    # The variance of the sum over all rows, if that sum was subtracted from the evidence: a
    # region is then measured against the rest.
    total_variance: float = np.inf
    # The evidence is a log likelihood ratio, and a region's statistic is its sum less the cost.
    linear: bool = False

    @cached_property
    def row_variance(self) -> float:
        """The variance of a typical row that takes part."""
        return float(self.variance.sum() / max(1, np.count_nonzero(self.variance))) or 1.0

    def fits(self, size: np.ndarray) -> np.ndarray:
        """Whether a region of this size is small enough."""
        return size <= self.max_size + 1e-6

    def __call__(
        self,
        total: np.ndarray,
        variance: np.ndarray,
        size: np.ndarray,
        cost: np.ndarray | float = 0.0,
        capped: bool = True,
    ) -> np.ndarray:
        """The statistic, or -inf where a region is not allowed.

        ``capped=False`` lifts the largest size, for a region that a search will still narrow.
        """
        allowed = size >= self.min_size - 1e-6
        if capped:
            allowed = allowed & self.fits(size)
        if self.linear:
            return np.where(allowed, total - cost, -np.inf)
        spread = variance * (1.0 - variance / self.total_variance)
        allowed = allowed & (spread > 1e-9)
        z = total / np.sqrt(np.where(allowed, spread, 1.0))
        if np.any(cost):
            # Half of z squared is a log likelihood ratio, which is the scale of the cost.
            net = z * np.abs(z) - 2.0 * cost
            z = np.sign(net) * np.sqrt(np.abs(net))
        return np.where(allowed, z - self.C * size_penalty(size, self.n, self.dimension), -np.inf)

    def of(self, evidence: np.ndarray, mask: np.ndarray | slice, cost: float = 0.0) -> float:
        """The statistic of one region."""
        sums = (np.asarray(values[mask].sum()) for values in (evidence, self.variance, self.size))
        total, variance, size = sums
        return float(self(total, variance, size, cost))
