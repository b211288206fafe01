"""From the regions that samples of a large table propose to those that its other rows bear out.

A finding makes the claims that ``_selection.py`` lists, and its p-value is the largest of theirs.
The proposals share the regions' part of alpha and the unseen places' equally (Bonferroni).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._findings import Finding, added_error
from .._parameters import size_limits
from ..regions._region import Everything
from . import _notes
from ._other_rows import OtherRows
from ._selection import REST_LEVEL
from ._settings import Settings
from ._unseen import NEARLY_ALL, is_sparser


@dataclass(frozen=True, eq=False)
class Proposal:
    finding: Finding  # measured on all the rows
    cells: np.ndarray
    sample_pvalue: float | None = None  # where the sample's scan is a test, and not only a search
    view: str = "log"  # in which it rose most clearly


class Confirmation:
    """``gate`` is the samples' p-value for the whole batch, where their scans are tests."""

    def __init__(
        self, others: OtherRows, overall: Finding, settings: Settings, gate: float | None
    ) -> None:
        self.others, self.overall, self.settings, self.gate = others, overall, settings, gate
        self.alpha, self.is_local = settings.alpha or 0.0, settings.baseline == "local"
        self.everything = np.ones(others.totals.n_cells, dtype=bool)
        self.notes: list[str] = []

    def run(self, proposals: Sequence[Proposal]) -> tuple[list[Proposal], Finding]:
        """The findings in their order, and the whole batch."""
        low, high = size_limits(
            self.settings.min_size, self.settings.max_size, self.overall.n_batch
        )
        widest = self.overall.n_batch if self.is_local else high
        proposals = [one for one in proposals if low <= one.finding.n_batch <= widest]
        self.factor = len(proposals) / (1 - self.settings.weight("overall"))
        proven: list[Proposal] = []
        for one in proposals:
            if not any(self._are_nested(one, other) for other in proven):
                # Without the others' rows, or a chance region would pass by overlapping a real one.
                apart = [other for other in proposals if not self._holds_most(other, one)]
                proven += self._passing(self._own_test(one, self._outside(apart)))
        rest = self._outside(proven)
        if proven and (any(one.finding.n_batch > high for one in proven) or self._is_worse(rest)):
            proven = [each for one in proven for each in self._passing(self._stand_out(one, rest))]
        overall = self._test_overall(proven)
        found = self._listed(proven)
        is_left = self._n_batch(self._outside(found)) > (1 - NEARLY_ALL) * overall.n_batch
        if overall.kind == "everywhere" and is_left and not any(map(_is_region, found)):
            found.append(Proposal(replace(overall, region=Everything()), self.everything))
        return found, overall

    def _own_test(self, one: Proposal, free: np.ndarray) -> Proposal:
        """Among the ``free`` cells."""
        others, overall, finding = self.others, self.overall, one.finding
        cells, rest = free & one.cells, free & ~one.cells
        rest = rest if self._n_batch(rest) > (1 - NEARLY_ALL) * overall.n_batch else ~one.cells
        n_before = others.totals.count(one.cells, 0)
        is_new = is_sparser(
            n_before, self._n_batch(one.cells), overall.n_calibration, overall.n_batch
        )
        kind = "hard" if not self.is_local else "unseen" if is_new else "degraded"
        reference = None if kind == "degraded" else self.everything
        pvalue, view = others.pvalue(cells, reference)
        # Or it only shares a rise with the rest. A batch that is nearly all new has no rest.
        if kind == "degraded" or finding.n_batch < NEARLY_ALL * overall.n_batch:
            if reference is None:
                contrast = others.rise(cells, view) - others.rise(rest, view)
            else:
                contrast = others.gap(cells, rest, view, side=1)
            pvalue = max(pvalue, float(contrast.pvalue))
        if self.settings.tolerance:
            pvalue = max(pvalue, others.tolerance_pvalue(cells, reference))
        # A view can rise where the mean falls, and nobody would call that worse.
        if not finding.error_after > (finding if kind == "degraded" else overall).error_before:
            pvalue = 1.0
        finding = replace(finding, kind=kind, pvalue=self._adjusted(pvalue, one))
        return replace(one, finding=finding, view=view)

    def _stand_out(self, one: Proposal, rest: np.ndarray) -> Proposal:
        if one.finding.kind != "degraded":
            return one  # it has been set against the rest of the batch already
        pvalue = self._adjusted(self.others.interaction_pvalue(one.cells, rest, one.view), one)
        return replace(one, finding=replace(one.finding, pvalue=max(pvalue, one.finding.pvalue)))

    def _test_overall(self, proven: Sequence[Proposal]) -> Finding:
        # A new place has no counterpart, and would pass for a rise everywhere.
        cells = self._outside([one for one in proven if one.finding.kind == "unseen"])
        if self._n_batch(cells) <= (1 - NEARLY_ALL) * self.overall.n_batch:
            cells = self.everything
        pvalue, view = self.others.pvalue(cells)
        if self.settings.tolerance:
            pvalue = max(pvalue, self.others.tolerance_pvalue(cells))
        if self.gate is None:
            pvalue = min(1.0, pvalue / self.settings.weight("overall"))
        else:
            pvalue = max(min(1.0, pvalue), self.gate)
        kind = None
        if pvalue <= self.alpha:
            kind = "everywhere"
            if any(map(_is_region, proven)) and not self._is_worse(self._outside(proven)):
                kind = "degraded" if self.is_local else "hard"
            elif not proven:
                self._remark(self.everything, view, "the batch")
        return replace(self.overall, kind=kind, pvalue=pvalue)

    def _listed(self, proven: list[Proposal]) -> list[Proposal]:
        if self.is_local:
            proven.sort(key=lambda one: -added_error(one.finding, self.overall))
        # Regions that degraded get their places before any that is merely new.
        kept = sorted(proven, key=lambda one: not _is_region(one))[: self.settings.max_regions]
        self.notes += [_notes.MORE_REGIONS] * (len(kept) < len(proven))
        listed = [one for one in proven if one in kept]
        for one in listed:
            self._remark(one.cells, one.view, str(one.finding.region))
        return sorted(listed, key=lambda one: one.finding.n_batch == self.overall.n_batch)

    def _remark(self, cells: np.ndarray, view: str, where: str) -> None:
        """Say so if the rise shows in a few rows alone."""
        if view == "log" or self.others.rise(cells, "log").pvalue <= self.alpha:
            return
        what = "the rare class" if view == "rare" else "a few very large errors"
        self.notes.append(f"The change in {where} is in {what}.")

    def _adjusted(self, pvalue: float, one: Proposal) -> float:
        if one.sample_pvalue is not None:
            return max(min(1.0, pvalue), one.sample_pvalue)
        return min(1.0, pvalue * self.factor)

    def _passing(self, one: Proposal) -> list[Proposal]:
        return [one] if one.finding.pvalue <= self.alpha else []

    def _is_worse(self, cells: np.ndarray) -> bool:
        pvalue = self.others.pvalue(cells)[0]
        if self.settings.tolerance:
            pvalue = max(pvalue, self.others.tolerance_pvalue(cells))
        return pvalue < REST_LEVEL

    def _outside(self, proposals: Sequence[Proposal]) -> np.ndarray:
        return ~np.any([~self.everything, *(one.cells for one in proposals)], axis=0)

    def _n_batch(self, cells: np.ndarray) -> float:
        return float(self.others.totals.count(cells, 1))

    def _holds_most(self, holder: Proposal, one: Proposal) -> bool:
        return holder is one or 2 * self._n_batch(holder.cells & one.cells) > self._n_batch(
            one.cells
        )

    def _are_nested(self, first: Proposal, second: Proposal) -> bool:
        return self._holds_most(first, second) or self._holds_most(second, first)


def _is_region(one: Proposal) -> bool:
    return one.finding.kind in ("degraded", "hard")
