"""One scan: unseen places, the batch as a whole, and regions, all under one alpha."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from .._findings import Finding, ScanRecord, ScanTrace, added_error, measure
from .._formatting import count
from .._score._scored import Scored
from ..regions._region import Everything, Region
from ..regions._search import Candidate
from . import _notes
from ._baselines import Baseline
from ._candidates import cover_untested
from ._effect_size import tolerance_pvalue
from ._hotspot import Hotspot
from ._overall import overall_pvalue
from ._pooled import Pooled
from ._pvalues import HoldoutTest, choose_test
from ._rare_class import RareClassSetup, rare_class_rows
from ._selection import Regions, find_regions
from ._settings import PValue, Settings
from ._setup import Setup
from ._unseen import (
    NEARLY_ALL,
    UnseenRegion,
    find_unseen,
    is_uncovered,
    most_conditions,
    unseen_pvalue,
)

_UNTESTED = PValue(np.nan)
_MOST_SYMPTOMS = 2  # each costs a scan of the rare rows, and few models lean on more inputs


def scan(
    calibration: Scored, batch: Scored, settings: Settings, rare: np.ndarray | None = None
) -> ScanRecord:
    """``rare`` marks the pooled rows of rare classes, in a sample that has made them common."""
    is_tested_locally = settings.baseline == "local" and settings.alpha is not None
    rare = rare_class_rows(calibration, batch, rare) if is_tested_locally else None
    run = _Scan(Setup(calibration, batch, replace(settings, n_views=1 + (rare is not None))), rare)
    record = run.untested() if settings.alpha is None else run.tested()
    settings.say(f"done: {count(len(record.findings), 'finding')}")
    return record


def _is_a_box_of_chance(finding: Finding, pool: Pooled) -> bool:
    """Enough conditions can keep every calibration row out of any place."""
    n_conditions = len(getattr(finding.region, "conditions", ()))
    return finding.kind == "unseen" and n_conditions > most_conditions(pool)


def is_local(finding: Finding, overall: Finding) -> bool:
    return finding.kind in ("degraded", "hard") or finding.n_batch < NEARLY_ALL * overall.n_batch


@dataclass(frozen=True, eq=False)
class _Outcome:
    """Of the tests on one view of the errors."""

    overall: PValue
    regions: Regions
    trace: ScanTrace | None


def _test(setup: Setup, baseline: Baseline, hotspot: Hotspot | None) -> _Outcome:
    settings = setup.settings
    overall = overall_pvalue(baseline, settings)
    if settings.tolerance:
        everyone = np.ones(len(baseline.in_batch), dtype=bool)
        beyond = tolerance_pvalue(baseline, everyone, settings.tolerance)
        overall = max(overall, settings.adjusted(beyond, "overall"))
    finder = setup.finder(baseline)
    test = choose_test(finder, settings)
    if isinstance(test, HoldoutTest):
        setup.release_features()
    settings.say("drawing the regions")
    return _Outcome(overall, find_regions(setup, finder, test, overall, hotspot), test.trace)


def _test_rare_class(setup: Setup, rows: np.ndarray, like: Baseline) -> _Outcome:
    """Within a class, a search first finds the symptom: the rows that no longer look like it.

    They are as badly predicted as such rows always were, so their region fails its own test. The
    search is then repeated without that region's columns. This costs no alpha, since a region is
    proposed only once a test has passed.
    """
    symptoms: tuple[Hashable, ...] = ()
    outcomes = []
    for _ in range(_MOST_SYMPTOMS + 1):
        view = RareClassSetup(setup, rows, like, symptoms)
        outcomes.append(last := _test(view, view.baseline(view.keep), None))
        first = [one.region for one in last.regions.proposed[:1]]
        columns = [c.column for region in first for c in getattr(region, "conditions", ())]
        if last.regions.flagged or not columns:
            break
        symptoms += tuple(columns)
    return last if last.regions.flagged else outcomes[0]


class _Scan:
    """Gathers findings, with the pooled rows that they hold."""

    def __init__(self, setup: Setup, rare: np.ndarray | None) -> None:
        self.rare = rare
        self.setup, self.settings, self.pool = setup, setup.settings, setup.whole
        self.hotspot = Hotspot(setup)
        self.reasons = _notes.inconclusive_reasons(setup)
        self.findings: list[tuple[Finding, np.ndarray]] = []
        self.notes: list[str] = []
        self.caveats: list[str] = []  # the most telling first, since a quiet batch gets few

    def untested(self) -> ScanRecord:
        finder = self.setup.finder(self.setup.baseline(self.setup.keep))
        for found in cover_untested(finder, self.settings.max_regions):
            self._add(*self._describe(found, _UNTESTED))
        self.caveats += _notes.caveats(self.setup, finder.baseline, [])
        return self._record(None, _UNTESTED)

    def tested(self) -> ScanRecord:
        setup, settings = self.setup, self.settings
        places = {p: unseen_pvalue(p, setup, setup.keep) for p in find_unseen(setup)}
        keep = setup.keep.copy()
        for place in places:
            left = (keep & ~place.mask)[self.pool.in_batch].mean()
            if settings.flags(places[place]) and left > 1 - NEARLY_ALL:
                keep &= ~place.mask  # it has no counterpart, and would pass for a rise everywhere
        baseline = setup.baseline(keep)
        outcomes = [_test(setup, baseline, self.hotspot)]
        if self.rare is not None and self.pool.n_independent(self.rare & keep):
            outcomes.append(_test_rare_class(setup, self.rare, baseline))
        for outcome in sorted(outcomes, key=lambda outcome: not outcome.regions.proven):
            self._add_regions(outcome.regions, by_rare_class=outcome is not outcomes[0])
        has_regions = bool(self.findings)
        self.caveats += _notes.caveats(setup, baseline, self._add_unseen(places))
        trace = outcomes[-1 if outcomes[-1].regions.flagged else 0].trace
        if trace is not None and trace.observed == -np.inf and not self.reasons:
            self.reasons += [_notes.no_candidates(setup)] * bool(np.ptp(self.pool.scores))

        kind, overall = None, min(outcome.overall for outcome in outcomes)
        if settings.flags(overall):
            kind = "everywhere"
            if has_regions and not any(outcome.regions.rest_is_worse for outcome in outcomes):
                kind = "degraded" if setup.is_local else "hard"
            elif not has_regions and self._outside()[self.pool.in_batch].mean() > 1 - NEARLY_ALL:
                rows = np.ones(len(self.pool), dtype=bool)
                self._add(self._measure(Everything(), rows, kind, overall), rows)
                if not settings.flags(outcomes[0].overall):
                    self.notes.append(_notes.rare_class(self.pool, rows & self.rare, "the batch"))
        record = self._record(kind, overall)
        return replace(record, trace=trace, hotspot=self._measure_hotspot(record, baseline))

    def _add_regions(self, regions: Regions, by_rare_class: bool) -> None:
        told, in_batch = ~self._outside(), self.pool.in_batch
        for found, pvalue in regions.flagged.items():
            finding, rows = self._describe(found, pvalue)
            # Ranks can rise where the mean falls, and nobody would call that worse.
            compared = rows & ~in_batch if finding.kind == "degraded" else ~rows & in_batch
            fell = self.setup.is_local and not finding.error_after > self._mean(compared)
            if (
                fell
                or _is_a_box_of_chance(finding, self.pool)
                or 2 * (rows & told & in_batch).sum() > min(finding.n_batch, told[in_batch].sum())
            ):
                continue
            self._add(finding, rows)
            if by_rare_class:
                self.notes.append(
                    _notes.rare_class(self.pool, rows & self.rare, str(finding.region))
                )

    def _add_unseen(self, places: dict[UnseenRegion, PValue]) -> list[UnseenRegion]:
        """Report the new places whose errors are high, and return the harmless ones."""
        # A region that degraded may reach into a new place, and must not count twice.
        elsewhere = self.setup.keep & (self._outside() | ~self.pool.in_batch)
        harmless = []
        for place, pvalue in places.items():
            if not self.settings.flags(pvalue):
                harmless += [place] * bool(elsewhere[place.mask].mean() > 0.5)
                continue
            if (elsewhere != self.setup.keep).any():
                pvalue = max(pvalue, unseen_pvalue(place, self.setup, elsewhere))
            if self.settings.flags(pvalue):
                self._add(self._measure(place.region, place.mask, "unseen", pvalue), place.mask)
        return harmless

    def _measure_hotspot(self, record: ScanRecord, baseline: Baseline) -> Finding | None:
        if any(is_local(finding, record.overall) for finding in record.findings):
            return None
        rose = record.overall.kind is not None or self.hotspot.is_called_for(baseline)
        found = self.hotspot.found if rose else None
        if found is None:
            return None
        return self._measure(found.region, self._pooled(found), None, _UNTESTED)

    def _describe(self, found: Candidate, pvalue: PValue) -> tuple[Finding, np.ndarray]:
        rows, kind = self._pooled(found), "hard"
        if self.setup.is_local:
            kind = "unseen" if is_uncovered(rows, self.pool) else "degraded"
        return self._measure(found.region, rows, kind, pvalue), rows

    def _pooled(self, found: Candidate) -> np.ndarray:
        """A region's pooled rows. The global baseline and a rare class's view search only some."""
        if len(found.mask) == len(self.pool):
            return found.mask
        return found.region.contains(self.pool.table)

    def _add(self, finding: Finding, rows: np.ndarray) -> None:
        self.findings.append((finding, rows))

    def _outside(self) -> np.ndarray:
        """The pooled rows that no finding holds."""
        nothing = np.zeros(len(self.pool), dtype=bool)
        return ~np.any([nothing, *(rows for _, rows in self.findings)], axis=0)

    def _mean(self, rows: np.ndarray) -> float:
        return float(self.pool.scores[rows].mean()) if rows.any() else -np.inf

    def _measure(
        self, region: Region, rows: np.ndarray, kind: str | None, pvalue: PValue
    ) -> Finding:
        scores, in_batch = self.pool.scores, self.pool.in_batch
        before, after = scores[rows & ~in_batch], scores[rows & in_batch]
        return measure(region, kind, pvalue.value, before, after, at_floor=pvalue.at_floor)

    def _record(self, kind: str | None, pvalue: PValue) -> ScanRecord:
        settings, everyone = self.settings, np.ones(len(self.pool), dtype=bool)
        overall = self._measure(Everything(), everyone, kind, pvalue)
        if settings.alpha is not None and self.setup.is_local:
            self.findings.sort(key=lambda pair: -added_error(pair[0], overall))
        # Regions that degraded get their places before any that is merely new.
        listed = sorted(self.findings, key=lambda pair: pair[0].kind not in ("degraded", "hard"))
        if dropped := [id(pair) for pair in listed[settings.max_regions :]]:
            self.findings = [pair for pair in self.findings if id(pair) not in dropped]
            self.notes.append(_notes.MORE_REGIONS)
        # A region that holds every row comes last, or predict_region would see no other.
        self.findings.sort(key=lambda pair: pair[0].n_batch == overall.n_batch)
        caveats = self.caveats
        if not (self.findings or self.reasons):
            caveats = caveats[: max(0, _notes.MOST_WHEN_QUIET - len(self.setup.notes))]
        return ScanRecord(
            tuple(finding for finding, _ in self.findings),
            overall,
            notes=(*self.reasons, *self.notes, *self.setup.notes, *caveats),
            rest=self._measure(Everything(), self._outside(), None, _UNTESTED),
            method=settings.baseline,
            alpha=settings.alpha,
            score_name=self.setup.calibration.score_name,
            conclusive=not self.reasons or bool(self.findings),
            tolerance=settings.tolerance,
        )
