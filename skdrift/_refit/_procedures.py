"""The two ways to make a repair from a refitter's parameters: across folds, or forward in time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._parameters import size_limits
from .._warn import progress
from ..regions._region import Region, as_regions
from ..regions._resolve import as_family
from ..regions._search import build_search
from ._aim._balance import rebalanced
from ._data import Learner, RefitData
from ._fit_params import FitParams
from ._forward._periods import Periods
from ._forward._regions import RegionSearch
from ._forward._replay import Settings, repair_forward
from ._outcome import Outcome, conclude, describe
from ._plan import make_plan
from ._residual_search import ResidualSearch
from ._selection import try_given, try_searched


@dataclass(frozen=True, eq=False)
class Procedures:
    """Each gives the outcome, and the data under the class weights that it settled on."""

    refitter: Any
    params: FitParams
    learner: Learner | None  # of the base model; None if that is frozen
    seed: int

    def across_folds(self, data: RefitData, rng: np.random.Generator) -> tuple[Outcome, RefitData]:
        refitter, frozen = self.refitter, self.learner is None
        plan, given = make_plan(refitter, data, self.params, self.seed), self._given_regions()

        def run(data: RefitData) -> Outcome:
            if given is not None:
                tried = try_given(data, plan, given)
            else:
                say(refitter, "searching the residuals")
                n_rows = int(np.count_nonzero(data.weight))
                sizes = size_limits(refitter.min_size, refitter.max_size, n_rows)
                search = build_search(as_family(refitter.regions, data.table), data.table, rng)
                scan = ResidualSearch(search, refitter.C, *sizes, deployed=frozen)
                tried = try_searched(data, plan, scan, refitter.max_regions, frozen)
            fits = []
            for region_fit in tried:
                say(refitter, describe(region_fit))
                fits.append(region_fit)
            strategy, scope, guard = refitter.strategy, refitter.scope, refitter.guard
            return conclude(data, fits, strategy, scope, guard, self.learner, given is None)

        return self._balanced(run, data)

    def forward(self, data: RefitData, periods: Periods) -> tuple[Outcome, RefitData]:
        refitter, regions = self.refitter, self._given_regions()
        plan = make_plan(refitter, data, self.params, self.seed)
        source = self._search(data) if regions is None else regions
        settings = Settings(plan, source, refitter.cv, self.seed, retrains=self.learner is None)
        report = partial(say, refitter)
        return self._balanced(lambda data: repair_forward(data, periods, settings, report), data)

    def _search(self, data: RefitData) -> RegionSearch:
        refitter = self.refitter
        sizes = refitter.min_size, refitter.max_size, refitter.max_regions
        return RegionSearch(as_family(refitter.regions, data.table), refitter.C, *sizes, self.seed)

    def _given_regions(self) -> list[Region] | None:
        """The regions in ``regions``, or None if it is a family to search."""
        regions = self.refitter.regions
        if isinstance(regions, list | tuple):
            return as_regions(regions)
        is_one = callable(regions) and not hasattr(regions, "candidates")
        return as_regions([regions]) if is_one or isinstance(regions, Region) else None

    def _balanced(
        self, run: Callable[[RefitData], Outcome], data: RefitData
    ) -> tuple[Outcome, RefitData]:
        outcome = run(data)
        if self.learner is None and (better := rebalanced(data, outcome.tried)) is not None:
            say(self.refitter, "trying again, under the class weights that the other rows show")
            return run(better), better
        return outcome, data


def say(refitter: Any, text: str) -> None:
    if refitter.verbose:
        progress(f"[{type(refitter).__name__}] {text}")
