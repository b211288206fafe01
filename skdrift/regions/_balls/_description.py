"""A ball in words: where it is, how far it reaches, and what sets its rows apart."""

from __future__ import annotations

import math
from collections.abc import Hashable

import numpy as np
from sklearn.feature_extraction.text import CountVectorizer

from ..._table import Column, Table, label_of
from ..._table._encoding import Axis
from .._region import column_label
from .._rounding import roundest
from ._space import Space, is_embedding

_N_SHOWN = 3  # columns in a description, which must fit on a line
_MAX_ROWS = 2000  # on each side of the ball's edge: enough to tell a clear difference from chance
_MAX_COLUMNS = 500  # each costs a pass over those rows
_CLEAR = 0.5  # a difference worth naming, in standard deviations


def describe_ball(
    table: Table, space: Space, centre: np.ndarray, radius: float, mask: np.ndarray
) -> str:
    # "high x112" tells nobody anything, so an embedding is described by the table's other columns.
    is_opaque = not table.is_sparse and is_embedding(table, space.columns)
    traits = _traits(table.drop(space.columns) if is_opaque else table, mask)
    told: set[Hashable] = set()
    if space.metric == "haversine":
        latitude = math.degrees(math.atan2(centre[2], math.hypot(centre[0], centre[1])))
        longitude = math.degrees(math.atan2(centre[1], centre[0]))
        digits = 2 if radius >= 20 else 4
        text = (
            f"within {label_of(radius)} km of {column_label(space.columns[0])} = "
            f"{latitude:.{digits}f}, {column_label(space.columns[1])} = {longitude:.{digits}f}"
        )
        told = set(space.columns)
    elif space.axes and space.metric == "euclidean" and not is_opaque:
        starts = np.cumsum([0, *(axis.width for axis in space.axes)])
        placed = [pair for pair in zip(space.axes, starts, strict=False) if pair[0].width]
        if len(placed) > _N_SHOWN + 1:
            placed.sort(key=lambda pair: -traits.get(pair[0].column, (0.0, ""))[0])
        # Among many columns a row never uses up the radius on one, so "+/-" would mislead.
        few = len(placed) <= _N_SHOWN + 1
        shown = placed if few else placed[:_N_SHOWN]
        places = ", ".join(
            _place(axis, centre[start : start + axis.width], radius, few) for axis, start in shown
        )
        if few:
            text, told = f"ball around {places}", {axis.column for axis, _ in shown}
        else:
            unit = " standard deviations" * any(axis.scale != 1 for axis in space.axes)
            more = len(placed) - len(shown)
            text = f"within {label_of(radius)}{unit} of {places} and {more} more columns"
    else:
        kind = "cosine distance" if space.metric == "cosine" else "distance"
        # Nobody can redraw the ball from these words, so more digits would only take up room.
        reach = label_of(float(f"{radius:.2g}"))
        text = f"within {kind} {reach} of a point in {len(centre):,} dimensions"
        clear = _clearest(traits, told)
        # What can be read goes first, where a plot's short label keeps it.
        return f"{clear} ({text})" if clear else text
    clear = _clearest(traits, told)
    return f"{text} ({clear})" if clear else text


def _clearest(traits: dict[Hashable, tuple[float, str]], told: set[Hashable]) -> str:
    ranked = sorted((trait for name, trait in traits.items() if name not in told), reverse=True)
    return "; ".join(phrase for strength, phrase in ranked[:_N_SHOWN] if strength >= _CLEAR)


def _place(axis: Axis, coordinates: np.ndarray, radius: float, with_reach: bool) -> str:
    name = column_label(axis.column)
    if axis.missing and coordinates[-1] > 0.5:
        return f"{name} missing"
    if axis.kind == "category":
        shares = coordinates[: len(axis.levels)]
        return f"{name} = {axis.levels[shares.argmax()]}" if shares.any() else f"a rare {name}"
    value, reach = coordinates[0] * axis.scale, radius * axis.scale
    if axis.kind == "boolean":
        return f"{name} = {value > 0.5}"
    kind = "duration" if axis.kind in ("datetime", "time") else axis.kind
    value = roundest(value - reach / 50, value + reach / 50, axis.kind)
    reach = roundest(0.98 * reach, 1.02 * reach, kind)
    return f"{name} = {label_of(value, axis.kind)}" + f" +/- {label_of(reach, kind)}" * with_reach


def _traits(table: Table, mask: np.ndarray) -> dict[Hashable, tuple[float, str]]:
    """For each column, how far it sets the ball's rows apart, and in what way."""
    sides = [np.flatnonzero(side) for side in (mask, ~mask)]
    if not table.has_columns or not all(map(len, sides)):
        return {}
    sides = [rows[:: -(-len(rows) // _MAX_ROWS)] for rows in sides]
    sample = table.take(np.concatenate(sides))
    inside = np.arange(len(sample)) < len(sides[0])
    names = list(table.names)
    if len(names) > _MAX_COLUMNS and table.is_sparse:
        matrix = sample.matrix(names)
        gap = np.abs(np.ravel(matrix[inside].mean(axis=0) - matrix[~inside].mean(axis=0)))
        names = [names[j] for j in np.argsort(-gap)[:_N_SHOWN]]
    return {name: _trait(sample.column(name), inside) for name in names[:_MAX_COLUMNS]}


def _trait(column: Column, inside: np.ndarray) -> tuple[float, str]:
    name = column_label(column.name)
    if column.kind == "category":
        codes = column.values + 1
        width = len(column.levels) + 1
        share, rest = (np.bincount(codes[s], minlength=width) / s.sum() for s in (inside, ~inside))
        code = int((share - rest).argmax())
        if share[code] < 0.5:
            return _words(column, inside)
        level = f"= {column.levels[code - 1]}" if code else "missing"
        return 2.0 * (share[code] - rest[code]), f"mostly {name} {level}"
    finite = np.isfinite(column.values)
    ours, others = column.values[inside & finite], column.values[~inside & finite]
    if not (len(ours) and len(others)):
        return 0.0, ""
    unit = np.abs(column.values[finite]).max() or 1.0
    ours, others = ours / unit, others / unit
    spread = np.sqrt((ours.var() + others.var()) / 2)
    gap = (ours.mean() - others.mean()) / spread if spread > 1e-12 else 0.0
    if column.kind == "boolean":
        return abs(gap), f"{name} more often {gap > 0}"
    low, high = ("early", "late") if column.kind in ("datetime", "time") else ("low", "high")
    return abs(gap), f"{high if gap > 0 else low} {name}"


def _words(column: Column, inside: np.ndarray) -> tuple[float, str]:
    """The words that mark the ball's rows, if the column is running text."""
    texts = [column.levels[code] if code >= 0 else "" for code in column.values]
    if np.mean([text.count(" ") for text in texts]) < 3:
        return 0.0, ""
    counter = CountVectorizer(binary=True, stop_words="english")
    try:
        counts = counter.fit_transform(texts)
    except ValueError:  # nothing but stop words
        return 0.0, ""
    share, rest = (np.ravel(counts[side].mean(axis=0)) for side in (inside, ~inside))
    gap = 2.0 * (np.sqrt(share) - np.sqrt(rest)) * (share * inside.sum() >= 3)
    top = [j for j in np.argsort(-gap, kind="stable")[:4] if gap[j] > 0.15]
    words = ", ".join(f'"{word}"' for word in counter.get_feature_names_out()[top])
    return (_CLEAR + gap.max(), f"often says {words}") if top else (0.0, "")
