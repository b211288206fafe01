"""Places where the calibration set has next to no rows, and the batch's errors are high.

Masks are of the pooled rows of both sets, of shape (n,), and ``keep`` marks those that take part. A
unit is a cluster of dependent rows.

1. Places are sought without looking at the errors. Each maximizes the sum of -log(s) for a batch
   row and -30 (-log s) s / (1 - s), at most -3, for a calibration row, where s is the batch's share
   of all rows. So it pays to include a spot only if calibration is 30 times sparser there.
2. Let k of a place's m rows be the batch's. A model of P(batch | X), fitted on the rows outside all
   places, gives the share e to expect there, which ``_expected_share`` raises to be safe. Then

       novelty = C exp(-m KL(k / m, e))

   is Chernoff's bound on the binomial tail, with a Bonferroni correction for the C places searched.
   With units, the hypergeometric tail of the batch's units among those that reach the place stands
   in if it is larger. A place is *new* if its novelty is significant. Columns that are missing in
   nearly all of the batch and in little of calibration form a new place with no test.
3. A place of several new levels is narrowed to those whose errors are high.
4. Its errors are set against the calibration set's; against the rest of the batch's, unless it
   holds 90% of the batch; and against a tolerance, if there is one. The largest of these p-values
   is multiplied by the number of places and of subsets of levels tried.

The p-value is the larger of that and the novelty, over the part of alpha that unseen places get.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from .._parameters import size_limits
from .._stats.criterion import Criterion
from .._stats.rank_test import rank_pvalue
from .._stats.ratio import excess_pvalue, ratio_pvalue
from ..regions._region import Region
from ..regions._rules._region import Levels, Rule
from ..regions._search import Candidate
from ._candidates import union
from ._nuisance import extrapolated_propensity
from ._pooled import Pooled
from ._settings import PValue
from ._setup import Setup

# A place is uncovered if calibration's share of rows there is this many times below the batch's.
# A propensity can still be fitted at ratios of 10, and with a few thousand rows not at 100.
_SPARSER = 30.0
NEARLY_ALL = 0.9  # of the batch: such a place leaves no rest to compare it with
_LISTED_COMPARISONS = 5.0  # in logs, for a family whose regions carry no cost of their own
_MOST_LEVELS = 20  # new levels that are tested one by one


@dataclass(frozen=True, eq=False)
class UnseenRegion:
    region: Region
    mask: np.ndarray  # of pooled rows
    novelty: float = 0.0  # the p-value against calibration's missing it by chance
    n_tries: int = 1


def find_unseen(setup: Setup) -> list[UnseenRegion]:
    """The new places, whatever their errors."""
    places = _new_places(setup) if setup.is_local else []
    if names := setup.non_overlapping.vanished:
        rule = Rule(tuple(Levels(name, (), missing=True) for name in names[:3]))
        places.append(UnseenRegion(rule, rule.contains(setup.whole.table)))
    return [replace(place, n_tries=place.n_tries * len(places)) for place in places]


def unseen_pvalue(place: UnseenRegion, setup: Setup, keep: np.ndarray) -> PValue:
    """On the pooled rows in ``keep``."""
    pool, tolerance = setup.pool, setup.settings.tolerance
    before, batch = keep & ~pool.in_batch, keep & pool.in_batch
    inside = batch & place.mask
    pvalue = _errors_pvalue(pool, before, inside)
    if place.mask[pool.in_batch].mean() < NEARLY_ALL:
        pvalue = max(pvalue, _errors_pvalue(pool, batch & ~inside, inside))
    if tolerance and pvalue < 1:
        units = () if pool.units is None else (pool.units[before], pool.units[inside])
        beyond = ratio_pvalue(pool.scores[before], pool.scores[inside], 1 + tolerance, *units)
        pvalue = max(pvalue, beyond)
    return setup.settings.adjusted(max(place.novelty, pvalue * place.n_tries), "unseen")


def most_conditions(pool: Pooled) -> int:
    """A new place is a new level or range, or a new pair of them.

    Where rows come in days, any few days are a pair of values that calibration never had.
    """
    return 2 if pool.units is None else 1


def is_uncovered(rows: np.ndarray, pool: Pooled) -> bool:
    """Whether a region that the main scan found is as sparse in calibration as a new place."""
    before, after = (part.sum() for part in np.split(rows, [pool.n_calibration]))
    return is_sparser(before, after, pool.n_calibration, pool.n_batch)


def is_sparser(before: float, after: float, n_calibration: int, n_batch: int) -> bool:
    """Counted as if each set had one row more there, or any small region could pass."""
    return bool(_SPARSER * (before + 1) / n_calibration < (after + 1) / n_batch)


def _new_places(setup: Setup) -> list[UnseenRegion]:
    pool, keep, settings = setup.pool, setup.keep, setup.settings
    settings.say("looking for places that calibration did not cover")
    candidates = _crowded_by_the_batch(setup)
    if not candidates:
        return []
    known = keep & ~union(candidates, len(pool))
    others, around = np.flatnonzero(keep & ~known), np.zeros(len(pool))
    around[others] = extrapolated_propensity(
        setup.features, pool, known, others, settings.rng("mix")
    )
    places = []
    for candidate in candidates:
        rows = candidate.mask & keep
        share = _expected_share(around[rows].mean(), pool.in_batch[keep].mean())
        # log C: a rule's cost counts the rules like it; a ball could lie in n / size positions.
        positions = np.log(pool.n_batch / np.count_nonzero(rows & pool.in_batch))
        log_n_comparisons = max(
            candidate.cost, positions + _LISTED_COMPARISONS * (not candidate.cost)
        )
        novelty = float(
            np.exp(min(0.0, log_n_comparisons - _neg_log_pvalue(pool, rows, keep, share)))
        )
        if settings.flags(settings.adjusted(novelty, "unseen")):
            place = UnseenRegion(candidate.region, candidate.mask, novelty)
            places.append(_worst_levels(place, pool, keep))
    return places


def _neg_log_pvalue(pool: Pooled, rows: np.ndarray, keep: np.ndarray, share: float) -> float:
    """Of so few of these rows being the calibration set's."""
    n_batch, n_rows = int((rows & pool.in_batch).sum()), int(rows.sum())
    counts = np.array([n_batch, n_rows - n_batch])
    expected = n_rows * np.array([share, 1 - share])
    by_row = float(special.rel_entr(counts, expected).sum()) if n_batch > expected[0] else 0.0
    if pool.units is None:
        return by_row
    # A few days can fill a place with rows, so it must be as surprising counted in units.
    batch_here, calibration_here, batch, calibration = (
        len(np.unique(pool.units[part & side]))
        for part in (rows, keep)
        for side in (pool.in_batch, ~pool.in_batch)
    )
    here = batch_here + calibration_here
    return min(by_row, -stats.hypergeom.logsf(batch_here - 1, batch + calibration, batch, here))


def _expected_share(around: float, overall: float) -> float:
    """The e of the formula, given the surroundings' share of batch rows and that of all rows.

    Where the batch grows more common toward a place, it would go on doing so inside, and a run of
    batch rows is no surprise. The surroundings understate it, so their rise in odds counts twice,
    and half as much again allows for the error of their fit.
    """
    odds = overall / (1 - overall)
    rise = max(around / max(1 - around, 1e-9) / odds, 1.0)
    odds *= min(1.5 * rise**2, _SPARSER)
    return odds / (1 + odds)


def _crowded_by_the_batch(setup: Setup) -> list[Candidate]:
    """Regions by sequential covering, on the log likelihood ratio of "batch rows alone"."""
    pool, settings = setup.pool, setup.settings
    search = setup.search.limited(most_conditions(pool))
    min_size, _ = size_limits(settings.min_size, settings.max_size, pool.n_batch)
    share = pool.in_batch[setup.keep].mean()
    gain = -np.log(share)  # of a batch row. Calibration rows cancel that at the ratio _SPARSER
    loss = max(_SPARSER * gain * share / (1 - share), 3.0)
    size, remaining = pool.in_batch.astype(float), setup.keep.copy()
    found: list[Candidate | None] = []
    # Two more than are reported, since some will prove harmless.
    while len(found) < settings.max_regions + 2 and pool.n_independent(remaining):
        share = pool.in_batch[remaining].mean()
        variance, crowding = remaining * share * (1 - share), remaining * (size - share)
        n = pool.n_batch
        criterion = Criterion(variance, size, min_size, n, n, 0.0, search.dimension)
        if not search.maxima(crowding[:, None], criterion)[0] > search.beyond_chance:
            break
        # A greedy search for pure places needs a start: the place where the batch is most common.
        weights = remaining * np.where(pool.in_batch, gain, -loss)
        linear = replace(criterion, linear=True)
        tried = [search.best(weights, linear, s) for s in (search.best(crowding, criterion), None)]
        best = max(filter(None, tried), key=lambda candidate: candidate.statistic, default=None)
        if best is None or best.statistic <= 0:
            break
        remaining &= ~best.mask
        # A place that is new only through a condition on the whole batch is no new place.
        trimmed = search.trim(best, linear)
        found.append(trimmed if trimmed and weights[trimmed.mask].sum() > 0 else None)
    return list(filter(None, found))


def _worst_levels(place: UnseenRegion, pool: Pooled, keep: np.ndarray) -> UnseenRegion:
    """Of several new levels of one column, only those whose errors are high."""
    conditions = place.region.conditions if isinstance(place.region, Rule) else ()
    if len(conditions) != 1 or not isinstance(conditions[0], Levels):
        return place
    column = pool.table.column(conditions[0].column).as_category()
    codes = np.unique(column.values[place.mask])
    if not 1 < len(codes) <= _MOST_LEVELS:
        return place
    before, batch = keep & ~pool.in_batch, keep & pool.in_batch
    each = [_errors_pvalue(pool, before, batch & (column.values == code)) for code in codes]
    high = codes[np.array(each) <= 0.05]  # this only proposes: n_tries pays for the choice
    if len(high) in (0, len(codes)):
        return replace(place, n_tries=2)
    levels = Levels(column.name, tuple(column.levels[c] for c in high if c >= 0), bool(high[0] < 0))
    n_tries = 2 * len(codes) ** len(high)  # bounds the subsets of that size; and the whole place
    return UnseenRegion(Rule((levels,)), np.isin(column.values, high), place.novelty, n_tries)


def _errors_pvalue(pool: Pooled, reference: np.ndarray, rows: np.ndarray) -> float:
    """Savage's rank test; with G units on the smaller side, a clustered t-test (G - 1 degrees of
    freedom) of the mean normal score."""
    if not (reference.any() and rows.any()):
        return 1.0
    if pool.units is None:
        return rank_pvalue(pool.scores[reference], pool.scores[rows])
    z = pool.ranking.normal_scores()
    ours, theirs = (side * (z - z[side].mean()) / side.sum() for side in (rows, reference))
    n_units = min(len(np.unique(pool.units[side])) for side in (rows, reference))
    influence = np.bincount(pool.units, ours - theirs)
    return excess_pvalue(z[rows].mean() - z[reference].mean(), influence, n_units)
