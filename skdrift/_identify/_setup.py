"""Everything that a scan works out before it looks for a region."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._score._scored import Scored
from .._table._features import Features, read_features
from .._time import find_clocks
from ._baselines import Baseline, GlobalBaseline, LocalBaseline
from ._duplicates import deduplicate
from ._nuisance import difficulty_strata, fit_propensity
from ._pooled import Pooled
from ._rare_class import rare_class_rows
from ._screening import NonOverlappingColumns, find_non_overlapping
from ._search import RegionSearch
from ._settings import Settings


class Setup:
    """``whole`` has every column, and ``pool`` those that the two sets can be compared on."""

    def __init__(self, calibration: Scored, batch: Scored, settings: Settings) -> None:
        self.calibration, self.is_local = calibration, settings.baseline == "local"
        self.notes = tuple(dict.fromkeys((*calibration.notes, *batch.notes)))
        is_tested = settings.alpha is not None
        self.rare_class = (
            rare_class_rows(calibration, batch) if self.is_local and is_tested else None
        )
        self.settings = settings = replace(settings, n_views=1 + (self.rare_class is not None))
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
        table = pool.table if self.is_local else pool.table.take(pool.in_batch)
        unused = (*self.non_overlapping.names, *self.non_overlapping.constant, *self.clocks)
        self.search = settings.family._search_without(table, unused, settings.rng("search"))

    @cached_property
    def features(self) -> Features:
        return read_features(self.pool.table, self.search.embedded, self.settings.rng("features"))

    def release_features(self) -> None:
        """They are the largest thing that a scan holds, and are seldom needed again."""
        vars(self).pop("features", None)

    @cached_property
    def calibration_strata(self) -> np.ndarray:
        """Strata of difficulty that owe nothing to the batch's errors."""
        return self._strata(self.pool, self.keep & ~self.pool.in_batch)

    def baseline(self, keep: np.ndarray) -> Baseline:
        if not self.is_local:
            return GlobalBaseline(self.pool, keep, self.settings.seed)
        self.settings.say("learning where the model was always weak")
        propensity = fit_propensity(self.features, self.pool, keep, self.settings.rng("mix"))
        return LocalBaseline(self.pool, keep, self._strata(self.pool, keep), propensity)

    def rare_class_baseline(self, like: Baseline) -> Baseline:
        pool = replace(self.pool, scores=self.pool.scores * self.rare_class)
        return LocalBaseline(pool, like.keep, self._strata(pool, like.keep), like.propensity)

    def finder(self, baseline: Baseline) -> RegionSearch:
        return RegionSearch(self.search, baseline, self.settings)

    def _strata(self, pool: Pooled, rows: np.ndarray) -> np.ndarray:
        return difficulty_strata(self.features, pool, rows, self.settings.rng("difficulty"))
