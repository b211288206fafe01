"""A broken input's values, in the calibration set and in the batch."""

from __future__ import annotations

import numpy as np

from ..._findings import Suspect, shares
from ...regions._region import column_label
from ._canvas import FLAGGED, FONT_SIZE, REFERENCE, Canvas
from ._labels import fit_apart, label_axes, legend_below, literal


def draw_suspect(canvas: Canvas, suspect: Suspect) -> None:
    """A pair of bars for each level, common value or range."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    ax, values = canvas.ax, shares(suspect)
    assert values is not None
    places, size = np.arange(len(values.labels)), FONT_SIZE - 1
    ax.barh(places - 0.2, values.before, 0.4, color=REFERENCE, label="calibration")
    ax.barh(places + 0.2, values.after, 0.4, color=FLAGGED, label="batch")
    labels = fit_apart(values.labels, 0.4 * canvas.points[0], 1, size)
    ax.set_yticks(places, labels, **literal("".join(labels), size))
    ax.set_ylim(len(places) - 0.5, -0.5)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    label_axes(canvas, f"{column_label(suspect.column)} {suspect.change}", "share of rows")
    legend_below(canvas)
    if canvas.resizable:
        figure = ax.figure.figure
        figure.set_figheight(max(figure.get_figheight(), 1.5 + 0.17 * len(places)))
