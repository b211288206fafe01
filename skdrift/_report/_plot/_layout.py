"""Keeping a plot's labels inside its place, in a figure that no layout engine looks after."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._filters import ignoring_missing_glyphs
from ._canvas import Canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure
    from matplotlib.gridspec import SubplotSpec

# Of the gap to the next axes on the left, below, on the right and above: labels need the first two.
_SHARE_OF_GAP = np.array([0.85, 0.65, 0.15, 0.35])
_INWARDS = np.array([1, 1, -1, -1])
_PAD = 2.0  # points
_LEAST_KEPT = 0.3  # of the width or the height


def fit_to_cell(canvas: Canvas) -> None:
    """Shrink the axes, as a colour bar does, until their labels and legend are in their place."""
    from matplotlib.layout_engine import PlaceHolderLayoutEngine

    ax = canvas.ax
    spec, engine = ax.get_subplotspec(), ax.figure.figure.get_layout_engine()
    if spec is None or not isinstance(engine, PlaceHolderLayoutEngine | None):
        return
    if not np.allclose(
        ax.get_position(original=True).extents, spec.get_position(ax.figure.figure).extents
    ):
        return  # the user placed these axes by hand
    place = _place(spec.get_topmost_subplotspec(), ax.figure) + _INWARDS * _PAD * ax.figure.dpi / 72
    with ignoring_missing_glyphs():  # drawing warns of them too
        drawn = ax.get_tightbbox()
    if drawn is None:
        return
    excess = np.maximum(_INWARDS * (place - drawn.extents), 0)
    left, bottom, right, top = excess
    width, height = size = ax.bbox.size - excess[:2] - excess[2:]
    if excess.any() and (size / ax.bbox.size > _LEAST_KEPT).all():
        # A grid within the cell, and not a position, so that a later tight_layout() still works.
        ratios = {"width_ratios": [left, width, right], "height_ratios": [top, height, bottom]}
        ax.set_subplotspec(spec.subgridspec(3, 3, wspace=0, hspace=0, **ratios)[1, 1])


def _place(spec: SubplotSpec, figure: Figure | SubFigure) -> np.ndarray:
    """A cell of the grid with its share of the gaps: left, bottom, right and top, in pixels."""
    grid = spec.get_gridspec()
    bottoms, tops, lefts, rights = grid.get_grid_positions(figure.figure)
    across = lefts[1] - rights[0] if grid.ncols > 1 else 0.0
    down = bottoms[0] - tops[1] if grid.nrows > 1 else 0.0
    cell = spec.get_position(figure.figure).extents
    shared = cell - _INWARDS * _SHARE_OF_GAP * [across, down, across, down]
    outermost = [spec.is_first_col(), spec.is_last_row(), spec.is_last_col(), spec.is_first_row()]
    corners = np.where(outermost, [0, 0, 1, 1], shared).reshape(2, 2)
    return figure.transSubfigure.transform(corners).ravel()
