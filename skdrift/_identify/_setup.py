"""Everything that a scan works out before it looks for a region."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._score._scored import Scored
from .._table._features import Features, read_features
from ._baselines import Baseline, GlobalBaseline, LocalBaseline
from ._duplicates import deduplicate
from ._nuisance import difficulty_strata, fit_propensity
from ._pooled import Pooled
from ._screening import NonOverlappingColumns, find_non_overlapping
from ._search import RegionSearch
from ._settings import Settings


class Setup:
    def __init__(self, calibration: Scored, batch: Scored, settings: Settings) -> None:
        self.settings, self.calibration = settings, calibration
        self.is_local = settings.baseline == "local"
        self.whole = pool = Pooled.of(calibration, batch)
        self.non_overlapping = NonOverlappingColumns()
        if self.is_local or settings.alpha is not None:
            self.non_overlapping = find_non_overlapping(pool)
        self.pool = replace(pool, table=pool.table.drop(self.non_overlapping.names))
        self.keep = np.ones(len(pool), dtype=bool)
        if settings.alpha is not None:
            self.keep = deduplicate(self.pool, settings.rng("copies"))
        settings.say(f"{len(calibration):,} calibration rows and {len(batch):,} batch rows")
        table = pool.table if self.is_local else pool.table.take(pool.in_batch)
        self.search = settings.family._search_without(
            table, self.non_overlapping.names, settings.rng("search")
        )

    @cached_property
    def features(self) -> Features:
        return read_features(self.pool.table, self.search.embedded, self.settings.rng("features"))

    @cached_property
    def calibration_strata(self) -> np.ndarray:
        """Strata of difficulty that owe nothing to the batch's errors."""
        rows = self.keep & ~self.pool.in_batch
        return difficulty_strata(self.features, self.pool, rows, self.settings.rng("difficulty"))

    def baseline(self, keep: np.ndarray) -> Baseline:
        if not self.is_local:
            return GlobalBaseline(self.pool, keep, self.settings.seed)
        self.settings.say("learning where the model was always weak")
        strata = difficulty_strata(self.features, self.pool, keep, self.settings.rng("difficulty"))
        share = fit_propensity(self.features, self.pool, keep, self.settings.rng("mix"))
        return LocalBaseline(self.pool, keep, strata, share)

    def finder(self, keep: np.ndarray) -> RegionSearch:
        return RegionSearch(self.search, self.baseline(keep), self.settings)
