"""A scan's record, with what went wrong added to it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._findings import Decomposition, Finding, ScanRecord, Suspect, details, mean_jumped
from .._score._output import Predictor
from .._score._scored import Scored
from .._stats.ratio import ratio_pvalue
from ..regions._region import Everything
from ._broken_rows import lead_with
from ._decompose import decompose_sample
from ._errors import describe_errors
from ._fault import Fault
from ._intervals import Group, pooled_units
from ._metrics import measure_groups
from ._sample import RegionRows, Sample
from ._suspects import examine_inputs

_UNTESTED_LEVEL = 0.05  # of a rise that is worth explaining, when there is no alpha
# A scan's own tests may use all of alpha. A suspect alone also needs the mean error to rise, and
# gets this part of alpha, so that it adds next to nothing to the false alarms.
_ALONE = 0.1
_STREAM = 30  # of the seed, after those of the scan
_MOST_PLACES = 20  # a detector can flag thousands, and new levels are seen without them
_LOG_CUTS = 2.0  # the log of the number of distinct conditions on a column, in effect


def explain(
    record: ScanRecord,
    calibration: Scored,
    batch: Scored,
    predictor: Predictor | None,
    seed: int,
    max_findings: int | None = None,
) -> ScanRecord:
    """Metrics in any case, and the rest only if something was found or the mean error rose."""
    whole = np.arange(len(calibration)), np.arange(len(batch))
    (overall,) = with_metrics([record.overall], [whole], calibration, batch)
    record, rose = replace(record, overall=overall), _rose(record, calibration, batch, whole)
    jumped, rows_of = mean_jumped(overall, record.tolerance), RegionRows(calibration, batch)
    if not (rose or jumped or record.findings or overall.kind):
        return _measure_findings(record, (), rows_of)
    rng = np.random.default_rng([seed, _STREAM])
    sample, found = Sample(calibration, batch, rng), []
    if record.alpha is not None and (rose or record.status == "worse"):
        level = record.alpha * (1.0 if record.status == "worse" else _ALONE)
        found = examine_inputs(sample, predictor, level, rng)
        found = [pair for pair in found if _beyond_tolerance(record, sample, pair[1])]
    searched = record.findings if record.method != "groups" else ()
    if found and record.method != "groups":
        record = lead_with(record, found, rows_of, max_findings)
    suspects = tuple(suspect for suspect, _ in found)
    unseen = _unseen_rows(record, found, sample, rows_of)
    parts = decompose_sample(sample, {suspect.column for suspect in suspects}, unseen, rng)
    record = replace(record, suspects=suspects, decomposition=parts)
    if record.status == "no_evidence":
        record = replace(record, harder_mix=(rose or jumped) and _is_mostly_mix(parts))
    return describe_errors(_measure_findings(record, searched, rows_of), sample, rows_of, rng)


def with_metrics(
    findings: list[Finding],
    groups: list[Group],
    calibration: Scored,
    batch: Scored,
    log_n_comparisons: list[float] | None = None,
) -> list[Finding]:
    """The findings, whose rows are the ``groups``, with their metrics."""
    measured = measure_groups(calibration, batch, groups, log_n_comparisons) if findings else []
    return [
        replace(finding, metrics=metrics, _details=replace(details(finding), rise=rise))
        for finding, (rise, metrics) in zip(findings, measured, strict=True)
    ]


def _rose(record: ScanRecord, calibration: Scored, batch: Scored, whole: Group) -> bool:
    """Whether the plain mean error rose beyond chance and the tolerance."""
    units = pooled_units(calibration, batch)
    parts = (None, None) if units is None else np.split(units, [len(calibration)])
    scale = max(np.abs(calibration.scores).max(), np.abs(batch.scores).max(), 1e-300)
    pvalue = ratio_pvalue(
        calibration.scores / scale, batch.scores / scale, 1 + record.tolerance, *parts
    )
    return bool(pvalue <= (record.alpha or _UNTESTED_LEVEL))


def _beyond_tolerance(record: ScanRecord, sample: Sample, fault: Fault) -> bool:
    """As for any finding, the error in the fault's own rows must have risen by more."""
    if not record.tolerance or record.alpha is None:
        return True
    units: tuple[np.ndarray | None, np.ndarray | None] = (None, None)
    if sample.units is not None:
        units = sample.units[: sample.n], sample.units[fault.rows]
    before, after = sample.scores[: sample.n], sample.scores[fault.rows]
    return bool(ratio_pvalue(before, after, 1 + record.tolerance, *units) <= record.alpha)


def _unseen_rows(
    record: ScanRecord, found: list[tuple[Suspect, Fault]], sample: Sample, rows_of: RegionRows
) -> np.ndarray:
    """The sampled batch rows in new places. A broken input's values are new, but no place."""
    unseen = np.zeros(len(sample.after), dtype=bool)
    for finding in record.findings[:_MOST_PLACES]:
        if finding.kind == "unseen":
            unseen |= rows_of(finding.region)[sample.rows[sample.n :]]
    for _, fault in found:
        unseen &= ~fault.rows[sample.n :]
    return unseen


def _is_mostly_mix(parts: Decomposition | None) -> bool:
    return parts is not None and parts.mix > 0 and parts.mix + parts.unseen > parts.same_inputs


def _measure_findings(
    record: ScanRecord, searched: tuple[Finding, ...], rows_of: RegionRows
) -> ScanRecord:
    """An identifier's findings and its hotspot. A detector has measured its groups."""
    if record.method == "groups":
        return record
    listed = [*record.findings, *filter(None, [record.hotspot])]
    local = [finding for finding in listed if not isinstance(finding.region, Everything)]
    (calibration, batch), n = rows_of.sets, len(rows_of.sets[0])
    masks = [rows_of(finding.region) for finding in local]
    groups = [(np.flatnonzero(mask[:n]), np.flatnonzero(mask[n:])) for mask in masks]
    costs = [
        _log_n_comparisons(finding, batch) * (finding is record.hotspot or finding in searched)
        for finding in local
    ]
    measured, overall = iter(with_metrics(local, groups, calibration, batch, costs)), record.overall
    listed = [
        replace(
            f, metrics=overall.metrics, _details=replace(details(f), rise=details(overall).rise)
        )
        if isinstance(f.region, Everything)
        else next(measured)
        for f in listed
    ]
    hotspot = listed.pop() if record.hotspot else None
    return replace(record, findings=tuple(listed), hotspot=hotspot)


def _log_n_comparisons(finding: Finding, batch: Scored) -> float:
    """Of the regions like this one. One that is no rule counts as a rule of two conditions."""
    n_conditions = len(getattr(finding.region, "conditions", "ab"))
    return n_conditions * (np.log(max(len(batch.table.names), 1)) + _LOG_CUTS)
