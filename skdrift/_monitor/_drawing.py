"""Drawing an incident's region with the family's own search, which is finer than the watchlist."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence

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
# In a failure of more than half the rows, a part is the region if it has this much of the added
# error, and the others rose by less than this much of its rise, in logs.
_WIDE, _MUCH, _LESS_BAD = 0.5, 0.35, 0.7
_DEPENDENCE = 2.0  # a design effect for added errors, which keeps such a part's rule short
_PICKING = 4.0  # about the log of the number of conditions on columns such as the weather
_NEARLY = 0.5  # a searched region is kept unless the steadier alarm's own is clearly stronger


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
        observed = np.concatenate([period.rows.observed for period in periods])
        self.expected = np.concatenate([period.rows.expected for period in periods])
        self.adjusted = observed / level
        origin = charts.reference.scale.origin
        scores = np.concatenate([period.rows.scored.scores for period in periods])
        self.scores = np.maximum(scores - origin, 0)
        self.usual = charts.reference.usual_scores(self.expected) - origin

    def mask(self, area: Area) -> np.ndarray:
        return self.shown & np.concatenate([self.charts.mask(area, p) for p in self.periods])

    def best(self) -> Area | None:
        """The region of the failure, or None if that is everywhere."""
        found, guide = self.search(), self.guide
        has_words = guide is not None and not isinstance(guide.region, Everything)
        if has_words and self._merit(found) < _NEARLY * self._merit(guide):
            found = guide
        if found and not self._is_local(found):
            found = None
        return (self.is_wide(found) and self._core(found)) or found

    def search(self) -> Area | None:
        found, shared = self._search(), self.charts.reference.shared
        if found and _columns(found) & shared:
            # The search counts rows. A condition that picks whole periods must pay in periods.
            return max(self._search(shared), None, found, key=self._merit)
        return found

    def is_wide(self, area: Area | None) -> bool:
        return area is None or self.mask(area).sum() > _WIDE * self.shown.sum()

    def stands_out(self, area: Area, among: Area | None = None) -> bool:
        """Whether the area has much of the added error, and rose by more than the other rows."""
        inside, rows = self.mask(area), self.mask(among) if among else self.shown
        added = self.scores - self.usual
        rise, others = (
            np.log((self.scores[at].sum() + 1e-9) / (self.usual[at].sum() + 1e-9))
            for at in (inside, rows & ~inside)
        )
        has_much = added[inside].sum() >= _MUCH * added[self.shown].sum()
        return bool(has_much and others < _LESS_BAD * rise and not self.is_wide(area))

    def covered(self, area: Area, by: Area) -> float:
        inside = self.mask(area)
        return float((inside & self.mask(by)).sum() / max(inside.sum(), 1))

    def _core(self, wide: Area | None) -> Area | None:
        """Of a wide failure, the part that the added error went to, if there is such a part."""
        shared = self.charts.reference.shared
        if self.view.any_level:
            return None
        core = self._search(hotspot=True)
        if core and len(_columns(core) & shared) * _PICKING > len(self.periods):
            core = self._search(shared, hotspot=True)
        return core if core and self.stands_out(core, wide) else None

    def _is_local(self, area: Area) -> bool:
        inside = self.mask(area)
        if not 0 < inside.sum() <= _WIDEST * self.shown.sum():
            return False
        rise, others = (self._rise(rows) for rows in (inside, self.shown & ~inside))
        return others < _AS_BAD * rise

    def _search(self, without: Collection[Hashable] = (), hotspot: bool = False) -> Area | None:
        """For the largest relative rise; or for the most added error beyond a share of the rows."""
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
        clocks = {*reference.clocks, *find_clocks(table, 0, rows.time)} - _columns(self.guide)
        search = build_search(reference.family, table, rng, [*clocks, *without])
        # Rows of a period vary together, and the more the higher their errors are.
        inside = self.mask(self.guide) if self.guide else self.shown
        inflation = np.exp(max(self._rise(inside), 0))
        inflation /= np.clip(self.chart.noise_share[1], 0.1, 1)
        variance = self.chart.dispersion[0] * inflation * rows.expected
        smallest, _ = size_limits(settings.min_size, 1.0, n_shown)
        evidence, total = self.adjusted[chosen] - rows.expected, np.inf
        if hotspot:
            evidence = (self.scores - self.usual)[chosen]
            evidence = evidence - evidence.mean()
            variance = np.full(n, _DEPENDENCE * evidence.var() + 1e-300)
            total = variance.sum()
        smallest = max(1, smallest * n // n_shown)
        criterion = Criterion(
            variance, np.ones(n), smallest, n, n, _PENALTY, search.dimension, total
        )
        found = search.best(evidence, criterion)
        found = found and search.trim(found, criterion)
        return self.charts.area(found.region) if found else None

    def _rise(self, rows: np.ndarray) -> float:
        return float(
            np.log((self.adjusted[rows].sum() + 1e-9) / (self.expected[rows].sum() + 1e-9))
        )

    def _merit(self, area: Area | None) -> float:
        """The log likelihood ratio on the area's own chart, less the cost of picking periods."""
        chart, points = self.charts.series(area, self.view, self.periods)
        weight = points.weight / chart.short_effect[1]
        likelihood = max(points.contrast @ weight, 0) ** 2 / (2 * weight.sum() + 1e-12)
        return float(likelihood - _PICKING * len(_columns(area) & self.charts.reference.shared))


def _columns(area: Area | None) -> set[Hashable]:
    return {c.column for c in getattr(area and area.region, "conditions", ())}
