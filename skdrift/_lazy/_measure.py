"""Findings whose counts, errors and metrics are those of all the rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._findings import Details, Finding, Metric, Metrics, ScanRecord, details
from .._score._scored import Scored
from .._stats.cluster_sums import Estimate
from .._stats.histogram import histogram
from ..regions._region import Everything, Region
from ._clusters import N_CLUSTERS
from ._pair import Pair
from ._scoring import Terms
from ._totals import Totals

WHAT_IS_EXACT = (
    "Counts, errors and metrics are those of all the rows, but for roc_auc. That, the plots, the "
    "causes and any counts in the other notes come from a sample."
)
# Each metric is the ratio of two sums of ``Terms.metrics``.
_RATIOS = {
    "bias": ("bias", "n"),
    "mae": ("mae", "n"),
    "rmse": ("squared", "n"),
    "accuracy": ("accuracy", "n"),
    "log_loss": ("log_loss", "n"),
    "precision": ("true_positive", "called"),
    "recall": ("true_positive", "positive"),
}


def measure_all(regions: Sequence[Region], members: Any, totals: Totals) -> list[Finding]:
    """An untested finding for each region. ``members`` is regions x cells."""
    counts = [np.rint(totals.count(members, side)).astype(int).tolist() for side in (0, 1)]
    rises = _compare(*(totals.mean(members, "score", side) for side in (0, 1)))
    metrics = {name: _compare(*sides) for name, sides in _estimates(members, totals)}
    return [
        Finding(
            region,
            None,
            np.nan,
            counts[0][i],
            counts[1][i],
            rises[i].before,
            rises[i].after,
            Details(rise=rises[i]),
            Metrics({name: each[i] for name, each in metrics.items()}),
        )
        for i, region in enumerate(regions)
    ]


def with_histogram(finding: Finding, samples: Sequence[Scored]) -> Finding:
    scores = (rows.scores[finding.region.contains(rows.table)] for rows in samples)
    return replace(finding, _details=replace(details(finding), histogram=histogram(*scores)))


def keep_measures(explained: ScanRecord, tested: ScanRecord, pair: Pair) -> ScanRecord:
    """The record that was explained on the pilots, with what all the rows give put back."""
    local = [*explained.findings, *filter(None, [explained.hotspot])]
    exact = [tested.overall, tested.rest, *tested.findings, *filter(None, [tested.hotspot])]
    if [f.region for f in local] != [f.region for f in exact[2:] if f]:
        exact = list(_measure_again(explained, [f.region for f in local], pair))
    overall, rest, *local = map(_restored, [explained.overall, explained.rest, *local], exact)
    parts, n = explained.decomposition, len(explained.findings)
    if parts is not None:
        change = overall.error_after - overall.error_before
        parts = replace(parts, same_inputs=change - parts.mix - parts.unseen)
    return replace(
        explained,
        findings=tuple(local[:n]),
        groups=tuple(map(_restored, explained.groups, tested.groups)),
        overall=overall,
        rest=rest,
        hotspot=local[n] if explained.hotspot else None,
        decomposition=parts,
    )


def _measure_again(record: ScanRecord, regions: list[Region], pair: Pair) -> list[Finding]:
    """All rows, the rest and the regions, since a broken input has brought a region of its own."""
    members, totals = pair.sums_by_region(regions, pair.clusters(N_CLUSTERS), Terms.metrics)
    rest = ~members[: len(record.findings)].any(axis=0)
    cells = np.vstack([np.ones_like(rest), rest, members])
    return measure_all([Everything(), Everything(), *regions], cells, totals)


def _restored(finding: Any, exact: Any) -> Any:
    return replace(
        finding,
        n_calibration=exact.n_calibration,
        n_batch=exact.n_batch,
        error_before=exact.error_before,
        error_after=exact.error_after,
        metrics=Metrics({**finding.metrics, **exact.metrics}),
        _details=replace(details(finding), rise=details(exact).rise),
    )


def _estimates(members: Any, totals: Totals) -> Iterator[tuple[str, list[Estimate]]]:
    for name, (term, over) in _RATIOS.items():
        if term in totals.values:
            sides = [totals.mean(members, term, side, over) for side in (0, 1)]
            yield name, list(map(_root, sides)) if name == "rmse" else sides


@np.errstate(all="ignore")
def _root(squared: Estimate) -> Estimate:
    root = np.sqrt(squared.value)
    return replace(squared.times(np.where(root > 0, 0.5 / root, 0.0)), value=root)


@np.errstate(all="ignore")
def _compare(before: Estimate, after: Estimate) -> list[Metric]:
    change = after - before
    ends = change.value - change.margin, change.value + change.margin
    table = np.column_stack([before.value, after.value, change.value, *ends])
    return [Metric(*row) for row in table.tolist()]
