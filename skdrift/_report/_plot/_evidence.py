"""How sure a result is: a scan's statistic against its null, and groups against the FDR line."""

from __future__ import annotations

import numpy as np

from ..._findings import Finding, ScanRecord, details
from ..._formatting import count
from ._canvas import FLAGGED, FONT_SIZE, PLAIN, REFERENCE, Canvas
from ._labels import fit_apart, label_axes, legend_below, literal

_MOST_NAMED = 25
_BEYOND_THE_LINE = 100  # the scale goes no further: a p-value of 1e-200 would flatten the rest


def null_of(result: ScanRecord) -> np.ndarray:
    """The permuted statistics that can be drawn; none if the observed one cannot be."""
    trace = result.trace
    if trace is None or not np.isfinite(trace.observed):
        return np.empty(0)
    null = np.array(trace.null)
    return null[np.isfinite(null)]


def tested_groups(result: ScanRecord) -> list[Finding]:
    """The groups that have a p-value, the smallest first."""
    tested = (group for group in result.groups if not np.isnan(details(group).unadjusted_pvalue))
    return sorted(tested, key=lambda group: details(group).unadjusted_pvalue)


def draw_null(canvas: Canvas, result: ScanRecord) -> None:
    """The best statistic of the real search among those of the shuffled ones."""
    from matplotlib.ticker import MaxNLocator

    ax, trace, null = canvas.ax, result.trace, null_of(result)
    assert trace is not None
    counts, edges = np.histogram(null, bins=int(np.clip(np.sqrt(len(null)), 5, 25)))
    ax.stairs(counts, edges, fill=True, color=REFERENCE, label="shuffled rows")
    stands_out = any(finding.kind in ("degraded", "hard") for finding in result.findings)
    colour = FLAGGED if stands_out else PLAIN
    ax.axvline(trace.observed, color=colour, linewidth=2, label="this batch")
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    title = f"{trace.n_as_strong:,} of {count(len(trace.null), 'shuffle')} gave a region as strong"
    label_axes(canvas, title, "strength of the best region (scan statistic)", "shuffles")
    legend_below(canvas)


def draw_groups(canvas: Canvas, result: ScanRecord) -> None:
    """Each group's own p-value, in order, against the line of the correction."""
    from matplotlib.ticker import MaxNLocator

    ax, groups = canvas.ax, tested_groups(result)
    assert result.alpha is not None
    n = len(groups)
    ranks = np.arange(1, n + 1)
    slope = result.alpha / n / ((1 / ranks).sum() if result.correction == "by" else 1)
    pvalues = np.array([details(group).unadjusted_pvalue for group in groups])
    decades = _decades(np.clip(pvalues[0], slope / _BEYOND_THE_LINE, slope))
    floor = decades[-1]
    flagged = np.array([group.kind is not None for group in groups])
    column, names = _names(canvas, groups)

    size = 5.5 if n <= 50 else 3.0
    for rows, label, edge, face in (
        (flagged, "flagged", FLAGGED, FLAGGED),
        (~flagged, "not flagged", PLAIN, "none"),
    ):
        if rows.any():
            x = np.maximum(pvalues[rows], floor)
            ax.plot(
                x, ranks[rows], "o", ms=size, mec=edge, mfc=face, label=label, rasterized=n > 500
            )
    # The limit at each rank: a staircase for a few groups, and a curve for many.
    steps = np.unique(np.geomspace(1, n, 300).round()) if n > _MOST_NAMED else ranks
    ax.plot(
        slope * np.append(steps, n),
        np.append(steps - 0.5, n + 0.5),
        drawstyle="steps-pre" if n <= _MOST_NAMED else "default",
        color="#777777",
        linewidth=1.2,
        label=f"FDR line at {result.alpha:g}",
    )

    ax.set_xscale("log")
    ticks = [f"{'≤' * bool(pvalues[0] < p == floor)}{p:g}" for p in decades]
    ax.set_xticks(decades, ticks)
    ax.minorticks_off()
    ax.set_xlim(floor**1.06, floor**-0.04)
    ax.set_ylim(n + 0.5 + n / 50, 0.5 - n / 50)
    title = f"{flagged.sum():,} of {count(n, 'tested group')} flagged"
    label_axes(canvas, title, "p-value before adjustment", column)
    if names:
        ax.set_yticks(ranks, names, **literal("".join(names), FONT_SIZE - 1))
    else:
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    legend_below(canvas)


def _names(canvas: Canvas, groups: list[Finding]) -> tuple[str, list[str]]:
    """A label for the axis and one for each group, making room for them if that is allowed."""
    n, (width, height) = len(groups), canvas.points
    line = 1.3 * (FONT_SIZE - 1)
    most_lines = _MOST_NAMED // n if canvas.resizable else int(0.9 * height / n / line)
    if n > _MOST_NAMED or not most_lines:
        return "groups, in order", []
    names = [str(group.region) for group in groups]
    column, equals, _ = names[0].partition(" = ")
    if equals and all(name.startswith(column + equals) and " and " not in name for name in names):
        names = [name.removeprefix(column + equals) for name in names]
    else:
        column = ""
    names = fit_apart(names, 0.48 * width, min(most_lines, 3), FONT_SIZE - 1)
    if canvas.resizable:
        n_lines = max(name.count("\n") for name in names) + 1
        canvas.ax.figure.figure.set_figheight(max(2.6, 1.4 + n * (n_lines + 0.5) * line / 72))
    return column, names


def _decades(lowest: float) -> np.ndarray:
    """At most four evenly spaced powers of ten, from 1 to ``lowest`` or below."""
    n_decades = max(1, int(np.ceil(-np.log10(max(lowest, 1e-300)))))
    step = -(-n_decades // 3)
    return 10.0 ** -np.arange(0, n_decades + step, step)
