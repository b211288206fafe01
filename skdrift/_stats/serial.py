"""Serial dependence in a sequence, and the length of block that contains it.

A sequence is given as the ``totals`` and ``sizes`` (both of shape (n,)) of n atoms in order. An
atom is the smallest piece that is never cut: a row, or all the rows of one day. A total is the sum
of the atom's scores, which have mean zero. For blocks B of consecutive atoms,

    s_B = total_B / sqrt(size_B)

has the variance of one row if rows are independent. The design effect var(s_B) / var(row) says by
how much it is more (Kish, Survey Sampling, 1965). Blocks may stand in for independent units once
neighbours are no more alike than blocks further apart (Carlstein, 1986). That is read from the
variogram g(k) = mean (s_{B+k} - s_B)^2 (Cressie, Statistics for Spatial Data, 1993), which unlike
an autocorrelation is hardly moved by a season or a trend.
"""

from __future__ import annotations

import numpy as np
from scipy import stats

# Fewer blocks than this leave a permutation test little power, so longer ones need strong grounds.
ENOUGH_BLOCKS = 10
# A design effect below this turns a level of 5% into 7% at most, which is not worth any power.
_NOTABLE_DESIGN_EFFECT = 1.25
# Between neighbouring blocks. The first leaves out at most 30% of the variance of their mean. At
# the second, half of it or more is left out, and no power is worth that.
_SLIGHT_CORRELATION, _STRONG_CORRELATION = 0.15, 0.5
_FAR_LAGS = (3, 4, 5, 6)  # beyond a block's own reach, and several, so that a cycle averages out


def blocks(n_atoms: int, length: int) -> np.ndarray:
    """Each atom's block. The blocks are about ``length`` long, and none is a short remainder."""
    return np.arange(n_atoms) * max(1, round(n_atoms / length)) // max(n_atoms, 1)


def dependence_pvalue(totals: np.ndarray, sizes: np.ndarray, variance: float) -> float:
    """Against independent rows of this ``variance``.

    For m blocks, (m - 1) times the design effect is about chi-squared. The smallest p-value over
    the lengths 1, 2, 4, ... has a Bonferroni correction.
    """
    pvalues = []
    for length in _lengths(len(totals) // 3)[::2] if variance > 0 else ():
        s = _block_sums(totals, sizes, length)
        design_effect = s @ s / (len(s) - 1) / variance
        notable = design_effect > _NOTABLE_DESIGN_EFFECT
        pvalues.append(stats.chi2.sf(design_effect * (len(s) - 1), len(s) - 1) if notable else 1.0)
    return min(1.0, len(pvalues) * float(min(pvalues))) if pvalues else 1.0


def block_length(totals: np.ndarray, sizes: np.ndarray, longest: int, aligned: bool) -> int:
    """The number of atoms in a block, which passes ``longest`` only under strong correlation.

    Unless the atoms are ``aligned`` with what rows share, as days are, a block's ends cut through
    it. Doubling the length halves what then leaks to the neighbours.
    """
    lengths = _lengths(len(totals) // ENOUGH_BLOCKS)
    if not len(lengths):
        return 1
    correlation = np.array([_neighbour_correlation(_block_sums(totals, sizes, k)) for k in lengths])
    error = np.sqrt(lengths / len(totals))
    last = max(0, int(np.searchsorted(lengths, longest, side="right")) - 1)
    correlated = (correlation > _SLIGHT_CORRELATION + error)[: last + 1]
    # Blocks far shorter than a day look as alike at any lag, so start where the evidence peaks.
    i = 0 if aligned else int(np.argmax((correlation / error)[: last + 1]))
    # A daily cycle can cancel the correlation of rows at one length, so look on to four times that.
    while i < last and correlated[i : i + (1 if aligned else 5)].any():
        i += 1
    i = i if aligned else min(i + 2, last)
    while last <= i < len(lengths) - 1 and correlation[i] > _STRONG_CORRELATION + error[i]:
        i += 1
    return int(lengths[i])


def is_only_a_cycle(scores: np.ndarray, length: int) -> bool:
    """Whether some blocks of at least ``length`` rows vary less than independent rows would.

    Neighbours in a cycle are alike, as dependent rows are, but whole cycles cancel out.
    """
    lengths = _lengths(len(scores) // (2 * ENOUGH_BLOCKS))
    sums = (_block_sums(scores, np.ones(len(scores)), k) for k in lengths[lengths >= length])
    return any(s.var() < scores.var() for s in sums)


def overdispersion(values: np.ndarray, variances: np.ndarray) -> float:
    """How many times their standard error neighbouring values typically differ by.

    It is a median, so a trend or a few jumps leave it near 1.
    """
    z = np.diff(values) / np.sqrt(variances[1:] + variances[:-1])
    return float(np.median(np.abs(z)) / stats.norm.ppf(0.75))


def _lengths(longest: int) -> np.ndarray:
    """1, 2, 3, 4, 6, 8, 11, 16, ...: two steps double the length."""
    steps = np.unique(np.round(np.sqrt(2) ** np.arange(62))).astype(np.int64)
    return steps[steps <= longest]


def _block_sums(totals: np.ndarray, sizes: np.ndarray, length: int) -> np.ndarray:
    starts = np.arange(len(totals) // length) * length
    return np.add.reduceat(totals, starts) / np.sqrt(np.add.reduceat(sizes, starts))


def _neighbour_correlation(s: np.ndarray) -> float:
    """1 - g(1) / g(far)."""
    near, *far = (np.mean((s[k:] - s[:-k]) ** 2) for k in (1, *_FAR_LAGS))
    return float(1 - near / np.mean(far)) if np.mean(far) > 0 else 0.0
