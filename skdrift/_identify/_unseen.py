"""Places where the calibration set has next to no rows, and the batch's errors are high.

They are found without looking at the errors, which are then compared with the whole calibration
set's.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from .._stats.criterion import Criterion
from .._stats.rank_test import rank_pvalue
from .._stats.ratio import excess_pvalue, ratio_pvalue
from .._table._features import Features
from ..regions._region import Region
from ..regions._rules._region import Levels, Rule
from ..regions._search import Candidate, Search
from ._candidates import union
from ._nuisance import extrapolated_propensity
from ._pooled import Pooled
from ._settings import Settings

# A place is unseen if calibration's share of rows there is below about 1/30 of the batch's.
SPARSER = 30.0


@dataclass(frozen=True, eq=False)
class UnseenRegion:
    region: Region
    mask: np.ndarray  # of pooled rows
    novelty: float = 0.0  # the p-value against calibration's missing it by chance
    n_tries: int = 1


def new_places(
    search: Search,
    features: Features,
    pool: Pooled,
    keep: np.ndarray,
    min_size: int,
    settings: Settings,
) -> list[UnseenRegion]:
    candidates = _search(search, pool, keep, min_size, settings.max_regions + 2)
    if not candidates:
        return []
    known = keep & ~union(candidates, len(pool))
    places, rng = [], settings.rng("mix")
    everyone = np.flatnonzero(keep & ~known)
    around = np.zeros(len(pool))
    around[everyone] = extrapolated_propensity(features, pool, known, everyone, rng)
    for candidate in candidates:
        rows = candidate.mask & keep
        share = _expected_share(around[rows].mean(), pool.in_batch[keep].mean())
        n_batch = np.count_nonzero(rows & pool.in_batch)
        log_n_comparisons = max(
            candidate.cost, np.log(pool.n_batch / n_batch) + (0.0 if candidate.cost else 5.0)
        )
        novelty = float(
            np.exp(min(0.0, log_n_comparisons - _neg_log_pvalue(pool, rows, keep, share)))
        )
        if settings.flags(novelty, "unseen"):
            places.append(
                _worst_levels(UnseenRegion(candidate.region, candidate.mask, novelty), pool, keep)
            )
    return [replace(place, n_tries=place.n_tries * len(places)) for place in places]


def unseen_pvalue(place: UnseenRegion, pool: Pooled, keep: np.ndarray, tolerance: float) -> float:
    before, after = keep & ~pool.in_batch, keep & pool.in_batch & place.mask
    pvalue = _errors_pvalue(pool, before, after)
    if tolerance and pvalue < 1:
        units = (None, None) if pool.units is None else (pool.units[before], pool.units[after])
        pvalue = max(
            pvalue, ratio_pvalue(pool.scores[before], pool.scores[after], 1 + tolerance, *units)
        )
    return max(place.novelty, min(1.0, pvalue * place.n_tries))


def _neg_log_pvalue(pool: Pooled, rows: np.ndarray, keep: np.ndarray, share: float) -> float:
    """Minus the log of the chance that so few of these rows are the calibration set's."""
    n_batch, n_rows = int((rows & pool.in_batch).sum()), int(rows.sum())
    counts = np.array([n_batch, n_rows - n_batch])
    expected = n_rows * np.array([share, 1 - share])
    surprise = float(special.rel_entr(counts, expected).sum()) if n_batch > expected[0] else 0.0
    if pool.units is None:
        return surprise
    # A few days can fill a place with rows, so it must be as surprising counted in units.
    here, others, batch, calibration = (
        len(np.unique(pool.units[part & side]))
        for part in (rows, keep)
        for side in (pool.in_batch, ~pool.in_batch)
    )
    by_unit = -float(stats.hypergeom.logsf(here - 1, batch + calibration, batch, here + others))
    return min(surprise, by_unit)


def _expected_share(around: float, overall: float) -> float:
    """The share of batch rows that a place must clearly exceed, given its surroundings'.

    Where the batch grows more common toward a place, it would go on doing so inside, and a run of
    batch rows is no surprise. The surroundings understate it, so their rise in odds counts twice.
    """
    odds = overall / (1 - overall)
    rise = max(around / max(1 - around, 1e-9) / odds, 1.0)
    odds *= min(1.5 * rise**2, SPARSER)
    return odds / (1 + odds)


def _search(
    search: Search, pool: Pooled, keep: np.ndarray, min_size: int, most: int
) -> list[Candidate]:
    share = pool.in_batch[keep].mean()
    gain = -np.log(share)
    loss = max(SPARSER * gain * share / (1 - share), 3.0)
    size = pool.in_batch.astype(float)
    found: list[Candidate] = []
    remaining = keep.copy()
    while len(found) < most and pool.n_independent(remaining):
        share = pool.in_batch[remaining].mean()
        variance, crowding = remaining * share * (1 - share), remaining * (size - share)
        criterion = Criterion(
            variance, size, min_size, pool.n_batch, pool.n_batch, 0.0, search.dimension
        )
        if not search.maxima(crowding[:, None], criterion)[0] > search.beyond_chance:
            break
        # A greedy search for pure places needs a start: the place where the batch is most common.
        weights, linear = (
            remaining * np.where(pool.in_batch, gain, -loss),
            replace(criterion, linear=True),
        )
        tried = [
            search.best(weights, linear, search.best(crowding, criterion)),
            search.best(weights, linear),
        ]
        best = max(filter(None, tried), key=lambda candidate: candidate.statistic, default=None)
        if best is None or best.statistic <= 0:
            break
        found.append(best)
        remaining &= ~best.mask
    return found


def _worst_levels(place: UnseenRegion, pool: Pooled, keep: np.ndarray) -> UnseenRegion:
    """Of several new levels of one column, only those whose errors are high."""
    conditions = place.region.conditions if isinstance(place.region, Rule) else ()
    if len(conditions) != 1 or not isinstance(conditions[0], Levels):
        return place
    column = pool.table.column(conditions[0].column).as_category()
    codes = np.unique(column.values[place.mask])
    if not 1 < len(codes) <= 20:
        return place
    before = keep & ~pool.in_batch
    each = [
        _errors_pvalue(pool, before, keep & pool.in_batch & (column.values == c)) for c in codes
    ]
    high = codes[np.array(each) <= 0.05]
    if len(high) in (0, len(codes)):
        return replace(place, n_tries=2)
    levels = Levels(column.name, tuple(column.levels[c] for c in high if c >= 0), bool(high[0] < 0))
    n_tries = 2 * len(codes) ** len(high)
    return UnseenRegion(Rule((levels,)), np.isin(column.values, high), place.novelty, n_tries)


def _errors_pvalue(pool: Pooled, before: np.ndarray, after: np.ndarray) -> float:
    if not (before.any() and after.any()):
        return 1.0
    if pool.units is None:
        return rank_pvalue(pool.scores[before], pool.scores[after])
    z = pool.ranking.normal_scores()
    errors = sum(
        sign * rows * (z - z[rows].mean()) / rows.sum() for sign, rows in ((1, after), (-1, before))
    )
    influence = np.bincount(pool.units, errors)
    return excess_pvalue(
        z[after].mean() - z[before].mean(), influence, pool.n_independent(before | after)
    )
