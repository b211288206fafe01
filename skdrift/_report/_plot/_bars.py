"""Pairs of bars, before and after, each pair under its own label.

Labels go inside the axes, above their bars, so that a long rule never squeezes the plot.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._formatting import change, count, number
from ._canvas import FONT_SIZE, REFERENCE, Canvas
from ._labels import fit_apart, label_axes, legend_below, literal, width_of
from ._layout import fit_to_cell

# The y axis counts lines of text.
_LINE = 1.3  # times the font size
_BAR = 0.95
_GAP = 0.75
_MOST_PAIRS = 10
_SMALLEST_FONT = 7.0


@dataclass(frozen=True)
class Pair:
    """Two bars. ``style`` holds the second one's properties, with its label in the legend."""

    label: str
    n_rows: int
    before: float
    after: float
    style: dict[str, Any]
    absent: str = "not measured"  # the caption of a NaN

    @property
    def captions(self) -> list[str]:
        texts = [self.absent if np.isnan(v) else number(v) for v in (self.before, self.after)]
        if not np.isnan(self.after - self.before):
            texts[1] += f" ({change(self.before, self.after)})"
        return texts


def draw_pairs(
    canvas: Canvas,
    pairs: Sequence[Pair],
    totals: Sequence[Pair],
    title: str,
    x_label: str,
    before_label: str,
) -> None:
    """Draw as many ``pairs`` as can be read, then all the ``totals``."""
    from matplotlib.patches import Patch

    ax = canvas.ax
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    if canvas.resizable:
        ax.set_position((0.02, 0.1, 0.96, 0.8))  # about where the layout will put it
        ax.set_in_layout(True)
    label_axes(canvas, title, x_label)
    styles = {pair.style["label"]: pair.style for pair in (*pairs[:_MOST_PAIRS], *totals)}
    reference = Patch(color=REFERENCE, label=before_label)
    legend_below(canvas, [reference, *(Patch(**style) for style in styles.values())])
    fit_to_cell(canvas)  # now, because the height that is left decides how many pairs fit
    n_shown, labels, size = _arrange(canvas, pairs, totals)
    shown = [*pairs[:n_shown], *totals]
    y = _GAP / 2
    for i, (pair, label) in enumerate(zip(shown, labels, strict=True)):
        y = _draw_pair(canvas, pair, label, y, size)
        if i + 1 == n_shown < len(pairs):
            more = f"and {len(pairs) - n_shown:,} more"
            _write(canvas, more, 0, y + 1, size, style="italic")
            y += 1 + _GAP
    # On the user's tall axes, a few bars stay bars and do not swell into slabs.
    lines = y if canvas.resizable else max(y, canvas.points[1] / (_LINE * size) / 1.6)
    ax.set_ylim(lines, 0)
    ax.set_xlim(*_limits(shown, canvas.points[0], size))
    if canvas.resizable:
        margins = 7 + (ax.get_title() + ax.get_xlabel()).count("\n")
        ax.figure.figure.set_figheight((y + margins) * _LINE * size / 72)


def _arrange(
    canvas: Canvas, pairs: Sequence[Pair], totals: Sequence[Pair]
) -> tuple[int, list[str], float]:
    """How many pairs to show, every label, and the font size.

    Where the height is fixed, the font shrinks first, then the labels, and then pairs go.
    """
    width, height = canvas.points
    most = min(len(pairs), _MOST_PAIRS)
    listed = (*pairs[:most], *totals)
    for size, most_lines in ((FONT_SIZE, 3), (8.0, 2), (_SMALLEST_FONT, 1)):
        beside = width - max(width_of(_rows(pair), size) for pair in listed) - size
        labels = fit_apart([pair.label for pair in listed], beside, most_lines, size)
        needed = np.array([label.count("\n") + 1 + 2 * _BAR + _GAP for label in labels])
        max_lines = np.inf if canvas.resizable else height / (_LINE * size)
        if needed.sum() + (1 + _GAP) * (most < len(pairs)) <= max_lines:
            return most, labels, size
    spare = max_lines - needed[most:].sum() - 1 - _GAP
    n_shown = min(most, max(1, int((needed[:most].cumsum() <= spare).sum())))
    return n_shown, labels[:n_shown] + labels[most:], size


def _draw_pair(canvas: Canvas, pair: Pair, label: str, y: float, size: float) -> float:
    y += label.count("\n") + 1
    _write(canvas, label, 0, y - 0.08, size)
    _write(canvas, _rows(pair), 1, y - 0.08, size, ha="right", alpha=0.7)
    styles: list[dict[str, Any]] = [{"color": REFERENCE}, {**pair.style, "label": None}]
    for value, caption, style in zip((pair.before, pair.after), pair.captions, styles, strict=True):
        length = value if np.isfinite(value) else 0.0
        canvas.ax.barh(y + _BAR / 2, length, height=0.85 * _BAR, **style)
        canvas.ax.annotate(
            caption,
            (max(length, 0), y + _BAR / 2),
            xytext=(3, 0),
            textcoords="offset points",
            va="center_baseline",
            in_layout=False,
            **literal(caption, size - 1),
        )
        y += _BAR
    return y + _GAP


def _write(canvas: Canvas, text: str, x: float, y: float, size: float, **style: Any) -> None:
    transform = canvas.ax.get_yaxis_transform()
    style = {"va": "bottom", "in_layout": False, **literal(text, size), **style}
    canvas.ax.text(x, y, text, transform=transform, **style)


def _rows(pair: Pair) -> str:
    return count(pair.n_rows, "row")


def _limits(pairs: Sequence[Pair], width: float, size: float) -> tuple[float, float]:
    """From zero (or below), to far enough that every caption ends inside the axes."""
    values = np.array([(pair.before, pair.after) for pair in pairs], dtype=float).ravel()
    values[~np.isfinite(values)] = 0
    low = values.min(initial=0)
    captions = np.array([width_of(text, size - 1) + 4 for p in pairs for text in p.captions])
    spans = (np.maximum(values, 0) - low) / np.maximum(1 - captions / width, 0.2)
    return low, low + (spans.max(initial=0) or 1.0)
