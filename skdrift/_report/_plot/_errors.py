"""A result's errors: their means by region, and their distributions in one region."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._findings import Finding, ScanRecord, details
from ..._formatting import count
from .._summary import headline, totals, unflagged
from ._bars import Pair, draw_pairs
from ._canvas import FLAGGED, PLAIN, REFERENCE, Canvas
from ._labels import label_axes, legend_below, tick_text


def draw_errors(canvas: Canvas, result: ScanRecord) -> None:
    """The mean error before and after, in each finding, in the rest and in all rows."""
    found = {"color": FLAGGED, "label": "batch, " + ("flagged" if result.alpha else "worst found")}
    other = {"color": PLAIN, "label": "batch"}

    def pair(finding: Finding, name: str = "") -> Pair:
        return Pair(
            name or str(finding.region),
            finding.n_batch,
            finding.error_before,
            finding.error_after,
            found if finding.kind or (name and result.overall.kind == "everywhere") else other,
            absent="no rows",
        )

    hotspot = [  # it is described, and not flagged
        replace(pair(spot), label=f"hotspot: {spot.region}") for spot in [result.hotspot] if spot
    ]
    listed = result.findings or unflagged(result)
    draw_pairs(
        canvas,
        [*hotspot, *map(pair, listed)],
        [pair(finding, name) for name, finding in totals(result)],
        title=headline(result)[1].rstrip(".").replace("`", ""),
        x_label=f"mean {result.score_name}",
        before_label="calibration",
    )


def draw_distributions(
    canvas: Canvas, result: ScanRecord, finding: Finding, is_signed: bool = False
) -> None:
    """The histograms of a region's scores, or signed errors, in calibration and in the batch."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    ax, histogram = canvas.ax, details(finding).signed if is_signed else details(finding).histogram
    assert histogram is not None
    edges = np.array(histogram.edges)
    step = edges[1] - edges[0]
    counts = np.array([histogram.before, histogram.after])
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    colour = FLAGGED if finding.kind else PLAIN
    sides: tuple[tuple[str, int, dict[str, Any]], ...] = (
        ("calibration", finding.n_calibration, {"fill": True, "color": REFERENCE}),
        ("batch", finding.n_batch, {"fill": False, "color": colour, "linewidth": 1.8}),
    )
    # Scores beyond the bins get a bar of their own, set apart from the scale.
    apart = max(step, (edges[-1] - edges[0]) / 8)
    tails = {}
    if counts[:, 0].any():
        tails[0] = (edges[0] - apart - step / 2, "lower")
    if counts[:, -1].any():
        tails[-1] = (edges[-1] + apart + step / 2, "higher")
    for (name, n_rows, style), heights in zip(sides, shares, strict=True):
        ax.stairs(heights[1:-1], edges, label=f"{name} ({count(n_rows, 'row')})", **style)
        for end, (centre, _) in tails.items():
            ax.stairs([heights[end]], [centre - step / 2, centre + step / 2], **style)
    whole = step == 1 and edges[0] % 1 == 0.5
    locator = MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole)
    ticks = np.array(locator.tick_values(edges[0], edges[-1]))
    ticks = ticks[(edges[0] - step / 100 <= ticks) & (ticks <= edges[-1] + step / 100)]
    ax.set_xticks(
        [*ticks, *(centre for centre, _ in tails.values())],
        [*map(tick_text, ticks), *(text for _, text in tails.values())],
    )
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if is_signed and edges[0] <= 0 <= edges[-1]:
        ax.axvline(0, color="0.3", linewidth=0.8, linestyle=":")
    name = "prediction less truth (above 0 is too high)" if is_signed else result.score_name
    label_axes(canvas, str(finding.region), name, "share of rows")
    legend_below(canvas)
