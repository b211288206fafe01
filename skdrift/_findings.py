"""The plain records of a scan. They know nothing of printing, drawing or storing."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ._stats.histogram import Histogram, histogram
from .regions._region import Everything, Region

# Tests of ranks can miss a few huge errors. A lower bar would remark on chance in small batches.
_NOTABLE_RISE = 0.2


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
class Details(Record):
    unadjusted_pvalue: float = np.nan  # a group's, before the correction for their number
    histogram: Histogram | None = None
    at_floor: bool = False  # the p-value is the least that its permutations could give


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
    _details: Details = field(default=Details(), repr=False)


def details(finding: Finding) -> Details:
    """What the views need of a finding, and is no part of its public face."""
    return finding._details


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


@dataclass(frozen=True, eq=False)
class ScanRecord(Record):
    """Everything that one scan found. ``Result`` is its public face."""

    findings: tuple[Finding, ...]
    overall: Finding
    groups: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    rest: Finding | None = None  # the rows outside every finding
    method: str = "local"  # "local", "global" or "groups"
    alpha: float | None = None
    score_name: str = "score"
    trace: ScanTrace | None = None
    correction: str | None = None  # "bh" or "by"
    conclusive: bool = True  # False if the data could not have shown a change
    tolerance: float = 0.0
    hotspot: Finding | None = None

    def __post_init__(self) -> None:
        for name in ("findings", "groups", "notes"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    @property
    def status(self) -> str:
        if self.alpha is None:
            return "untested"
        if self.findings or self.overall.kind is not None:
            return "worse"
        return "no_evidence" if self.conclusive else "inconclusive"


def added_error(finding: Finding, overall: Finding) -> float:
    """The sum over a region's batch rows; in a new place, beyond calibration's overall mean."""
    reference = overall if finding.kind == "unseen" or not finding.n_calibration else finding
    return finding.n_batch * (finding.error_after - reference.error_before)


def mean_jumped(finding: Finding, tolerance: float) -> bool:
    """Whether the mean error rose by too much to pass over, whatever the test said."""
    rise = finding.error_after - finding.error_before
    return rise > max(_NOTABLE_RISE, tolerance) * abs(finding.error_before)


def measure(
    region: Region,
    kind: str | None,
    pvalue: float,
    before: np.ndarray,
    after: np.ndarray,
    raw_pvalue: float = np.nan,
    at_floor: bool = False,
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
        _details=Details(float(raw_pvalue), histogram(before, after) if drawn else None, at_floor),
    )
