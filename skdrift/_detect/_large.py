"""Known groups in a large table. Nothing is searched, so every row is tested, inside the engine.

The engine counts each group's rows in narrow bins of the score. The bins are a coarser score with
many ties, on which the rank test is as exact as it is on any other, however small the group.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from .._findings import Finding, ScanRecord, details, mean_jumped
from .._lazy import (
    N_CLUSTERS,
    WHAT_IS_EXACT,
    Clusters,
    Log,
    Pair,
    Terms,
    Totals,
    check_regions,
    log_score,
    measure_all,
    membership,
    typical_size,
    with_histogram,
)
from .._score._scored import pooled_time
from .._stats.cluster_sums import Estimate
from .._stats.rank_test import smallest_pvalue, tally_pvalue
from ..regions._region import Everything, Region
from ._group_tests import conclude, correct
from ._groups import Grouping, segments

_BINS_PER_LOG = 8  # a bin is an eighth of a large error wide, which costs next to no power
_MOST_SUMS, _FEWEST_CLUSTERS = 1_000_000, 16  # sums are groups x clusters
_MOST_LISTED = 1000  # each is spelled out in the query
_MOST_DRAWN = 50  # flagged groups that get a histogram, each by a pass over the pilots


@dataclass(frozen=True, eq=False)
class _Tests:
    totals: Totals
    bins: Totals  # whose clusters are the bins of the score, in rising order
    has_units: bool
    alpha: float
    test: str
    tolerance: float

    def run(self, members: Any, in_bins: Any) -> np.ndarray:
        """For each group, its p-value and the least that it could have had; NaN if untested."""
        before, after = (self.bins.sums(in_bins, "n", side).astype(np.int64) for side in (0, 1))
        is_new = before.sum(axis=1) == 0
        before[is_new] = self.bins.sums(np.ones(self.bins.n_cells), "n", 0)
        pvalues, least = np.array(list(map(self._by_rank, before, after))).T
        if self.has_units:
            rise = self._rise(members, is_new, "log", 1.0)
            pvalues = np.maximum(pvalues, rise.pvalue)
            # Of one arrangement of as many whole units on each side.
            n_units = np.rint(np.nan_to_num(rise.n_clusters, nan=1.0)).astype(int).tolist()
            least = np.maximum(least, [smallest_pvalue(n, n) if n > 1 else 1.0 for n in n_units])
        if self.tolerance:
            beyond = self._rise(members, is_new, "score", 1 + self.tolerance)
            pvalues = np.maximum(pvalues, beyond.pvalue)
        untested = (after.sum(axis=1) == 0) | ((least > self.alpha) & (self.test == "rank"))
        return np.where(untested, np.nan, [np.maximum(pvalues, least), least]).T

    def _by_rank(self, before: np.ndarray, after: np.ndarray) -> tuple[float, float]:
        m, n, seen = int(before.sum()), int(after.sum()), before + after > 0
        if not (m and n):
            return 1.0, 1.0
        if self.test == "rank":
            return tally_pvalue((before + after)[seen], after[seen]), smallest_pvalue(m, n)
        # The paper's, with each row's p-value averaged over its tie.
        rows = (m - np.cumsum(before) + (before + 1) / 2) / (m + 1)
        return min(1.0, 2 * float(rows @ after) / n), 1 / (m + 1)

    def _rise(self, members: Any, is_new: np.ndarray, name: str, factor: float) -> Estimate:
        own, whole = (
            self.totals.mean(cells, name, 0) for cells in (members, np.ones(self.totals.n_cells))
        )
        before = Estimate(
            np.where(is_new, whole.value, own.value),
            np.where(is_new[:, None], whole.influence, own.influence),
            np.where(is_new, whole.n_clusters, own.n_clusters),
        )
        return self.totals.mean(members, name, 1) - before.times(factor)


def examine_large(
    grouping: Grouping, pair: Pair, *, alpha: float, test: str, correction: str, tolerance: float
) -> ScanRecord:
    regions, members, in_bins, totals, bins = _sum_groups(grouping, pair)
    tests = _Tests(totals, bins, pair.is_dependent, alpha, test, tolerance)

    def outside(chosen: np.ndarray) -> list[Any]:
        return [
            sparse.csr_array([chosen @ cells == 0], dtype=float) for cells in (members, in_bins)
        ]

    nothing = np.zeros(len(regions))
    (overall,) = measure_all([Everything()], outside(nothing)[0], totals)
    measured = measure_all(regions, members, totals)
    befores = [g.error_before if g.n_calibration else overall.error_before for g in measured]
    fell = [test == "rank" and g.error_after < b for g, b in zip(measured, befores, strict=True)]
    overlap = bool((members.sum(axis=0) > 1).any())
    verdicts = correct(tests.run(members, in_bins), fell, overlap, alpha, correction)

    groups: list[Finding] = []
    flagged = verdicts.adjusted <= alpha
    drawn = set(np.flatnonzero(flagged)[:_MOST_DRAWN].tolist())
    for i, group in enumerate(measured):
        kind = ("degraded" if group.n_calibration else "unseen") if flagged[i] else None
        own = replace(details(group), unadjusted_pvalue=float(verdicts.raw[i]))
        group = replace(group, kind=kind, pvalue=float(verdicts.adjusted[i]), _details=own)
        groups.append(with_histogram(group, pair.pilots) if i in drawn else group)
    rest = outside(flagged.astype(float))
    record = conclude(
        verdicts,
        groups,
        with_histogram(overall, pair.pilots),
        measure_all([Everything()], rest[0], totals)[0],
        whole_pvalue=float(tests.run(*outside(nothing))[0, 0]),
        rest_pvalue=lambda: float(tests.run(*rest)[0, 0]),
        jumped=[g for g in groups if g.kind is None and _clearly_jumped(g, tolerance)],
        uncovered=int(totals.count(outside(nothing + 1)[0], 1)[0]),
        test=test,
        has_units=pair.is_dependent,
    )
    return replace(
        record,
        notes=(*record.notes, f"Every row was tested. {WHAT_IS_EXACT}"),
        score_name=pair.pilots[0].score_name,
        tolerance=tolerance,
    )


def check_large_groups(grouping: Grouping, logs: Sequence[Log]) -> None:
    """Refuse groups that an engine cannot form."""
    if len(grouping.listed) > _MOST_LISTED:
        raise ValueError(
            f"regions lists {len(grouping.listed):,} regions, and the limit on a large lazy table "
            f"is {_MOST_LISTED:,}. Put each row's group in a column, and set regions to its name."
        )
    check_regions(logs, [grouping.clusters.region(0)] if grouping.clusters else grouping.listed)


def _sum_groups(grouping: Grouping, pair: Pair) -> tuple[list[Region], Any, Any, Totals, Totals]:
    """The groups, their cells in the totals and in the bins, the totals and the bins."""
    before, after = pair.pilots
    seen = [
        g.region for g in grouping.groups(before.table, after.table, pooled_time(before, after))
    ]
    clusters = pair.clusters(int(np.clip(_MOST_SUMS // len(seen), _FEWEST_CLUSTERS, N_CLUSTERS)))
    scale, names = typical_size(before.scores), grouping.columns

    def keys(terms: Terms) -> list[nw.Expr]:
        return [terms.query.raw(name) for name in names] or membership(terms.query, seen)

    def log(terms: Terms) -> nw.Expr:
        return log_score(terms.query, terms.score, scale)

    sums = pair.sums(keys, clusters, lambda terms: {"log": log(terms), **terms.metrics()})
    counts = pair.sums(
        lambda terms: [*keys(terms), (log(terms) * _BINS_PER_LOG).floor()],
        Clusters(1),
        lambda _: {},
    ).as_histogram()
    if names:
        index, regions = segments(sums.table(names).stack(counts.table(names)), names)
        cell, in_bins = np.split(index, [len(sums.totals.cell)])
        each, n = sparse.eye_array(len(regions), format="csr"), len(regions)
        return regions, each, each, sums.in_cells(cell, n), counts.in_cells(in_bins, n)
    (members, totals), (binned, bins) = sums.by_region(len(seen)), counts.by_region(len(seen))
    matrices = (sparse.csr_array(cells, dtype=float) for cells in (members, binned))
    return seen, next(matrices), next(matrices), totals, bins


def _clearly_jumped(group: Finding, tolerance: float) -> bool:
    """By about four standard errors, which few of even many groups do by luck."""
    rise = details(group).rise
    return mean_jumped(group, tolerance) and rise is not None and rise.low > rise.change / 2
