"""The plain records of a scan. They know nothing of printing, drawing or storing."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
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
class Metric(Record):
    """One metric in the calibration set and in the batch. NaN where it is not defined.

    Attributes
    ----------
    before, after : float
        Its plain value in each set.
    change : float
        ``after - before``, less what a search for the region is expected to have added to that.
    low, high : float
        An approximate 95% interval for the difference, which allows for units and for a search.
    """

    before: float
    after: float
    change: float
    low: float
    high: float


class Metrics(Mapping[str, Metric]):
    """Metrics by name. It cannot be changed."""

    def __init__(self, metrics: Mapping[str, Metric] | None = None) -> None:
        self._metrics = dict(metrics or {})

    def __getitem__(self, name: str) -> Metric:
        if name not in self._metrics:
            raise KeyError(f"There is no {name!r} here. The metrics are: {list(self) or 'none'}.")
        return self._metrics[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._metrics)

    def __len__(self) -> int:
        return len(self._metrics)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return repr(self._metrics)


@dataclass(frozen=True, eq=False)
class Details(Record):
    unadjusted_pvalue: float = np.nan  # a group's, before the correction for their number
    histogram: Histogram | None = None
    at_floor: bool = False  # the p-value is the least that its permutations could give
    rise: Metric | None = None  # of the mean score
    signed: Histogram | None = None  # of prediction less truth
    learnable: float = np.nan  # the share of the added squared error that a correction can remove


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
    metrics : mapping
        From a name such as "bias" to its ``before``, ``after``, ``change``, ``low`` and ``high``.
        Empty where there are only scores.
    """

    region: Region
    kind: str | None
    pvalue: float
    n_calibration: int
    n_batch: int
    error_before: float
    error_after: float
    _details: Details = field(default=Details(), repr=False)
    metrics: Metrics = field(default=Metrics(), repr=False)


def details(finding: Finding) -> Details:
    """What the views need of a finding, and is no part of its public face."""
    return finding._details


@dataclass(frozen=True, eq=False)
class Shares(Record):
    """The share of each set's rows in some bins or levels of a column."""

    labels: tuple[str, ...]
    before: tuple[float, ...]
    after: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Suspect(Record):
    """An input that seems to have broken, and to have done harm.

    Attributes
    ----------
    column : name, or position in an array
    change : str
        What happened to it, as in "is 7 in 100% of rows, and was in 42%".
    error_share : float
        The share of the rise in mean error that it accounts for, from 0 to 1.
    pvalue : float
        Against a column that is unchanged or harmless. Approximate, and adjusted for the columns.
    """

    column: Hashable
    change: str
    error_share: float
    pvalue: float
    _shares: Shares | None = field(default=None, repr=False)


def shares(suspect: Suspect) -> Shares | None:
    """A suspect's values before and after, for the plot."""
    return suspect._shares


@dataclass(frozen=True, eq=False)
class Decomposition(Record):
    """The change in mean error, in three parts that sum to it.

    Attributes
    ----------
    same_inputs : float
        From rows like the calibration set's that now do worse. A broken input counts here.
    mix : float
        From more rows where the model was always weak, or fewer where it was strong.
    unseen : float
        From rows in places that the calibration set did not cover.
    columns : tuple
        The columns along which the mix got harder, the most telling first.
    moves : tuple of str
        For each of them, how.
    """

    same_inputs: float
    mix: float
    unseen: float
    columns: tuple[Hashable, ...] = ()
    moves: tuple[str, ...] = ()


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
    suspects: tuple[Suspect, ...] = ()
    decomposition: Decomposition | None = None
    harder_mix: bool = False  # the mean error rose beyond chance, and the mix of inputs explains it

    def __post_init__(self) -> None:
        for name in ("findings", "groups", "notes", "suspects"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    @property
    def status(self) -> str:
        if self.alpha is None:
            return "untested"
        if self.findings or self.suspects or self.overall.kind is not None:
            return "worse"
        if self.harder_mix and self.conclusive:
            return "harder_mix"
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
