"""The JSON format of a history, which docs/monitor.md describes.

Version 1 is a promise: every later release must open these files. A change of meaning, or a new
key that a reader cannot do without, needs a new version and a reader for each older one.
"""

from __future__ import annotations

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from .._incidents import (
    KINDS,
    STATES,
    HistoryRecord,
    Incident,
    Moment,
    Panel,
    PeriodRecord,
    panel,
    share_of_rows,
)
from ..regions._region import Region
from ..regions._union import Union
from ._diagnosis_json import read_metrics, read_suspects, write_metrics, write_suspects
from ._document import read_document, write_document
from ._fields import Field, write_number
from ._region_json import read_region, write_region

VERSION = 1

_PERIODS = ("hour", "day", "week", "month", "period")
_OF_A_PERIOD = ("error", "expected", "low", "high")
_TIMES = ("began", "raised", "ended", "measured_from", "widened")


def as_json(history: HistoryRecord) -> str:
    zone = getattr(history.periods[0].start, "tzinfo", None)
    content = {
        "status": history.status,
        "score": history.score_name,
        "period": history.period,
        "time_zone": getattr(zone, "key", None),
        "alpha": history.alpha,
        "horizon": history.horizon,
        "tolerance": history.tolerance,
        "doubt": history.doubt,
        "notes": list(history.notes),
        "incidents": [_write_incident(incident) for incident in history.incidents],
        "periods": [_write_period(period) for period in history.periods],
    }
    return write_document("history", VERSION, content)


def from_json(source: Any) -> HistoryRecord:
    return read_document(source, "history", VERSION, _read_history)


def _read_history(top: Field) -> HistoryRecord:
    zone = _read_zone(top["time_zone"])
    periods = tuple(_read_period(field, zone) for field in top["periods"].items())
    forms = {(isinstance(p.start, datetime), bool(getattr(p.start, "tzinfo", 0))) for p in periods}
    if len(forms) != 1:
        top["periods"].refuse("one or more periods whose starts have the same form")
    return HistoryRecord(
        tuple(_read_incident(field, zone, periods) for field in top["incidents"].items()),
        periods,
        top["notes"].texts(),
        None if top["doubt"].is_null else top["doubt"].text(),
        top["period"].choice(_PERIODS),
        top["score"].text(),
        top["alpha"].finite(0, 1),
        top["horizon"].count(),
        top["tolerance"].finite(0),
    )


def _write_period(period: PeriodRecord) -> dict[str, Any]:
    return {
        "start": _write_moment(period.start),
        "state": period.state,
        "n_labelled": period.n_labelled,
        **{key: write_number(getattr(period, key)) for key in _OF_A_PERIOD},
    }


def _read_period(field: Field, zone: ZoneInfo | None) -> PeriodRecord:
    return PeriodRecord(
        _read_moment(field["start"], zone),
        field["state"].choice(STATES),
        field["n_labelled"].count(),
        *(field[key].number() for key in _OF_A_PERIOD),
    )


def _write_incident(incident: Incident) -> dict[str, Any]:
    drawn = panel(incident)
    return {
        "region": _write_region(incident.region),
        "kind": incident.kind,
        **{key: _write_moment(getattr(incident, key)) for key in _TIMES},
        "error_before": write_number(incident.error_before),
        "error_after": write_number(incident.error_after),
        "n_rows": incident.n_rows,
        "share_of_rows": share_of_rows(incident),
        "hotspot": incident.hotspot and _write_region(incident.hotspot),
        "spills": incident.spills,
        "metrics": write_metrics(incident.metrics),
        "suspects": write_suspects(incident.suspects),
        "panel": {
            "first": drawn.first,
            "errors": list(map(write_number, drawn.errors)),
            "expected": list(map(write_number, drawn.expected)),
        },
    }


def _read_incident(
    field: Field, zone: ZoneInfo | None, periods: tuple[PeriodRecord, ...]
) -> Incident:
    starts = {_write_moment(period.start): period.start for period in periods}
    times: dict[str, Any] = {}
    for key in _TIMES:
        absent = field[key].is_null and key not in ("began", "raised")
        times[key] = None if absent else _read_moment(field[key], zone)
        if not absent and _write_moment(times[key]) not in starts:
            field[key].refuse("the start of one of the periods")
    first = field["panel"]["first"].count()
    errors = tuple(item.number() for item in field["panel"]["errors"].items())
    expected = tuple(item.number() for item in field["panel"]["expected"].items(len(errors)))
    if first + len(errors) > len(periods):
        field["panel"]["first"].refuse("a position that leaves the panel among the periods")
    return Incident(
        region=_read_region(field["region"]),
        kind=field["kind"].choice(KINDS),
        error_before=field["error_before"].number(),
        error_after=field["error_after"].number(),
        n_rows=field["n_rows"].count(),
        hotspot=None if field["hotspot"].is_null else _read_region(field["hotspot"]),
        spills=field.optional("spills", False).flag(),
        metrics=read_metrics(field.optional("metrics", {})),
        suspects=read_suspects(field.optional("suspects", [])),
        _share=field["share_of_rows"].finite(0, 1),
        _panel=Panel(first, errors, expected),
        **times,
    )


def _write_region(region: Region) -> dict[str, Any]:
    if not isinstance(region, Union):
        return write_region(region)
    parts = [write_region(part) for part in region.parts]
    return {"type": "union", "description": str(region), "parts": parts}


def _read_region(field: Field) -> Region:
    if field["type"].value != "union":
        return read_region(field)
    if not field["parts"].items():
        field["parts"].refuse("one or more regions")
    return Union(tuple(map(read_region, field["parts"].items())))


def _write_moment(moment: Moment | None) -> Any:
    return moment.isoformat() if isinstance(moment, datetime) else moment


def _read_moment(field: Field, zone: ZoneInfo | None) -> Moment:
    if not isinstance(field.value, str):
        return field.value if type(field.value) is int else field.finite()
    try:
        moment = datetime.fromisoformat(field.value)
        return moment.astimezone(zone) if zone and moment.tzinfo else moment
    except (ValueError, OverflowError):
        field.refuse("a number, or a date and time in ISO 8601")


def _read_zone(field: Field) -> ZoneInfo | None:
    """A zone that this machine does not know leaves the offsets, which are the same moments."""
    key = None if field.is_null else field.text()
    try:
        return ZoneInfo(key) if key else None
    except (KeyError, ValueError, OSError):
        return None
