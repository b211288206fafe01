"""Axes to draw on, the colours, and what a plot returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's vermilion and blue, with a grey light enough to differ from both in any vision.
FLAGGED = "#d55e00"
PLAIN = "#0072b2"
REFERENCE = "#bbbbbb"

FONT_SIZE = 9.5
WIDTH = 6.4  # inches


@dataclass(frozen=True, repr=False)
class Display:
    """A drawn plot.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    """

    ax_: Axes

    @property
    def figure_(self) -> Figure:
        return self.ax_.figure.figure  # of a subfigure, the figure that can be saved

    def __repr__(self) -> str:
        return "<Display with ax_ and figure_>"


@dataclass(frozen=True)
class Canvas:
    """Axes, and whether their figure is ours to resize."""

    ax: Axes
    resizable: bool = False

    @property
    def points(self) -> tuple[float, float]:
        """The width and height of the axes."""
        box, per_pixel = self.ax.bbox, 72 / self.ax.figure.dpi
        return box.width * per_pixel, box.height * per_pixel


def canvas_for(ax: Axes | None) -> Canvas:
    """The user's axes, or new ones that pyplot will show."""
    try:
        from matplotlib.axes import Axes
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with `pip install matplotlib`."
        ) from error
    if ax is None:
        from matplotlib import pyplot

        return fill(pyplot.figure(figsize=(WIDTH, 4.0)))
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, or None; got {type(ax).__name__}.")
    return Canvas(ax)


def fill(figure: Figure) -> Canvas:
    """One pair of axes over the whole of an empty figure."""
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.08)
    return Canvas(figure.add_subplot(), resizable=True)
