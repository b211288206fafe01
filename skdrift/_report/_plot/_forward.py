"""A repair's error period by period, beside the alternatives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._canvas import FLAGGED, FONT_SIZE, PLAIN, REFERENCE, Display, canvas_for
from ._labels import label_axes, legend_below, width_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The lines often coincide, so each has a width and a marker that show through the next.
_STYLES: tuple[dict[str, Any], ...] = (
    {"label": "base model", "color": REFERENCE, "linewidth": 5, "marker": "o", "markersize": 9},
    {"label": "repair", "color": PLAIN, "linewidth": 2.2, "marker": "o"},
    {"label": "global correction", "color": "black", "linestyle": ":", "marker": "x"},
    {"label": "retrained", "color": FLAGGED, "linestyle": "--", "marker": "^"},
)


def plot_forward(
    starts: Sequence[str],
    base: Sequence[float],
    repair: Sequence[float],
    global_correction: Sequence[float],
    retrained: Sequence[float],
    title: str,
    error_name: str,
    ax: Axes | None = None,
) -> Display:
    """Draw a line for each way of predicting, unless its errors are all NaN."""
    canvas, positions = canvas_for(ax), np.arange(len(starts))
    for errors, style in zip((base, repair, global_correction, retrained), _STYLES, strict=True):
        if not np.isnan(errors).all():
            canvas.ax.plot(positions, errors, **style)
    widest = max(width_of(start, FONT_SIZE - 1) for start in starts) + FONT_SIZE
    step = int(np.ceil(widest * len(starts) / canvas.points[0]))
    canvas.ax.set_xticks(positions[::step], starts[::step])
    canvas.ax.set_ylim(0, 1.05 * canvas.ax.get_ylim()[1])
    label_axes(canvas, title, "start of the period", error_name)
    legend_below(canvas)
    return Display(canvas.ax)
