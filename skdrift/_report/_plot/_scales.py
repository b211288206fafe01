"""Laying a column of any kind along an axis, with a place for its missing values."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ..._table import Column, label_of
from ._canvas import FONT_SIZE, Canvas
from ._labels import fit_apart, literal, tick_text, width_of

_MOST_LEVELS = 20
_FEW_VALUES = 60
_JITTER = 0.35  # of the gap between two values, so that equal rows do not hide one another
_SIZE = FONT_SIZE - 1
_DAY = 86400.0


def lay_out(
    canvas: Canvas,
    along: Literal["x", "y"],
    column: Column,
    inside: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Set an axis's ticks for the column, and return each row's position on it."""
    length = canvas.points[along == "y"]
    noise = rng.uniform(-_JITTER, _JITTER, len(inside))
    if column.kind in ("category", "boolean"):
        most = int(np.clip(length / (1.8 * _SIZE), 3, _MOST_LEVELS))
        codes, labels = _levels(column.as_category(), inside, most)
        positions, ticks = codes + noise, np.arange(len(labels), dtype=float)
    else:
        most = int(np.clip(length / (80 if along == "x" else 40), 2, 7))
        positions, ticks, labels = _numbers(column, noise, most)

    max_width = 0.9 * length / max(len(labels), 1) if along == "x" else 0.3 * canvas.points[0]
    upright = along == "x" and any(width_of(label[:100], _SIZE) > max_width for label in labels)
    if upright:
        max_width = 0.3 * canvas.points[1]
    labels = fit_apart(labels, max_width, 1, _SIZE)
    axis = canvas.ax.xaxis if along == "x" else canvas.ax.yaxis
    axis.set_ticks(ticks, labels, rotation=90 * upright, **literal("".join(labels), _SIZE))
    return positions


def _levels(column: Column, inside: np.ndarray, most: int) -> tuple[np.ndarray, list[str]]:
    """The levels that matter most to either side keep their names; the others share a place."""
    codes = np.where(column.missing, len(column.levels), column.values)
    names = [*column.levels, "(missing)"]
    weights = np.where(inside, 1 / max(inside.sum(), 1), 1 / max((~inside).sum(), 1))
    weight = np.bincount(codes, weights, minlength=len(names))
    n_present = np.count_nonzero(weight)
    kept = np.sort(
        np.argsort(-weight, kind="stable")[: n_present if n_present <= most else most - 1]
    )
    place = np.full(len(names), len(kept))
    place[kept] = np.arange(len(kept))
    return place[codes], [names[i] for i in kept] + ["(others)"] * bool(n_present > most)


def _numbers(
    column: Column, noise: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    values = column.values
    distinct = np.unique(values[np.isfinite(values)])
    low, high = (distinct[0], distinct[-1]) if len(distinct) else (0.0, 0.0)
    span = high - low or abs(high) or 1.0
    positions = values.copy()
    if len(distinct) <= _FEW_VALUES:
        positions += noise * np.diff(distinct).min(initial=span / 2)
    if len(distinct) <= 2:
        ticks, labels = distinct, [label_of(value, column.kind) for value in distinct.tolist()]
    else:
        ticks, labels = _ticks(column, distinct, most)
    gap = span / most
    for rows, name, place in (
        (values == -np.inf, "-inf", low - gap),
        (values == np.inf, "inf", high + gap),
        (np.isnan(values), "(missing)", high + gap * (1 + (values == np.inf).any())),
    ):
        if rows.any():
            positions[rows] = place + noise[rows] * gap / 2
            ticks, labels = np.append(ticks, place), [*labels, name]
    return positions, ticks, labels


def _ticks(column: Column, distinct: np.ndarray, most: int) -> tuple[np.ndarray, list[str]]:
    from matplotlib.ticker import MaxNLocator

    low, high = distinct[0], distinct[-1]
    unit = 1.0
    if column.kind in ("datetime", "duration", "time"):
        unit = next((unit for unit in (_DAY, 3600.0, 60.0) if high - low >= 3 * unit), 1.0)
    whole = unit > 1 or bool((distinct == np.round(distinct)).all())
    locator = MaxNLocator(most + 1, steps=[1, 2, 5, 10], integer=whole)
    ticks = np.array(locator.tick_values(low / unit, high / unit)) * unit
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    if column.kind == "number":
        return ticks, [tick_text(tick) for tick in ticks]
    return ticks, [label_of(tick, column.kind) for tick in ticks.tolist()]
