"""Drawing an incident's region with the family's own search, which is finer than the watchlist."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._parameters import size_limits
from .._stats.criterion import Criterion
from .._time import find_clocks
from ..regions._region import Everything
from ..regions._search import build_search
from ._charts import Area, Charts, View
from ._log import Period
from ._rows import join_rows

_MOST_ROWS = 30_000  # a search's time grows with them, and the edges hardly sharpen
_PENALTY = 0.5  # the identifier's default C
_WIDEST = 0.9  # of the rows: a region that holds more is everywhere
_AS_BAD = 0.5  # and so is one whose rise the other rows share this much of
_NEARLY = 0.7  # a searched region is kept unless the steadier alarm's own is clearly stronger


class Drawing:
    """The rows of some periods that no other incident hides, and how far off each one is.

    ``guide`` is where the failure is thought to be, or None for all rows. Each period's level is
    read from the rows outside it.
    """

    def __init__(
        self, charts: Charts, periods: Sequence[Period], view: View, guide: Area | None
    ) -> None:
        self.charts, self.periods, self.view, self.guide = charts, periods, view, guide
        self.chart, points = charts.series(guide, view, periods)
        self.shown = np.concatenate([charts.visible(view, period) for period in periods])
        level = np.repeat(points.level, [len(period.rows) for period in periods])
        self.observed = np.concatenate([period.rows.observed for period in periods])
        self.expected = np.concatenate([period.rows.expected for period in periods])
        self.adjusted = self.observed / level

    def mask(self, area: Area) -> np.ndarray:
        return self.shown & np.concatenate([self.charts.mask(area, p) for p in self.periods])

    def best(self) -> Area | None:
        """The region of the failure, or None if that is everywhere."""
        found, guide = self.search(), self.guide
        has_words = guide is not None and not isinstance(guide.region, Everything)
        if has_words and (found is None or self._strength(found) < _NEARLY * self._strength(guide)):
            found = guide
        return found if found and self.is_local(found, self.adjusted) else None

    def is_local(self, area: Area, observed: np.ndarray) -> bool:
        inside = self.mask(area)
        if not 0 < inside.sum() <= _WIDEST * self.shown.sum():
            return False
        rise, others = (self._rise(observed, rows) for rows in (inside, self.shown & ~inside))
        return others < _AS_BAD * rise

    def holds_most(self, area: Area) -> bool:
        """Whether the area is local, and has most of the added error."""
        scores = np.concatenate([period.rows.scored.scores for period in self.periods])
        added = scores - self.charts.reference.usual_scores(self.expected)
        most = added[self.mask(area)].sum() >= added[self.shown].sum() / 2
        return bool(most) and self.is_local(area, self.observed)

    def covered(self, area: Area, by: Area) -> float:
        inside = self.mask(area)
        return float((inside & self.mask(by)).sum() / max(inside.sum(), 1))

    def search(self) -> Area | None:
        reference, settings = self.charts.reference, self.charts.settings
        rng = np.random.default_rng([settings.seed, 1, int(abs(self.periods[-1].start))])
        chosen = np.flatnonzero(self.shown)
        n_shown = len(chosen)
        if n_shown > _MOST_ROWS:
            chosen = np.sort(rng.choice(chosen, _MOST_ROWS, replace=False))
        if not n_shown:
            return None
        rows = join_rows([period.rows for period in self.periods]).take(chosen)
        table, n = rows.scored.table, len(chosen)
        clocks = {*reference.clocks, *find_clocks(table, 0, rows.time)} - self._guide_columns()
        search = build_search(reference.family, table, rng, list(clocks))
        # Rows of a period vary together, and the more the higher their errors are.
        inside = self.mask(self.guide) if self.guide else self.shown
        inflation = np.exp(max(self._rise(self.adjusted, inside), 0))
        inflation /= np.clip(self.chart.noise_share[1], 0.1, 1) ** _DEFF
        variance = self.chart.dispersion[0] * inflation * rows.expected
        smallest, _ = size_limits(settings.min_size, 1.0, n_shown)
        criterion = Criterion(
            variance, np.ones(n), max(1, smallest * n // n_shown), n, n, _PENALTY, search.dimension
        )
        found = search.best(self.adjusted[chosen] - rows.expected, criterion)
        found = found and search.trim(found, criterion)
        return self.charts.area(found.region) if found else None

    def _guide_columns(self) -> set[object]:
        return {c.column for c in getattr(self.guide and self.guide.region, "conditions", ())}

    def _rise(self, observed: np.ndarray, rows: np.ndarray) -> float:
        return float(np.log((observed[rows].sum() + 1e-9) / (self.expected[rows].sum() + 1e-9)))

    def _strength(self, area: Area | None) -> float:
        points = self.charts.series(area, self.view, self.periods)[1]
        return float(points.contrast @ points.weight / np.sqrt(points.weight.sum() + 1e-12))


_DEFF = 1.0
