"""One scan: unseen places, then regions, then the batch as a whole, all under one alpha."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._findings import Finding, ScanRecord, measure
from .._formatting import count
from .._parameters import size_limits
from .._score._scored import Scored
from ..regions._region import Everything, Region
from ..regions._rules._region import Levels, Rule
from ..regions._search import Candidate
from ._candidates import cover_untested
from ._effect_size import beyond_tolerance
from ._notes import caveats, inconclusive_reasons, no_candidates
from ._overall import overall_pvalue
from ._pvalues import HoldoutTest, choose_test
from ._selection import beyond_the_cap, find_regions
from ._settings import Settings
from ._setup import Setup
from ._unseen import SPARSER, UnseenRegion, new_places, unseen_pvalue

_CHOSEN = "Errors in a region are means over rows that also chose it, so a weak rise is overstated."


def scan(calibration: Scored, batch: Scored, settings: Settings) -> ScanRecord:
    report = _Scan(Setup(calibration, batch, settings))
    result = report.untested() if settings.alpha is None else report.tested()
    settings.say(f"done: {count(len(result.findings), 'finding')}")
    return result


class _Scan:
    """Gathers findings, with the pooled rows that they hold."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.settings, self.pool = setup, setup.settings, setup.whole
        self.inconclusive_reasons = inconclusive_reasons(setup, setup.settings)
        self.findings: list[tuple[Finding, np.ndarray]] = []
        self.notes: list[str] = []

    def untested(self) -> ScanRecord:
        finder = self.setup.finder(self.setup.keep)
        for found in cover_untested(finder, self.settings.max_regions):
            self._add_candidate(found, np.nan)
        self.notes += caveats(self.setup, finder.baseline)
        return self._result(None, np.nan)

    def tested(self) -> ScanRecord:
        setup, settings = self.setup, self.settings
        places = self._new_places()
        keep = setup.keep.copy()
        for place in places:
            if settings.flags(self._unseen(place, setup.keep), "unseen"):
                keep &= ~place.mask
        finder = setup.finder(keep if self.pool.n_independent(keep) else setup.keep)
        test = choose_test(finder, settings)
        if isinstance(test, HoldoutTest) and setup.is_local:
            del setup.features  # the largest thing that a scan holds, and not needed again
        settings.say("drawing the regions")
        regions = find_regions(setup, finder, test)
        for found, pvalue in regions.flagged:
            self._add_candidate(found, settings.adjusted(pvalue, "regions"))
        if regions.flagged:
            self.notes.append(_CHOSEN)
        self._add_unseen(places)
        explained = self._add_vanished()
        self.notes += regions.notes + caveats(setup, finder.baseline)
        if (
            test.trace is not None
            and test.trace.observed == -np.inf
            and not self.inconclusive_reasons
        ):
            self.inconclusive_reasons += [no_candidates(setup)] * bool(np.ptp(self.pool.scores))

        pvalue = overall_pvalue(finder.baseline, settings)
        if settings.tolerance:
            everyone = np.ones(len(finder.baseline.in_batch), dtype=bool)
            pvalue = max(pvalue, beyond_tolerance(finder.baseline, everyone, settings.tolerance))
        kind, adjusted = None, settings.adjusted(pvalue, "overall")
        if settings.flags(pvalue, "overall"):
            kind = "everywhere"
            if regions.flagged and not regions.rest_is_worse:
                kind = "degraded" if setup.is_local else "hard"
            elif not regions.flagged and not explained:
                self._add(Everything(), np.ones(len(self.pool), dtype=bool), kind, adjusted)
        if setup.is_local and (regions.flagged or kind):
            self.notes += beyond_the_cap(finder, test, regions)
        return replace(self._result(kind, adjusted), trace=test.trace)

    def _new_places(self) -> list[UnseenRegion]:
        setup, settings = self.setup, self.settings
        if not setup.is_local:
            return []
        settings.say("looking for places that calibration did not cover")
        min_size, _ = size_limits(settings.min_size, settings.max_size, self.pool.n_batch)
        return new_places(setup.search, setup.features, setup.pool, setup.keep, min_size, settings)

    def _unseen(self, place: UnseenRegion, keep: np.ndarray) -> float:
        return unseen_pvalue(place, self.setup.pool, keep, self.settings.tolerance)

    def _add_unseen(self, places: list[UnseenRegion]) -> None:
        elsewhere = self._unexplained()
        for place in places:
            own = self._unseen(place, self.setup.keep)
            pvalue = max(own, self._unseen(place, elsewhere))
            if self.settings.flags(pvalue, "unseen"):
                self._add(
                    place.region, place.mask, "unseen", self.settings.adjusted(pvalue, "unseen")
                )
            elif not self.settings.flags(own, "unseen"):
                n_rows = int((place.mask & self.pool.in_batch).sum())
                self.notes.append(
                    f"Calibration has next to no rows where {place.region}. Errors are not clearly "
                    f"high in the {count(n_rows, 'batch row')} there."
                )

    def _add_vanished(self) -> bool:
        """Report the columns that went missing if errors are high; whether one was."""
        names = self.setup.non_overlapping.vanished
        if not names:
            return False
        rule = Rule(tuple(Levels(name, (), missing=True) for name in names[:3]))
        place = UnseenRegion(rule, rule._mask(self.pool.table))
        pvalue = self._unseen(place, self._unexplained())
        if self.settings.flags(pvalue, "unseen"):
            self._add(rule, place.mask, "unseen", self.settings.adjusted(pvalue, "unseen"))
        return self.settings.flags(pvalue, "unseen")

    def _add_candidate(self, found: Candidate, pvalue: float) -> None:
        n = self.pool.n_calibration
        if not self.setup.is_local:
            before = found.region._mask(self.setup.calibration.table)
            return self._add(found.region, np.concatenate([before, found.mask]), "hard", pvalue)
        # Counted as if each set had one row more there, or any small region could pass.
        sparse = (
            SPARSER * (found.mask[:n].sum() + 1) / n
            < (found.mask[n:].sum() + 1) / self.pool.n_batch
        )
        return self._add(found.region, found.mask, "unseen" if sparse else "degraded", pvalue)

    def _add(self, region: Region, rows: np.ndarray, kind: str, pvalue: float) -> None:
        self.findings.append((self._measure(region, rows, kind, pvalue), rows))

    def _outside(self) -> np.ndarray:
        """The pooled rows that no finding holds."""
        return ~np.any(
            [np.zeros(len(self.pool), dtype=bool), *(r for _, r in self.findings)], axis=0
        )

    def _unexplained(self) -> np.ndarray:
        """A region that degraded may reach into a new place, and must not count twice."""
        return self.setup.keep & (self._outside() | ~self.pool.in_batch)

    def _measure(
        self, region: Region, rows: np.ndarray, kind: str | None, pvalue: float
    ) -> Finding:
        scores, in_batch = self.pool.scores, self.pool.in_batch
        return measure(region, kind, pvalue, scores[rows & ~in_batch], scores[rows & in_batch])

    def _result(self, kind: str | None, pvalue: float) -> ScanRecord:
        settings = self.settings
        # A region that holds every row comes last, or predict_region would see no other.
        wide = 0.9 * self.pool.n_batch
        self.findings.sort(key=lambda f: (f[0].n_batch >= wide, np.nan_to_num(f[0].pvalue)))
        if len(self.findings) > settings.max_regions:
            del self.findings[settings.max_regions :]
            self.notes.append(
                "More regions got worse than are listed. Raise max_regions to see them."
            )
        return ScanRecord(
            tuple(finding for finding, _ in self.findings),
            self._measure(Everything(), np.ones(len(self.pool), dtype=bool), kind, pvalue),
            notes=(*self.inconclusive_reasons, *self.notes),
            rest=self._measure(Everything(), self._outside(), None, np.nan),
            method=settings.baseline,
            alpha=settings.alpha,
            score_name=self.setup.calibration.score_name,
            conclusive=not self.inconclusive_reasons or bool(self.findings),
            tolerance=settings.tolerance,
        )
