"""The space in which a ball is round.

Every metric becomes the Euclidean one between embedded points: places on a map are points on the
unit sphere, and so are the directions that the cosine compares.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize

from ..._table import Column, Kind, Table

EARTH_RADIUS_KM = 6371.0088
_MAX_LEVELS = 50
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Axis:
    """How one column becomes coordinates.

    A category has a 0/1 coordinate for each of ``levels``; any other kind has ``value / scale``,
    where a missing value stands at ``fill`` and an infinite one at ``low`` or ``high``.
    ``missing`` adds a 0/1 coordinate for a missing value.
    """

    column: Hashable
    kind: Kind
    scale: float = 1.0
    fill: float = 0.0
    low: float = 0.0
    high: float = 0.0
    levels: tuple[str, ...] = ()
    missing: bool = False

    @property
    def width(self) -> int:
        return (len(self.levels) if self.kind == "category" else 1) + self.missing

    def place(self, column: Column, out: np.ndarray) -> None:
        if self.kind == "category":
            out[:, : len(self.levels)] = column.codes_in(self.levels)[:, None] == np.arange(
                len(self.levels)
            )
        else:
            values = column.as_kind(self.kind).values
            finite = np.nan_to_num(values, nan=self.fill, neginf=self.low, posinf=self.high)
            out[:, 0] = finite / self.scale
        if self.missing:
            out[:, -1] = column.missing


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
            start = 0
            for axis in self.axes:
                axis.place(table.column(axis.column), points[:, start : start + axis.width])
                start += axis.width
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


def learn_axis(column: Column, scale: bool) -> Axis:
    missing = bool(column.missing.any())
    if column.kind == "category":
        counts = np.bincount(column.values[column.values >= 0], minlength=len(column.levels))
        # A level of one row, as in an identifier, says nothing about which rows are alike.
        frequent = [i for i in np.argsort(-counts, kind="stable")[:_MAX_LEVELS] if counts[i] > 1]
        levels = tuple(sorted(column.levels[i] for i in frequent))
        return Axis(column.name, "category", levels=levels, missing=missing)
    finite = column.values[np.isfinite(column.values)]
    if not len(finite):
        return Axis(column.name, column.kind, missing=missing)
    low, high = float(finite.min()), float(finite.max())
    unit = max(abs(low), abs(high)) or 1.0  # or the squares of huge values overflow
    spread = float((finite / unit).std()) * unit if scale and low < high else 1.0
    return Axis(column.name, column.kind, spread, float(np.median(finite)), low, high, (), missing)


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
