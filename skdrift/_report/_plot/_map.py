"""The rows in and out of a region, on two columns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._formatting import count
from ..._table import Column, Table, read_table
from ...regions._balls._region import Ball
from ...regions._region import Region, column_label
from ...regions._rules._region import Rule
from ._canvas import FLAGGED, REFERENCE, Canvas
from ._labels import label_axes, legend_below
from ._scales import lay_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 5000  # in all; a small region gets at least a tenth as many
_MOST_CANDIDATES = 50


@dataclass(frozen=True)
class Points:
    """A sample of the user's rows, and how many there were on each side."""

    x: Column
    y: Column
    inside: np.ndarray
    n_inside: int
    n_outside: int
    title: str
    geographic: bool


def read_map(region: Region | None, X: Any, columns: Any) -> Points:
    """The points to draw; ``region`` is None where nothing was found."""
    if X is None:
        raise ValueError(
            "kind='map' draws rows, and a result holds none. Pass them: "
            "result.plot(kind='map', X=X_batch)."
        )
    if columns is not None and (
        isinstance(columns, str) or not hasattr(columns, "__len__") or len(columns) != 2
    ):
        raise ValueError(f"columns must be two columns of X, as [across, up]; got {columns!r}.")
    table = read_table(X)
    if not len(table):
        raise ValueError("X has no rows to draw.")
    mask = np.zeros(len(table), dtype=bool) if region is None else region.contains(table)
    rng = np.random.default_rng(0)
    sides = []
    for rows, least in ((np.flatnonzero(~mask), 0), (np.flatnonzero(mask), _MOST_POINTS // 10)):
        size = max(least, -(-len(rows) * _MOST_POINTS // len(table)))
        sides.append(rng.choice(rows, min(size, len(rows)), replace=False))
    rows = np.concatenate(sides)
    sample, inside = table.take(rows), mask[rows]
    x, y = map(sample.column, _columns(region, sample, inside) if columns is None else columns)
    return Points(
        x,
        y,
        inside,
        n_inside=int(mask.sum()),
        n_outside=int((~mask).sum()),
        title="No region was found" if region is None else str(region),
        geographic=_is_map(region) and (y.name, x.name) == tuple(_own_columns(region)),
    )


def draw_map(canvas: Canvas, points: Points) -> None:
    """A scatter plot with the region's rows on top."""
    ax, inside = canvas.ax, points.inside
    if canvas.resizable:
        ax.figure.figure.set_figheight(4.8)
    rng = np.random.default_rng(0)
    x = lay_out(canvas, "x", points.x, inside, rng)
    y = lay_out(canvas, "y", points.y, inside, rng)
    size = float(np.clip(20_000 / len(x), 5, 30))
    for rows, total, name, colour in (
        (~inside, points.n_outside, "outside", REFERENCE),
        (inside, points.n_inside, "in the region", FLAGGED),
    ):
        if total:
            label = f"{name} ({count(total, 'row')})"
            ax.scatter(x[rows], y[rows], size, colour, linewidths=0, label=label, rasterized=True)
    if points.geographic:
        _keep_shapes(ax, points.y.values)
    label_axes(canvas, points.title, column_label(points.x.name), column_label(points.y.name))
    legend_below(canvas, markerscale=(30 / size) ** 0.5)


def _keep_shapes(ax: Axes, latitude: np.ndarray) -> None:
    """Make a kilometre as long across as up, so that a ball looks round."""
    known = latitude[np.isfinite(latitude)]
    if len(known):
        ax.set_aspect(1 / max(np.cos(np.radians(np.median(known))), 0.2))


def _is_map(region: Region | None) -> bool:
    return isinstance(region, Ball) and region.space.metric == "haversine"


def _own_columns(region: Region | None) -> list[Hashable]:
    if isinstance(region, Rule):
        return list(dict.fromkeys(condition.column for condition in region.conditions))
    if isinstance(region, Ball) and region.space.transformer is None:
        return list(region.space.columns)
    return []


def _columns(region: Region | None, sample: Table, inside: np.ndarray) -> list[Hashable]:
    """The region's own columns, then the others; among many, those that most set it apart."""
    own = [sample.resolve(key) for key in _own_columns(region)]
    if _is_map(region):
        return own[::-1]
    if len(own) == 2:
        return own
    taken = set(own)
    others = [name for name in sample.names[:_MOST_CANDIDATES] if name not in taken]
    chosen: list[Hashable] = []
    for names in (own[:_MOST_CANDIDATES], others):
        if len(chosen) < 2:
            chosen += sorted(names, key=lambda name: -_contrast(sample.column(name), inside))
    if len(chosen) < 2:
        raise ValueError(
            "A map needs two columns, and X has one. Add a second to X, or use "
            "kind='distributions'."
        )
    return chosen[:2]


def _contrast(column: Column, inside: np.ndarray) -> float:
    """How differently the two sides spread over the column, from 0 to 1; -1 if unfit to draw."""
    distinct, codes = np.unique(column.values, return_inverse=True)
    if len(distinct) == 1 or (column.kind == "category" and len(distinct) > len(codes) / 5):
        return -1.0
    if column.kind != "category" and len(distinct) > 10:
        rows_below = np.searchsorted(np.sort(codes), codes)
        codes = rows_below * 10 // len(codes)
    if inside.all() or not inside.any():
        return float(column.kind != "category")
    shares = [np.bincount(codes[s], minlength=codes.max() + 1) / s.sum() for s in (inside, ~inside)]
    return float(np.abs(shares[0] - shares[1]).sum() / 2)
