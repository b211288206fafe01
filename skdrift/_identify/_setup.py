"""Everything that a scan works out before it looks for a region."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._score._scored import Scored
from .._table._features import Features, read_features
from .._time import find_clocks
from ..regions._search import Search, build_search
from ._baselines import Baseline, GlobalBaseline, LocalBaseline
from ._duplicates import deduplicate
from ._nuisance import difficulty_strata, fit_propensity
from ._pooled import Pooled
from ._screening import NonOverlappingColumns, find_non_overlapping
from ._search import RegionSearch
from ._settings import Settings


class Setup:
    """``whole`` has every column, and ``pool`` those that the two sets can be compared on."""

    def __init__(self, calibration: Scored, batch: Scored, settings: Settings) -> None:
        self.calibration, self.is_local = calibration, settings.baseline == "local"
        self.notes = tuple(dict.fromkeys((*calibration.notes, *batch.notes)))
        is_tested = settings.alpha is not None
        self.settings = settings
        self.whole = pool = Pooled.of(calibration, batch)
        self.non_overlapping = NonOverlappingColumns()
        if self.is_local or is_tested:
            self.non_overlapping = find_non_overlapping(pool)
        self.pool = replace(pool, table=pool.table.drop(self.non_overlapping.names))
        self.keep = np.ones(len(pool), dtype=bool)
        if is_tested:
            self.keep = deduplicate(self.pool, settings.rng("copies"))
        settings.say(f"{len(calibration):,} calibration rows and {len(batch):,} batch rows")
        self.clocks: tuple[Hashable, ...] = ()
        # A user who names the columns of a family means them, clocks or not.
        if (self.is_local or is_tested) and getattr(settings.family, "features", ()) is None:
            self.clocks = find_clocks(self.pool.table, len(calibration), pool.time)
        self.unused = (*self.non_overlapping.names, *self.non_overlapping.constant, *self.clocks)
        self.search = self._lay_search(self.unused)

    @cached_property
    def features(self) -> Features:
        return read_features(self.pool.table, self.search.embedded, self.settings.rng("features"))

    def release_features(self) -> None:
        """They are the largest thing that a scan holds, and are seldom needed again."""
        vars(self).pop("features", None)

    @cached_property
    def calibration_strata(self) -> np.ndarray:
        """Strata of difficulty that owe nothing to the batch's errors."""
        return self._strata(self.keep & ~self.pool.in_batch)

    def baseline(self, keep: np.ndarray) -> Baseline:
        if not self.is_local:
            return GlobalBaseline(self.pool, keep, self.settings.seed)
        self.settings.say("learning where the model was always weak")
        propensity = fit_propensity(self.features, self.pool, keep, self.settings.rng("mix"))
        return LocalBaseline(self.pool, keep, self._strata(keep), propensity)

    def finder(self, baseline: Baseline) -> RegionSearch:
        return RegionSearch(self.search, baseline, self.settings)

    def _lay_search(self, unused: Sequence[Hashable]) -> Search:
        pool, settings = self.whole, self.settings
        table = pool.table if self.is_local else pool.table.take(pool.in_batch)
        return build_search(settings.family, table, settings.rng("search"), without=unused)

    def _strata(self, rows: np.ndarray) -> np.ndarray:
        return difficulty_strata(self.features, self.pool, rows, self.settings.rng("difficulty"))
