"""What a refit gained in each region."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..._formatting import count
from ._bars import Pair, draw_pairs
from ._canvas import PLAIN, Display, canvas_for
from ._labels import label_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KEPT = {"color": PLAIN, "label": "refit, kept"}
_DROPPED = {"fill": False, "edgecolor": PLAIN, "hatch": "////", "label": "refit, not kept"}


def plot_gains(
    labels: Sequence[Any],
    n_rows: Sequence[int],
    error_before: Sequence[float],
    error_after: Sequence[float],
    kept: Sequence[bool],
    error_name: str,
    ax: Axes | None = None,
) -> Display:
    """Draw the base model's error beside the refit's, for each region that was tried."""
    pairs = [
        Pair(str(label), int(n), float(before), float(after), _KEPT if keep else _DROPPED)
        for label, n, before, after, keep in zip(
            labels, n_rows, error_before, error_after, kept, strict=True
        )
    ]
    canvas = canvas_for(ax)
    if pairs:
        n_kept = sum(pair.style is _KEPT for pair in pairs)
        title = f"The refit was kept in {n_kept} of {count(len(pairs), 'region')}"
        draw_pairs(canvas, pairs, [], title, error_name, before_label="base model")
    else:
        label_axes(canvas, "No region was refitted: the base model predicts every row")
        canvas.ax.set_axis_off()
        if canvas.resizable:
            canvas.ax.figure.figure.set_figheight(0.8)
    return Display(canvas.ax)
