"""How uncertain the mean of a few consecutive periods is, when periods hang together in time.

Each column of ``z`` (periods x series) is taken for white noise plus an AR(1) process,

    cov(z_t, z_{t+k}) = s^2 a phi^k for k > 0,    var(z_t) = s^2,

so that the mean of m periods has the variance s^2 F(m) / m, with the design effect

    F(m) = 1 + 2 a sum_{k<m} (1 - k/m) phi^k.

A few dozen periods cannot pin down (a, phi), so a grid of them is averaged over, weighted by
Whittle's likelihood of the cosine transform, with s^2 integrated out under the prior 1/s^2. The
mixture is summed up as a variance and its degrees of freedom, by Satterthwaite's method.
"""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy import fft, special

_SHARES, _DECAYS = (0.1, 0.25, 0.5, 0.75, 0.95), (0.3, 0.6, 0.8, 0.92)
_MODELS = np.array([(0.0, 0.0), *product(_SHARES, _DECAYS)])
# Chosen with the constants of sequential.py. A lower _WHITE or a higher _DOUBT gives fewer false
# alarms on whole weeks of real days, and misses more slight rises on any days.
_WHITE = 0.7  # the prior chance that periods are independent
_DOUBT = 0.5  # the part of the spread between models that costs degrees of freedom
_ROUNDS, _KEPT = 5, 0.1  # of learning the shared prior; and the part of the first that it keeps


def design_effects(z: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each length m and each series, s^2 F(m) and its degrees of freedom.

    The first series stands alone. The others share a prior, which is learned from them all.
    """
    n = len(z)
    a, phi = _MODELS.T[:, :, None]
    cosine = np.cos(np.pi * np.arange(1, n) / n)
    spectrum = 1 - a + a * (1 - phi**2) / (1 - 2 * phi * cosine + phi**2)
    periodogram = fft.dct(z, norm="ortho", axis=0)[1:] ** 2
    scale = np.maximum((1 / spectrum) @ periodogram / (n - 1), 1e-12)  # models x series
    likelihood = -0.5 * ((n - 1) * np.log(scale) + np.log(spectrum).sum(axis=1, keepdims=True))
    prior = np.full((len(_MODELS), 1), (1 - _WHITE) / (len(_MODELS) - 1))
    prior[0] = _WHITE
    weights = special.softmax(likelihood + np.log(prior), axis=0)
    for _ in range(_ROUNDS if z.shape[1] > 2 else 0):
        shared = (1 - _KEPT) * weights[:, 1:].mean(axis=1, keepdims=True) + _KEPT * prior
        weights[:, 1:] = special.softmax(likelihood[:, 1:] + np.log(shared), axis=0)
    lags = np.arange(1, lengths.max() + 1)
    taper = np.maximum(1 - lags / lengths[:, None], 0)
    log_effect = np.log(1 + 2 * taper @ (a * phi**lags).T)[:, :, None] + np.log(scale)
    mean = (weights * log_effect).sum(axis=1)
    spread = (weights * (log_effect - mean[:, None]) ** 2).sum(axis=1)
    return np.exp(mean), 2 / (2 / (n - 1) + _DOUBT * spread)
