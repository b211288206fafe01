"""The Gaussian sequence model of Ali, Cauchois and Duchi (2022), as plain functions on arrays.

Each of ``n`` values is normal with a known standard deviation ``sigma``. Its mean is zero, except
in one region of a known collection. A collection is a boolean matrix with a row for each region
(dense or sparse), or a list whose entries are boolean masks or positions.

Examples
--------
>>> import numpy as np
>>> from skdrift import sequence_model
>>> intervals = [range(a, b) for a in range(50) for b in range(a + 1, 51)]
>>> true = (np.arange(50) >= 10) & (np.arange(50) < 20)
>>> y = 4 * true + np.random.default_rng(0).normal(size=50)
>>> found = sequence_model.scan(y, intervals, vc_dim=2)
>>> sequence_model.recovery_error(found, true)
0.0
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from ._parameters import check_nonnegative, is_number, refuse
from ._stats.criterion import Criterion
from .regions._listed import ListedSearch
from .regions._region import Everything

__all__ = ["recovery_error", "refit", "scan", "sure_constant", "sure_varying"]


def scan(y: Any, regions: Any, *, vc_dim: float, sigma: float = 1.0, C: float = 1.0) -> np.ndarray:
    """Find the region whose values are highest, under a penalty on small ones (Algorithm 2).

    It maximizes ``sum(y[R]) / sqrt(|R|) - C * sigma * sqrt(d * log(e * n / max(|R|, d)))``.
    Of equal regions the first wins, and an empty one never does.

    Parameters
    ----------
    y : array-like of shape (n,)
        The z-scores, or the model's errors.
    regions : boolean matrix of shape (n_regions, n), or list of masks or of positions
        The candidates.
    vc_dim : float
        Their VC dimension ``d``: 1 for disjoint sets, 2 for intervals.
    sigma : float, default=1.0
        The standard deviation of the noise.
    C : float, default=1.0
        The size penalty. Zero gives the unpenalized scan.

    Returns
    -------
    region : boolean ndarray of shape (n,)
        True inside the best region.
    """
    y, members = _read(y, regions, sigma)
    check_nonnegative("C", C)
    _check_positive("vc_dim", vc_dim)
    n, ones = len(y), np.ones(len(y))
    # These regions are sets of positions and have no description: only the winner's mask is read.
    search = ListedSearch([Everything()] * members.shape[0], members, vc_dim)
    found = search.best(y / sigma, Criterion(ones, ones, 1, n, n, C, vc_dim))
    if found is None:
        raise ValueError("Every region is empty. Give at least one that holds a position.")
    return found.mask


def refit(y: Any, regions: Any, *, vc_dim: float, sigma: float = 1.0, C: float = 1.0) -> np.ndarray:
    """Estimate the mean as the average over the region that :func:`scan` finds (Algorithm 3).

    Parameters
    ----------
    y, regions, vc_dim, sigma, C
        As for :func:`scan`.

    Returns
    -------
    mean : ndarray of shape (n,)
        The region's average inside it, and zero outside.
    """
    return _average_over(scan(y, regions, vc_dim=vc_dim, sigma=sigma, C=C), _values(y))


def sure_constant(y: Any, regions: Any, *, sigma: float = 1.0) -> np.ndarray:
    """Estimate the mean as one region's average, chosen by Stein's unbiased risk estimate.

    An average has one degree of freedom, so this is the maximum likelihood estimate. It is zero
    everywhere only if ``regions`` holds an empty region.

    Parameters
    ----------
    y, regions, sigma
        As for :func:`scan`.

    Returns
    -------
    mean : ndarray of shape (n,)
        The region's average inside it, and zero outside.
    """
    y, members = _read(y, regions, sigma)
    sizes = members @ np.ones(len(y))
    risk = 2 * sigma**2 * (sizes > 0) - (members @ y) ** 2 / np.maximum(sizes, 1)
    return _average_over(_least(members, risk), y)


def sure_varying(y: Any, regions: Any, *, sigma: float = 1.0) -> np.ndarray:
    """Estimate the mean as ``y`` itself in one region, chosen by Stein's unbiased risk estimate.

    This suits a mean that varies inside the region. Each value that is kept has a degree of
    freedom, so the criterion is Mallows's Cp.

    Parameters
    ----------
    y, regions, sigma
        As for :func:`scan`.

    Returns
    -------
    mean : ndarray of shape (n,)
        ``y`` inside the region, and zero outside.
    """
    y, members = _read(y, regions, sigma)
    return np.where(_least(members, members @ (2 * sigma**2 - y**2)), y, 0.0)


def recovery_error(found: Any, true: Any) -> float:
    """The number of positions in just one of two regions, over the size of the true one.

    Parameters
    ----------
    found, true : boolean array-like of shape (n,)
        The two regions.

    Returns
    -------
    error : float
        Zero for exact recovery, and one for an empty ``found``. It can exceed one.
    """
    found, true = np.asarray(found), np.asarray(true)
    if found.dtype != bool or true.dtype != bool or true.ndim != 1 or found.shape != true.shape:
        raise ValueError(
            f"found holds {found.dtype} of shape {found.shape}, and true {true.dtype} of shape "
            f"{true.shape}. Give two boolean masks of the same length."
        )
    if not true.any():
        raise ValueError("true is empty, and the error is relative to its size. Give a region.")
    return float((found != true).sum() / true.sum())


def _average_over(region: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.where(region, y[region].sum() / max(1, region.sum()), 0.0)


def _least(members: sparse.csr_array, risk: np.ndarray) -> np.ndarray:
    return members[[int(risk.argmin())]].toarray().ravel() > 0


def _check_positive(name: str, value: Any) -> None:
    if not (is_number(value) and value > 0):
        refuse(name, value, "a positive number")


def _values(y: Any) -> np.ndarray:
    values = np.asarray(y, dtype=np.float64)
    if values.ndim != 1 or not len(values):
        raise ValueError(f"y has shape {values.shape}. Give a flat array of at least one number.")
    if not np.isfinite(values).all():
        raise ValueError("y holds NaN or infinity. Leave those positions out.")
    return values


def _read(y: Any, regions: Any, sigma: Any) -> tuple[np.ndarray, sparse.csr_array]:
    """The values, and a matrix with a row of ones for each region."""
    _check_positive("sigma", sigma)
    y = _values(y)
    if sparse.issparse(regions):
        members = sparse.csr_array(regions, dtype=bool)
    elif isinstance(regions, Iterable) and not isinstance(regions, str):
        rows = [_positions(region, j, len(y)) for j, region in enumerate(regions)]
        ends = np.cumsum([0, *map(len, rows)])
        columns = np.concatenate([np.zeros(0, dtype=np.intp), *rows])
        members = sparse.csr_array((np.ones(ends[-1]), columns, ends), shape=(len(rows), len(y)))
    else:
        refuse("regions", regions, "a boolean matrix, or a list of masks or of positions")
    if not members.shape[0] or members.shape[1:] != y.shape:
        raise ValueError(
            f"regions has shape {members.shape} and y has {len(y)} values. Give at least one "
            "region, each with an entry for every value."
        )
    return y, members


def _positions(region: Any, j: int, n: int) -> np.ndarray:
    entries = np.asarray(sorted(region) if isinstance(region, set | frozenset) else region)
    if entries.dtype == bool and entries.shape == (n,):
        return np.flatnonzero(entries)
    if entries.ndim == 1 and (entries.dtype.kind in "iu" or not len(entries)):
        positions = np.unique(entries).astype(np.intp)
        # A repeated position is most likely a mask of zeros and ones.
        if len(positions) == len(entries) and ((positions >= 0) & (positions < n)).all():
            return positions
    raise ValueError(
        f"regions[{j}] is neither a boolean mask of length {n} nor distinct positions from 0 to "
        f"{n - 1}. If it holds zeros and ones, convert it with astype(bool)."
    )
