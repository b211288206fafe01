"""The two error distributions of a region, in a size that does not depend on its rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_MOST_BINS = 24  # more show more shape, but every finding stores its counts
_TAIL = 0.02  # of each set may lie beyond either end, so that an outlier cannot flatten the rest


@dataclass(frozen=True)
class Histogram:
    """Counts on shared bins. The first count is below every edge and the last above every edge."""

    edges: tuple[float, ...]
    before: tuple[int, ...]
    after: tuple[int, ...]


def histogram(before: np.ndarray, after: np.ndarray) -> Histogram | None:
    """Count calibration and batch scores in bins of a round width; None if there are none."""
    present = [np.asarray(scores, dtype=float) for scores in (before, after) if len(scores)]
    if not present:
        return None
    ends = np.array([np.quantile(s, [_TAIL, 1 - _TAIL], method="nearest") for s in present])
    low, high = ends.min(), ends.max()
    if low == high:
        low, high = min(s.min() for s in present), max(s.max() for s in present)
    n_bins = int(np.clip(np.sqrt(max(map(len, present))), 6, _MOST_BINS))
    whole = all((scores == np.round(scores)).all() for scores in present)
    with np.errstate(all="ignore"):
        edges = _edges(low, high, n_bins, whole)
    if len(edges) < 2 or not np.isfinite(edges).all():
        return None
    counts = [
        np.bincount(np.searchsorted(edges, scores, side="right"), minlength=len(edges) + 1)
        for scores in (before, after)
    ]
    return Histogram(tuple(edges.tolist()), tuple(counts[0].tolist()), tuple(counts[1].tolist()))


def _edges(low: float, high: float, n_bins: int, whole: bool) -> np.ndarray:
    least = max((high - low) / n_bins, 1e-9 * max(abs(low), abs(high)), 1.0 if whole else 1e-300)
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least))
    if not np.isfinite(steps).all():
        return np.empty(0)
    step = steps[np.searchsorted(steps, least * (1 - 1e-9))]
    edges = np.arange(np.floor(low / step), np.floor(high / step) + 2) * step
    if whole and step == 1:
        return edges - 0.5  # a bar for each value, centred on it
    return np.array([float(f"{edge:.12g}") for edge in edges])
