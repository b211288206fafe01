"""The JSON format of a result, which docs/formats.md describes.

Version 1 is a promise: every later release must open these files. A change of meaning, or a new
key that a reader cannot do without, needs a new version and a reader for each older one.
"""

from __future__ import annotations

from typing import Any

from .._findings import Details, Finding, ScanRecord, ScanTrace, details
from ..regions._region import Everything, Region
from ._diagnosis_json import (
    read_decomposition,
    read_histogram,
    read_metric,
    read_metrics,
    read_suspects,
    write_decomposition,
    write_histogram,
    write_metric,
    write_metrics,
    write_suspects,
)
from ._document import read_document, write_document
from ._fields import Field, write_number
from ._region_json import read_region, write_region

VERSION = 1

_KINDS = ("degraded", "unseen", "everywhere", "hard", None)


def as_json(result: ScanRecord) -> str:
    """The text of the file."""
    return write_document("result", VERSION, _write_result(result))


def from_json(source: Any) -> ScanRecord:
    """The result in a file, or in the text of one."""
    return read_document(source, "result", VERSION, _read_result)


def _write_result(result: ScanRecord) -> dict[str, Any]:
    return {
        "method": result.method,
        "score": result.score_name,
        "alpha": write_number(result.alpha),
        "tolerance": float(result.tolerance),
        "correction": result.correction,
        "conclusive": bool(result.conclusive),
        "status": result.status,
        "notes": list(result.notes),
        "findings": [_write_finding(finding) for finding in result.findings],
        "hotspot": result.hotspot and _write_finding(result.hotspot),
        "suspects": write_suspects(result.suspects),
        "decomposition": write_decomposition(result.decomposition),
        "overall": _write_finding(result.overall),
        "rest": result.rest and _write_figures(result.rest),
        "groups": [_write_finding(group) for group in result.groups],
        "scan": result.trace and _write_trace(result.trace),
    }


def _read_result(top: Field) -> ScanRecord:
    for finding in top["findings"].items():
        finding["kind"].choice(_KINDS[:-1])
    return ScanRecord(
        findings=tuple(map(_read_finding, top["findings"].items())),
        overall=_read_finding(top["overall"]),
        groups=tuple(map(_read_finding, top["groups"].items())),
        notes=top["notes"].texts(),
        rest=None if top["rest"].is_null else _read_figures(top["rest"], Everything()),
        method=top["method"].choice(("local", "global", "groups")),
        alpha=None if top["alpha"].is_null else top["alpha"].probability(),
        score_name=top["score"].text(),
        trace=None if top["scan"].is_null else _read_trace(top["scan"]),
        correction=top["correction"].choice(("bh", "by", None)),
        conclusive=top["conclusive"].flag(),
        tolerance=top["tolerance"].finite(0),
        hotspot=None if (hotspot := top.optional("hotspot")).is_null else _read_finding(hotspot),
        suspects=read_suspects(top.optional("suspects", [])),
        decomposition=read_decomposition(top.optional("decomposition")),
        harder_mix=top.optional("status").value == "harder_mix",
    )


def _write_finding(finding: Finding) -> dict[str, Any]:
    return {"region": write_region(finding.region), **_write_figures(finding)}


def _read_finding(field: Field) -> Finding:
    return _read_figures(field, read_region(field["region"]))


def _write_figures(finding: Finding) -> dict[str, Any]:
    return {
        "kind": finding.kind,
        "pvalue": write_number(finding.pvalue),
        "pvalue_at_floor": bool(details(finding).at_floor),
        "unadjusted_pvalue": write_number(details(finding).unadjusted_pvalue),
        "n_calibration": int(finding.n_calibration),
        "n_batch": int(finding.n_batch),
        "error_before": write_number(finding.error_before),
        "error_after": write_number(finding.error_after),
        "histogram": write_histogram(details(finding).histogram),
        "metrics": write_metrics(finding.metrics),
        "rise": write_metric(details(finding).rise),
        "signed_histogram": write_histogram(details(finding).signed),
        "learnable": write_number(details(finding).learnable),
    }


def _read_figures(field: Field, region: Region) -> Finding:
    return Finding(
        region=region,
        kind=field["kind"].choice(_KINDS),
        pvalue=field["pvalue"].probability(),
        n_calibration=field["n_calibration"].count(),
        n_batch=field["n_batch"].count(),
        error_before=field["error_before"].number(),
        error_after=field["error_after"].number(),
        _details=Details(
            field["unadjusted_pvalue"].probability(),
            read_histogram(field["histogram"]),
            field.optional("pvalue_at_floor", False).flag(),
            None if (rise := field.optional("rise")).is_null else read_metric(rise),
            read_histogram(field.optional("signed_histogram")),
            field.optional("learnable").probability(),
        ),
        metrics=read_metrics(field.optional("metrics", {})),
    )


def _write_trace(trace: ScanTrace) -> dict[str, Any]:
    return {
        "statistic": write_number(trace.observed),
        "shuffled": [write_number(value) for value in trace.null],
    }


def _read_trace(field: Field) -> ScanTrace:
    null = tuple(item.number() for item in field["shuffled"].items())
    return ScanTrace(field["statistic"].number(), null)
