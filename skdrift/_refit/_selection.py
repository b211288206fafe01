"""Which regions are fitted, in what order, and on which rows: sequential covering."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..regions._region import Everything, Region
from ._data import RefitData
from ._folds import Fold
from ._guard import Verdict
from ._local import SHIFT
from ._parallel import run_each
from ._residual_search import ResidualSearch
from ._validation import Plan, RegionFit, try_region

_MAX_DROPPED = 2  # one chance region may outscore a real one; each further try costs six searches
# A larger share leaves more healthy rows as they were, and more small faults unrepaired.
_SLIGHT_GAIN = 0.1  # of the region's own error, and of what the earlier regions gained


def try_given(data: RefitData, plan: Plan, regions: Sequence[Region]) -> Iterator[RegionFit]:
    """Try regions that were found already. A dropped one leaves its rows to the later ones."""
    masks = [region.contains(data.table) for region in regions]
    free = np.ones(len(data.y), dtype=bool)
    for j in inner_first(masks) if plan.exclusive else range(len(masks)):
        region_fit = try_region(data, plan, regions[j], masks[j] & free)
        if plan.exclusive and region_fit.local is not None:
            free &= ~masks[j]
        yield region_fit


def try_searched(
    data: RefitData, plan: Plan, search: ResidualSearch, max_regions: int, frozen: bool
) -> Iterator[RegionFit]:
    """Find and try one region after another, each among the rows that no earlier one held.

    A frozen model may be off everywhere, which no region of limited size describes. The search
    then looks for what differs from that shift, and the region of all rows comes last.
    """
    unsearched = free = data.weight > 0  # a dropped region's rows are searched, and still free
    searched, shifted, n_kept, n_dropped, gained = data, False, 0, 0, 0.0
    while n_kept + shifted < max_regions and n_dropped < _MAX_DROPPED and unsearched.any():
        found = search.find(searched, unsearched)
        statistic = -np.inf if found is None else found.statistic
        if frozen and plan.guard and not shifted:
            shifted = _is_shifted(data, plan, search, unsearched, statistic)
            if shifted:
                shift = SHIFT(data, np.flatnonzero(unsearched))
                searched = replace(data, base=shift.output(data.table, data.base))
                continue
        if found is None or (plan.guard and statistic <= 0):
            break
        # The search is NumPy's work on arrays that all folds share, so it runs in threads.
        jobs = [(searched, search, unsearched, fold) for fold in data.folds]
        fold_regions = run_each(_fold_region, jobs, data.n_jobs, threads=True)
        mask, fold_regions = found.mask & free, [fold_region & free for fold_region in fold_regions]
        region_fit = try_region(data, plan, found.region, mask, fold_regions, searched.base)
        region_fit = _unless_minor(data, plan, region_fit, gained)
        yield region_fit
        unsearched = unsearched & ~found.mask
        if region_fit.local is None:
            n_dropped += 1
        else:
            n_kept, gained = n_kept + 1, gained + _total_gain(data, region_fit)
            free = free & ~found.mask if plan.exclusive else free
    if shifted:
        yield _unless_minor(data, plan, try_region(data, plan, Everything(), free), gained)


def is_slight(verdict: Verdict, total_gain: float, gained: float) -> bool:
    """After a large repair, a slight polish is not worth changing healthy rows for."""
    small = verdict.error_after > (1 - _SLIGHT_GAIN) * verdict.error_before
    return small and total_gain < _SLIGHT_GAIN * gained


def _unless_minor(data: RefitData, plan: Plan, region_fit: RegionFit, gained: float) -> RegionFit:
    slight = is_slight(region_fit.verdict, _total_gain(data, region_fit), gained)
    if plan.guard and region_fit.local and slight:
        verdict = replace(region_fit.verdict, reject_reason="slight beside the other refits")
        return replace(region_fit, verdict=verdict, local=None, fold_locals=())
    return region_fit


def _total_gain(data: RefitData, region_fit: RegionFit) -> float:
    verdict = region_fit.verdict
    return (verdict.error_before - verdict.error_after) * data.weight[region_fit.mask].sum()


def _is_shifted(
    data: RefitData, plan: Plan, search: ResidualSearch, free: np.ndarray, to_beat: float
) -> bool:
    if search.statistic_of_all(data, free) <= max(to_beat, 0.0):
        return False
    return try_region(data, replace(plan, fitters=[SHIFT]), Everything(), free).local is not None


def _fold_region(
    data: RefitData, search: ResidualSearch, free: np.ndarray, fold: Fold
) -> np.ndarray:
    """The rows of the region that the search finds without the fold's test rows."""
    train = np.zeros(len(free), dtype=bool)
    train[fold.train] = True
    found = search.find(data, free & train, part=train.mean())
    return np.zeros_like(free) if found is None else found.mask


def inner_first(masks: Sequence[np.ndarray]) -> list[int]:
    """The given order, but a region moves ahead of a larger one that would take all its rows."""
    order: list[int] = []
    for j, mask in enumerate(masks):
        size = mask.sum()
        covers = (0 < size < masks[k].sum() and masks[k][mask].all() for k in order)
        order.insert(next((i for i, covered in enumerate(covers) if covered), len(order)), j)
    return order
