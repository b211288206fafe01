"""The records that a result is made of."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from .regions._region import Everything, Region


class Record:
    """Equality by value for a dataclass, where "not tested" (NaN) equals "not tested"."""

    def _values(self: Any) -> tuple[Any, ...]:
        return tuple(_without_nan(getattr(self, item.name)) for item in fields(self))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())


def _without_nan(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_without_nan, value))
    return None if isinstance(value, float) and np.isnan(value) else value


@dataclass(frozen=True, eq=False)
class Finding(Record):
    """How the model did in one region.

    Attributes
    ----------
    region : region
        It prints in the user's own column names, and ``region.contains(X)`` selects its rows.
    kind : {"degraded", "unseen", "everywhere", "hard"} or None
        What was found there; None if nothing was.
    pvalue : float
        Adjusted for the search, or for the number of groups. NaN if nothing was tested.
    n_calibration, n_batch : int
        The region's rows in each set.
    error_before, error_after : float
        Their mean scores, in the calibration set and in the batch. NaN where there are no rows.
    """

    region: Region
    kind: str | None
    pvalue: float
    n_calibration: int
    n_batch: int
    error_before: float
    error_after: float
    _raw_pvalue: float = field(default=np.nan, repr=False)  # a group's, before the correction
    _histogram: Histogram | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class ScanTrace(Record):
    """The scan's statistic, and the same on each permutation."""

    observed: float
    null: tuple[float, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "observed", float(self.observed))
        object.__setattr__(self, "null", tuple(map(float, self.null)))

    @property
    def n_as_strong(self) -> int:
        return sum(value >= self.observed for value in self.null)


def measure(
    region: Region,
    kind: str | None,
    pvalue: float,
    before: np.ndarray,
    after: np.ndarray,
    raw_pvalue: float = np.nan,
) -> Finding:
    """A finding from the calibration scores and the batch scores in a region."""
    means = [float(scores.mean()) if len(scores) else np.nan for scores in (before, after)]
    # Unflagged groups can number thousands, and nobody asks to see their distributions.
    drawn = kind is not None or isinstance(region, Everything)
    return Finding(
        region,
        kind,
        float(pvalue),
        n_calibration=len(before),
        n_batch=len(after),
        error_before=means[0],
        error_after=means[1],
        _raw_pvalue=float(raw_pvalue),
        _histogram=histogram(before, after) if drawn else None,
    )


_MOST_BINS = 24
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
