"""A fixed set of balls whose sums, for any evidence, take one sparse product.

Sizes lie on a geometric grid, and larger balls get fewer centres, since moving a large ball a
little hardly changes it. So the set grows about linearly with the rows.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from sklearn.metrics import pairwise_distances_argmin

# Building the grid takes centres x sites distances. With more distinct points than this, rows are
# moved to landmarks, which blurs the smallest balls.
_MAX_SITES = 12_000
_N_LANDMARKS = _MAX_CENTRES = 2048
# A finer grid comes nearer to the best ball, and every permutation pays for it in time. At this
# ratio of sizes, a ball is within a quarter of the size of one on the grid.
_GROWTH = 1.5
_COVER = 24  # balls of one size that hold a typical row: the same trade, for the centres
_BLOCK = 1 << 21  # distances held at once


class BallGrid:
    """Rows are gathered at sites: the distinct points or, if those are many, the nearest landmark.

    Nothing here depends on the order of the rows, which tells calibration from batch.
    """

    def __init__(self, points: Any, rng: np.random.Generator) -> None:
        n_rows = points.shape[0]
        self.site_rows, site = _sites(points, rng)
        placed = np.flatnonzero(site >= 0)
        n_sites = len(self.site_rows)
        self.gather = sparse.csc_array(
            (np.ones(len(placed), dtype=np.float32), (site[placed], placed)),
            shape=(n_sites, n_rows),
        )
        sizes = np.unique(np.round(_GROWTH ** np.arange(60)).clip(1, max(n_sites, 1))).astype(int)
        self.counts = np.minimum(min(n_sites, _MAX_CENTRES), -(-_COVER * n_sites // sizes))
        sites = points[self.site_rows]
        # One matrix for each size: the sites that a ball gains over the size before.
        rings: list[list[np.ndarray]] = [[] for _ in sizes]
        step = max(1, _BLOCK // max(n_sites, 1))
        for level in reversed(range(len(sizes))):
            first = self.counts[level + 1] if level + 1 < len(sizes) else 0
            for start in range(first, self.counts[level], step):
                centres = sites[start : min(start + step, self.counts[level])]
                order = _nearest(squared_distances(centres, sites), sizes[level])
                for ring, part in zip(rings, np.split(order, sizes[:level], axis=1), strict=False):
                    ring.append(part.astype(np.int32))
        self.rings = [_ones(np.vstack(ring), n_sites) for ring in rings if ring]

    @property
    def centre_rows(self) -> np.ndarray:
        """The row at the centre of each ball."""
        return self.site_rows[np.concatenate([np.arange(count) for count in self.counts])]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """From rows x columns to balls x columns."""
        at_sites = self.gather @ values
        result = np.empty((self.counts.sum(), values.shape[1]), dtype=at_sites.dtype)
        previous, start = np.zeros_like(result[: self.counts[0]]), 0
        for ring in self.rings:
            count = ring.shape[0]
            previous = np.add(ring @ at_sites, previous[:count], out=result[start : start + count])
            start += count
        return result


def squared_distances(centres: Any, points: Any) -> np.ndarray:
    """Centres x points, fast and right to rounding."""
    if sparse.issparse(points):
        products = points @ centres.T
        products = (products.toarray() if sparse.issparse(products) else products).T
    else:
        origin = centres.mean(axis=0)  # or rounding swamps the distances between far-off points
        centres, points = centres - origin, points - origin
        products = centres @ points.T
    return _squared_norms(centres)[:, None] - 2.0 * products + _squared_norms(points)


def _squared_norms(points: Any) -> np.ndarray:
    if sparse.issparse(points):
        return np.asarray(points.multiply(points).sum(axis=1)).ravel()
    return np.einsum("ij,ij->i", points, points)


def _sites(points: Any, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A row at each site, in random order, and each row's site (-1 if it has no place)."""
    direction = rng.normal(size=points.shape[1])
    key = points @ direction if sparse.issparse(points) else np.einsum("ij,j", points, direction)
    placed = np.flatnonzero(~np.isnan(key))
    _, first, inverse = np.unique(key[placed], return_index=True, return_inverse=True)
    shuffle = rng.permutation(len(first))
    rows, site = placed[first[shuffle]], np.full(len(key), -1)
    if len(rows) <= _MAX_SITES:
        site[placed] = np.argsort(shuffle)[inverse]
        return rows, site
    rows = rows[:_N_LANDMARKS]
    site[placed] = _nearest_landmark(points, placed, points[rows])
    return rows, site


def _nearest_landmark(points: Any, rows: np.ndarray, landmarks: Any) -> np.ndarray:
    if sparse.issparse(points):
        return pairwise_distances_argmin(points[rows], landmarks)
    if points.shape[1] <= 4:
        return KDTree(landmarks).query(points[rows])[1]
    # One product in single precision for each block that fits the cache: several times quicker.
    origin = landmarks.mean(axis=0)
    unit = np.abs(landmarks - origin).max()
    landmarks = (landmarks - origin) / unit
    planes = np.column_stack([landmarks, -_squared_norms(landmarks) / 2]).T.astype(np.float32)
    nearest, block = np.empty(len(rows), dtype=np.intp), np.ones((128, len(planes)), np.float32)
    for start in range(0, len(rows), len(block)):
        part = rows[start : start + len(block)]
        block[: len(part), :-1] = (points[part] - origin) / unit
        nearest[start : start + len(part)] = (block[: len(part)] @ planes).argmax(axis=1)
    return nearest


def _nearest(squares: np.ndarray, k: int) -> np.ndarray:
    nearest = np.argpartition(squares, k - 1, axis=1)[:, :k]
    order = np.argsort(np.take_along_axis(squares, nearest, axis=1), axis=1)
    return np.take_along_axis(nearest, order, axis=1)


def _ones(members: np.ndarray, n_sites: int) -> sparse.csr_array:
    ends = np.arange(0, members.size + 1, members.shape[1], dtype=np.int32)
    return sparse.csr_array(
        (np.ones(members.size, dtype=np.float32), members.ravel(), ends),
        shape=(len(members), n_sites),
    )
