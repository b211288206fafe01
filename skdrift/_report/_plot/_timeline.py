"""A history's timeline: the error by period, and a small panel for each incident's region."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._incidents import HistoryRecord, Incident, Moment, panel
from ._canvas import FLAGGED, FONT_SIZE, PLAIN, REFERENCE, Canvas, Display, canvas_for
from ._labels import fit, label_axes, literal
from ._layout import fit_to_cell
from ._svg import as_svg

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH, _MAIN, _PANEL = 8.6, 3.0, 1.3  # inches
_MOST_PANELS = 6
_FEW_PERIODS = 80  # each gets a dot
_PAST = "#777777"


def plot_timeline(history: HistoryRecord, ax: Axes | None) -> Display:
    canvas = canvas_for(ax)
    if ax is None:
        figure = canvas.ax.figure.figure
        figure.clear()
        return Display(_draw(history, figure))
    _whole(history, canvas)
    _time_axis(history, ax)
    fit_to_cell(canvas)
    return Display(ax)


def timeline_svg(history: HistoryRecord) -> bytes:
    return as_svg(lambda figure: _draw(history, figure))


def _draw(history: HistoryRecord, figure: Figure) -> Axes:
    local = [(at, i) for at, i in enumerate(history.incidents) if i.kind != "everywhere"]
    # If not all of them fit, the open ones matter most, and then the latest.
    local.sort(key=lambda pair: (pair[1].ended is not None, -pair[0]))
    shown = sorted(local[:_MOST_PANELS], key=lambda pair: pair[0])
    figure.set_size_inches(_WIDTH, _MAIN + _PANEL * len(shown))
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.06)
    heights = [2.3] + [1.0] * len(shown)
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    _whole(history, Canvas(axes[0], resizable=True))
    for ax, (position, incident) in zip(axes[1:], shown, strict=True):
        _region(history, position, incident, ax)
    _time_axis(history, axes[-1])
    return axes[0]


def _whole(history: HistoryRecord, canvas: Canvas) -> None:
    from matplotlib.patches import Patch

    ax, periods = canvas.ax, history.periods
    x = _positions(history)
    state = np.array([period.state for period in periods])
    error, low, high = (
        np.array([getattr(p, k) for p in periods]) for k in ("error", "low", "high")
    )
    band = ax.fill_between(*_broken(x, low, high), color=REFERENCE, alpha=0.45, linewidth=0)
    band.set_label("usual band")
    handles: list[Any] = [band]
    for name, colour in (("reference", _PAST), ("judged", PLAIN)):
        if (chosen := state == name).any():
            handles += _line(ax, x, np.where(chosen, error, np.nan), colour, name)
    if (waiting := (state == "pending") & ~np.isnan(error)).any():
        style: dict[str, Any] = {"markersize": 3.5, "fillstyle": "none", "color": _PAST}
        handles += ax.plot(x[waiting], error[waiting], "o", label="pending", **style)
    ends: list[float] = []  # of the label on each row, so that two do not cover each other
    for position, incident in enumerate(history.incidents):
        left = _shade(history, incident, ax)
        row = next((i for i, end in enumerate(ends) if end < left), len(ends))
        ends[row : row + 1] = [left + (x[-1] - x[0]) / 40]
        ax.annotate(
            str(position),
            (left, 1),
            (2, -2 - row * FONT_SIZE),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            va="top",
            color=FLAGGED,
            fontsize=FONT_SIZE - 1,
        )
    if history.incidents:
        handles.append(Patch(color=FLAGGED, alpha=0.2, linewidth=0, label="incident"))
    label_axes(canvas, y=f"mean {history.score_name}")
    _from_zero(ax)
    ax.legend(
        handles=handles,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=len(handles) if canvas.points[0] > 330 else 3,
        frameon=False,
        fontsize=FONT_SIZE - 0.5,
        handlelength=1.3,
        columnspacing=1.2,
        borderaxespad=0,
    )


def _region(history: HistoryRecord, position: int, incident: Incident, ax: Axes) -> None:
    drawn = panel(incident)
    span = slice(drawn.first, drawn.first + len(drawn.errors))
    x, errors = _positions(history)[span], np.array(drawn.errors)
    present = ~np.isnan(errors)
    ax.plot(*_broken(x[present], np.array(drawn.expected)[present]), color=REFERENCE, linewidth=1.4)
    _line(ax, x[present], errors[present], PLAIN, None)
    _shade(history, incident, ax)
    ax.axvline(_number(incident.raised), color=FLAGGED, linewidth=0.9, linestyle=":")
    label_axes(Canvas(ax))
    title = f"{position}  {incident.region}"
    ax.set_title(fit(title, 0.88 * 72 * _WIDTH, 1), loc="left", pad=3, **literal(title))
    _from_zero(ax)


def _line(ax: Axes, x: np.ndarray, y: np.ndarray, colour: str, label: str | None) -> list[Any]:
    x, y = _broken(x, y)
    gaps = np.pad(np.isnan(y), 1, constant_values=True)
    dots = (gaps[:-2] & gaps[2:]) | (len(x) <= _FEW_PERIODS)  # a lone period makes no line
    style: dict[str, Any] = {"marker": ".", "markersize": 3.5, "markevery": dots.tolist()}
    return ax.plot(x, y, color=colour, linewidth=1.0, label=label, **(style if len(x) else {}))


def _broken(x: np.ndarray, *series: np.ndarray) -> tuple[Any, ...]:
    """With a break at each long gap in time, across which nothing is known."""
    steps = np.diff(x)
    gaps = np.flatnonzero(steps > 4.5 * np.median(steps)) + 1 if len(steps) else np.zeros(0, int)
    return np.insert(x, gaps, x[gaps]), *(np.insert(y, gaps, np.nan) for y in series)


def _shade(history: HistoryRecord, incident: Incident, ax: Axes) -> float:
    """Shade from just before its first period, and return where that is."""
    x = _positions(history)
    half = np.median(np.diff(x)) / 2 if len(x) > 1 else 0.5
    left = _number(incident.began) - half
    right = x.max() + half if incident.ended is None else _number(incident.ended) - half
    ax.axvspan(left, right, color=FLAGGED, alpha=0.13, linewidth=0)
    return float(left)


def _from_zero(ax: Axes) -> None:
    if ax.dataLim.y0 >= 0:
        ax.set_ylim(bottom=0)
    ax.margins(x=0.01)


def _time_axis(history: HistoryRecord, ax: Axes) -> None:
    from matplotlib import dates

    if isinstance(first := history.periods[0].start, datetime):
        locator = dates.AutoDateLocator(first.tzinfo, minticks=4, maxticks=13)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, first.tzinfo))
    else:
        ax.set_xlabel("start of the period", fontsize=FONT_SIZE)


def _positions(history: HistoryRecord) -> np.ndarray:
    return _number([period.start for period in history.periods])


def _number(moments: Moment | list[Moment]) -> Any:
    from matplotlib import dates

    first = moments[0] if isinstance(moments, list) else moments
    return dates.date2num(moments) if isinstance(first, datetime) else np.asarray(moments, float)
