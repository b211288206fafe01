"""A scan of a large table: samples propose regions, and all the other rows test and measure them.

The uniform sample is scanned as any small table is. So is an enriched one, in which rare classes,
rare levels and very large errors are common (``_lazy/_sample.py``).

If rows are independent, those scans are lenient and only propose. If rows come in units, the other
rows share the searched rows' units, and would bear out a unit's bad luck. The scans then run at the
user's level, as the tests that allow for the search, and a finding must pass on the other rows too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._findings import Finding, ScanRecord, added_error
from .._lazy import (
    N_CLUSTERS,
    WHAT_IS_EXACT,
    Pair,
    Sample,
    Stratum,
    Totals,
    check_family,
    level_strata,
    measure_all,
    tail_strata,
    tail_thresholds,
    typical_size,
    with_histogram,
)
from .._parameters import is_integer, size_limits
from .._score._output import class_positions, distinct
from .._score._scored import Scored
from .._table import join_columns
from ..regions._region import Everything
from . import _notes
from ._confirm import Confirmation, Proposal
from ._hotspot import LEAST_RISE
from ._other_rows import OtherRows, Views
from ._rare_class import rare_classes
from ._scan import is_local, scan
from ._settings import Settings

# The level at which a sample proposes. At 1 every search would go on to its last region, and each
# proposal costs the others a part of alpha.
_LENIENT = 0.5
_ENRICHED_SHARE = 0.25  # of alpha, where the scans themselves are the tests


def scan_large(pair: Pair, settings: Settings) -> ScanRecord:
    check_family(pair.logs, settings.family)
    views, strata = _plan(pair, settings)
    settings.say("drawing the samples")
    clusters = pair.clusters(N_CLUSTERS)
    samples = pair.draw(strata, clusters, views.terms)
    main, proposals, gate = _propose(pair, samples, views, settings)

    settings.say("summing over all the rows")
    described = [main.hotspot] if main.hotspot else []
    regions = [finding.region for finding in (*proposals, *described)]
    members, totals, cells = pair.sums_with(
        samples, regions, clusters, lambda terms: {**views.terms(terms), **terms.metrics()}
    )
    everything = np.ones(totals.n_cells, dtype=bool)
    overall, *measured = measure_all(
        [Everything(), *regions], np.vstack([everything, members]), totals
    )
    candidates = [
        Proposal(exact, mask, found.pvalue if pair.is_dependent else None)
        for found, exact, mask in zip(proposals, measured, members, strict=False)
    ]
    notes = [note for note in main.notes if not _notes.is_of_findings(note)]
    if settings.alpha is None:
        flagged = [
            replace(one, finding=replace(one.finding, kind=found.kind))
            for one, found in zip(candidates, proposals, strict=True)
        ]
    else:
        others = OtherRows(totals, samples, cells, views, settings)
        test = Confirmation(others, overall, settings, gate)
        flagged, overall = test.run(candidates)
        notes += test.notes

    outside = ~np.any([~everything, *(one.cells for one in flagged)], axis=0)
    hotspot = None
    if settings.alpha is not None and not any(is_local(p.finding, overall) for p in flagged):
        hotspot = _hotspot(measured, overall)
    uniform = [sample.rows.take(sample.uniform) for sample in samples]
    return replace(
        main,
        findings=tuple(with_histogram(one.finding, uniform) for one in flagged),
        overall=with_histogram(overall, uniform),
        rest=_rest(outside, totals),
        hotspot=hotspot,
        notes=(*notes, _how(pair, samples)),
        trace=None,
        conclusive=main.conclusive or bool(flagged),
    )


def _plan(pair: Pair, settings: Settings) -> tuple[Views, list[Stratum]]:
    """What the pilots say is rare."""
    thresholds, common = tail_thresholds(pair.pilots[0]), tuple[object, ...]()
    strata = [*tail_strata(pair.pilots, thresholds), *level_strata(pair.pilots)]
    rare = rare_classes(*pair.pilots) if settings.baseline == "local" else None
    if rare is not None:
        truth = join_columns([rows.truth for rows in pair.pilots if rows.truth is not None])
        if rare.any() or len(distinct(truth)) < len(pair.scoring.classes):
            common = distinct(truth.take(~rare))
            strata.append(Stratum(lambda terms: ~terms.is_class(common), rare))
    views = Views(typical_size(pair.pilots[0].scores), tuple(thresholds), common)
    return views, strata if settings.alpha is not None else []


def _propose(
    pair: Pair, samples: Sequence[Sample], views: Views, settings: Settings
) -> tuple[ScanRecord, list[Finding], float | None]:
    """The uniform sample's record, the regions of both scans, and their p-value for the batch."""
    is_enriched = any((sample.searched & ~sample.uniform).any() for sample in samples)
    share = _ENRICHED_SHARE * is_enriched

    def run(parts: list[Scored], settings: Settings, share: float, rare: bool) -> ScanRecord:
        lenient = max(1.0, _LENIENT / (settings.alpha or 1.0))
        settings = replace(settings, share=share if pair.is_dependent else lenient)
        truth = [rows.truth for rows in parts if rare and rows.truth is not None]
        marked = [class_positions(column, views.common) < 0 for column in truth]
        return scan(parts[0], parts[1], settings, np.concatenate(marked) if marked else None)

    uniform = [sample.rows.take(sample.uniform) for sample in samples]
    low, high = size_limits(settings.min_size, settings.max_size, pair.logs[1].n_rows)
    n_batch, rate = pair.logs[1].n_rows, len(uniform[1]) / pair.logs[1].n_rows
    if is_integer(settings.max_size):
        settings = replace(settings, max_size=min(1.0, high / n_batch))
    if is_integer(settings.min_size):
        settings = replace(settings, min_size=math.ceil(low * rate))
    records = [run(uniform, settings, 1 - share, rare=False)]
    if is_enriched:
        settings.say("scanning the rare rows and the largest errors")
        enriched = [sample.rows.take(sample.enriched) for sample in samples]
        settings = replace(settings, min_size="auto", max_size=max(settings.max_size, 0.5))
        records.append(run(enriched, settings, share, rare=bool(views.common)))
    found: list[Finding] = []
    for finding in (finding for record in records for finding in record.findings):
        if finding.region not in (Everything(), *(other.region for other in found)):
            found.append(finding)
    gate = min(record.overall.pvalue for record in records) if pair.is_dependent else None
    return records[0], found, gate


def _hotspot(candidates: Sequence[Finding], overall: Finding) -> Finding | None:
    """The region that holds the most added error beyond its share, of those that were measured."""
    rise = overall.error_after - overall.error_before
    if not (overall.kind or rise > LEAST_RISE * abs(overall.error_before)):
        return None

    def lift(finding: Finding) -> float:
        return added_error(finding, overall) - finding.n_batch * rise

    return max((one for one in candidates if lift(one) > 0), key=lift, default=None)


def _rest(cells: np.ndarray, totals: Totals) -> Finding:
    return measure_all([Everything()], cells[None], totals)[0]


def _how(pair: Pair, samples: Sequence[Sample]) -> str:
    n_searched = sum(int(sample.searched.sum()) for sample in samples)
    n_rows = sum(log.n_rows for log in pair.logs)
    return (
        f"Regions were sought in a sample of {n_searched:,} of the {n_rows:,} rows, and tested on "
        f"the others. {WHAT_IS_EXACT}"
    )
