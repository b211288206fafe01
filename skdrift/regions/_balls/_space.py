"""The space in which a ball is round.

Every metric becomes the Euclidean one between embedded points: places on a map are points on the
unit sphere, and so are the directions that the cosine compares.
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize

from ..._table import Table
from ..._table._encoding import Axis

EARTH_RADIUS_KM = 6371.0088
# Narrower tables of numbered columns are often plain features, on which rules read better.
EMBEDDING_WIDTH = 64
_CHUNK = 1 << 20  # numbers in a working array


@dataclass(frozen=True)
class Space:
    """Turns rows into points: by ``transformer``, else by ``axes``, else as the numbers they are.

    ``scales``, if any, divide those numbers.
    """

    metric: str
    columns: tuple[Hashable, ...]
    axes: tuple[Axis, ...] = ()
    scales: tuple[float, ...] = ()
    transformer: Any = None  # a callable on the user's columns

    def embed(self, table: Table) -> Any:
        """A point for each row; a place with no coordinates is NaN and lies in no ball."""
        if self.metric == "haversine":
            return _on_sphere(table, self.columns)
        if self.axes:
            points = np.empty((len(table), sum(axis.width for axis in self.axes)))
            each = (c for axis in self.axes for c in axis.coordinates(table.column(axis.column)))
            for j, coordinate in enumerate(each):
                points[:, j] = coordinate
        elif self.transformer is None:
            points = _finite(table.matrix(self.columns), "The sparse X")
            if self.scales:
                points = points @ sparse.diags_array(1.0 / np.array(self.scales))
        else:
            points = _finite(table.apply(self.transformer, self.columns), "The embedding")
        return normalize(points) if self.metric == "cosine" and len(table) else points

    def to_radius(self, distance: float) -> float:
        """A distance between points in the user's terms: kilometres, or one minus the cosine."""
        if self.metric == "haversine":
            return 2.0 * EARTH_RADIUS_KM * math.asin(min(distance / 2.0, 1.0))
        return distance**2 / 2.0 if self.metric == "cosine" else distance

    def to_distance(self, radius: float) -> float:
        if self.metric == "haversine":
            half_angle = radius / (2.0 * EARTH_RADIUS_KM)
            return 2.0 * math.sin(half_angle) if half_angle < math.pi / 2 else math.inf
        return math.sqrt(2.0 * radius) if self.metric == "cosine" else radius


def is_embedding(table: Table, names: Sequence[Hashable]) -> bool:
    """Whether these are many columns of continuous numbers whose names differ only by a counter."""
    if len(names) < EMBEDDING_WIDTH or len({re.sub(r"\d+", "", str(name)) for name in names}) > 1:
        return False
    for name in names[:: len(names) // 16]:
        column = table.column(name)
        values = column.values[:1000]
        if column.kind != "number" or np.isnan(values).any() or (values == values.round()).all():
            return False
    return True


def distances(points: Any, centre: np.ndarray) -> np.ndarray:
    """From the centre to each point; a row's distance does not depend on the other rows."""
    if sparse.issparse(points):
        squares = points.multiply(points).sum(axis=1) - 2.0 * (points @ centre) + centre @ centre
        return np.sqrt(np.maximum(np.asarray(squares).ravel(), 0.0))
    result = np.empty(len(points))
    step = max(1, _CHUNK // max(1, points.shape[1]))
    for start in range(0, len(points), step):
        offsets = points[start : start + step] - centre
        result[start : start + step] = np.einsum("ij,ij->i", offsets, offsets)
    return np.sqrt(result)


def _on_sphere(table: Table, columns: Sequence[Hashable]) -> np.ndarray:
    latitude, longitude = (table.column(key).as_kind("number").values for key in columns)
    if (np.abs(latitude) > 90).any() or (np.abs(longitude) > 360).any():
        raise ValueError(
            f"metric='haversine' reads {columns[0]!r} as latitude and {columns[1]!r} as longitude, "
            "in degrees, but they hold values beyond 90 and 360. Give latitude first, in degrees."
        )
    latitude, longitude = np.radians(latitude), np.radians(longitude)
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _finite(points: Any, what: str) -> Any:
    if sparse.issparse(points):
        points = sparse.csr_array(points, dtype=np.float64)
    elif points.dtype.kind in "biuf":
        points = points.reshape(len(points), math.prod(points.shape[1:])).astype(float, copy=False)
    else:
        raise ValueError(f"{what} holds {points.dtype} values. Make the transformer give numbers.")
    if not np.isfinite(points.data if sparse.issparse(points) else points).all():
        raise ValueError(f"{what} holds NaN or infinite values, which have no distance. Fill them.")
    return points
