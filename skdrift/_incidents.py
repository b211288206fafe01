"""The plain records of a monitor's history. They know nothing of printing, drawing or storing."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime

from ._findings import Metrics, Record, Suspect
from .regions._region import Region

Moment = datetime | int | float  # the start of a period

KINDS = ("degraded", "unseen", "everywhere")
STATES = ("reference", "judged", "pending")


@dataclass(frozen=True, eq=False)
class PeriodRecord(Record):
    """One period's mean score, and the band that its mix of inputs leads one to expect."""

    start: Moment
    state: str
    n_labelled: int
    error: float
    expected: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Panel(Record):
    """The mean score in a region and the expected one, in ``periods[first:]``. NaN with no rows."""

    first: int = 0
    errors: tuple[float, ...] = ()
    expected: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Incident(Record):
    """One failure, however many periods it lasts.

    Attributes
    ----------
    region : region
        It prints in the user's own column names, and ``region.contains(X)`` selects its rows.
    kind : {"degraded", "unseen", "everywhere"}
        "unseen" is a place where the reference has next to no rows, such as a new category.
    began : datetime or number
        The start of its first period, as estimated. Later periods can still correct it.
    raised : datetime or number
        The start of the period whose rows raised it. Later periods never change it.
    ended : datetime, number or None
        The start of the first period in which the region was well again; None while it is open.
    error_before, error_after : float
        The region's mean score in the reference (NaN if it has no rows), and during the incident.
    n_rows : int
        The rows behind ``error_after``.
    measured_from : datetime, number or None
        ``error_after`` and ``metrics`` come from the periods since this one, which did not choose
        the region. None if there are none yet: they then come from those that did, and overstate.
    widened : datetime, number or None
        The last period in which it took in more rows.
    hotspot : region or None
        Of an incident that is everywhere, a region that got worse by more than the rest.
    spills : bool
        Whether the rows outside the region got worse with it, though by less.
    metrics : mapping
        As a finding's, from the last 30 of the periods behind ``error_after``.
    suspects : tuple of suspects
        The inputs that seem to have broken, the most harmful first, as a result's.
    """

    region: Region
    kind: str
    began: Moment
    raised: Moment
    ended: Moment | None
    error_before: float
    error_after: float
    n_rows: int
    measured_from: Moment | None = None
    widened: Moment | None = None
    hotspot: Region | None = None
    spills: bool = False
    metrics: Metrics = field(default=Metrics(), repr=False)
    suspects: tuple[Suspect, ...] = ()
    _share: float = field(default=1.0, repr=False)  # of the rows, while it lasted
    _panel: Panel = field(default=Panel(), repr=False)


def panel(incident: Incident) -> Panel:
    """What the timeline draws of an incident, which is no part of its public face."""
    return incident._panel


def share_of_rows(incident: Incident) -> float:
    return incident._share


@dataclass(frozen=True, eq=False)
class HistoryRecord(Record):
    """Everything that a monitor has seen. ``History`` is its public face."""

    incidents: tuple[Incident, ...]  # in the order in which they were raised
    periods: tuple[PeriodRecord, ...]  # the reference's, then the log's
    notes: tuple[str, ...]
    doubt: str | None  # why finding nothing would mean nothing
    period: str  # "hour", "day", "week", "month" or "period"
    score_name: str
    alpha: float
    horizon: int
    tolerance: float

    @property
    def status(self) -> str:
        if any(incident.ended is None for incident in self.incidents):
            return "worse"
        return "inconclusive" if self.doubt else "no_evidence"
