"""The immutable result of a scan."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..regions._region import Region


@dataclass(frozen=True)
class Finding:
    """How the model did in one region."""

    region: Region
    kind: str | None
    pvalue: float
    n_calibration: int
    n_batch: int
    error_before: float
    error_after: float


@dataclass(frozen=True)
class ScanTrace:
    """The scan's statistic, and the same on each permutation."""

    observed: float
    null: tuple[float, ...]


@dataclass(frozen=True)
class Result:
    """What a scan found."""

    findings: tuple[Finding, ...]
    overall: Finding
    groups: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    _rest: Finding | None = None  # the rows outside every finding
    _method: str = "local"  # "local", "global" or "groups"
    _alpha: float | None = None
    _score_name: str = "score"
    _trace: ScanTrace | None = None
    _correction: str | None = None  # "bh" or "by"
    _conclusive: bool = True  # False if the data could not have shown a change


def measure(
    region: Region, kind: str | None, pvalue: float, before: np.ndarray, after: np.ndarray
) -> Finding:
    """A finding from the calibration scores and the batch scores in a region."""
    means = [float(scores.mean()) if len(scores) else np.nan for scores in (before, after)]
    return Finding(region, kind, float(pvalue), len(before), len(after), means[0], means[1])
