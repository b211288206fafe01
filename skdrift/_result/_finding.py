"""The records that a result is made of."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..regions._region import Everything, Region
from ._histogram import Histogram, histogram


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
