"""The rows of a broken input as a finding, ahead of those that the search made."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._findings import Finding, ScanRecord, Suspect, measure
from ..regions._region import Everything, Region
from ..regions._rules._region import Rule
from ._fault import Fault
from ._sample import RegionRows

_NEARLY_ALL = 0.9
_SAME = 0.7  # of their union: two regions that share so many batch rows are one finding
_UNCOVERED = 20  # a place is new if the batch has this many times calibration's share of rows there
_WORSE_REST = 0.1  # of its error: a rest that rose by less is not worth flagging with the findings


def lead_with(
    record: ScanRecord, found: list[tuple[Suspect, Fault]], rows_of: RegionRows, most: int | None
) -> ScanRecord:
    """A region that holds every row still comes last, or ``predict_region`` would see no other."""
    (calibration, batch), n = rows_of.sets, len(rows_of.sets[0])
    scores = np.concatenate([calibration.scores, batch.scores])

    def measured(region: Region, kind: str | None, pvalue: float, rows: np.ndarray) -> Finding:
        return measure(region, kind, pvalue, scores[:n][rows[:n]], scores[n:][rows[n:]])

    others = [(finding, rows_of(finding.region)) for finding in record.findings]
    leading: list[tuple[Finding, np.ndarray]] = []
    everywhere = None
    for suspect, fault in found:
        rule = Rule(fault.conditions)
        rows = rows_of(rule)
        if rows[n:].mean() >= _NEARLY_ALL:
            everywhere = everywhere or suspect
            continue
        if any(_overlap(rows[n:], theirs[n:]) >= _SAME for _, theirs in leading):
            continue
        twins = [pair for pair in others if _overlap(rows[n:], pair[1][n:]) >= _SAME]
        kind = "unseen" if rows[n:].mean() > _UNCOVERED * rows[:n].mean() else "degraded"
        kind = "hard" if record.method == "global" else kind
        leading.append((measured(rule, kind, suspect.pvalue, rows), rows))
        if twins:
            leading[-1] = twins[0]
        # What the search found among these rows, or in all rows for lack of them, is their doing.
        others = [
            (finding, theirs)
            for finding, theirs in others
            if (rows & theirs)[n:].sum() < _SAME * max(theirs[n:].sum(), 1)
            and not isinstance(finding.region, Everything)
        ]
    listed = [*leading, *others]
    rest = measured(Everything(), None, np.nan, _outside(listed, len(scores)))
    is_told = rest.n_batch <= (1 - _NEARLY_ALL) * len(batch)
    is_fine = listed and rest.error_after <= rest.error_before + _WORSE_REST * abs(
        rest.error_before
    )
    if everywhere and not (is_told or is_fine) and len(listed) != most:
        rows = np.ones(len(scores), dtype=bool)
        listed.append((measured(Everything(), "everywhere", everywhere.pvalue, rows), rows))
    listed = listed[:most]
    return replace(
        record,
        findings=tuple(finding for finding, _ in listed),
        rest=measured(Everything(), None, np.nan, _outside(listed, len(scores))),
        hotspot=None if leading else record.hotspot,
        conclusive=True,
    )


def _overlap(first: np.ndarray, second: np.ndarray) -> float:
    return float((first & second).sum() / max((first | second).sum(), 1))


def _outside(listed: list[tuple[Finding, np.ndarray]], n_rows: int) -> np.ndarray:
    return ~np.any([np.zeros(n_rows, dtype=bool), *(rows for _, rows in listed)], axis=0)
