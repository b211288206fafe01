"""Which regions get a trial, in what order, and on which rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from ..regions._region import Everything, Region
from ._folds import Fold
from ._local import SHIFT
from ._residual_search import ResidualSearch
from ._task import Task
from ._trial import Plan, Trial, try_region


def try_given(task: Task, plan: Plan, regions: Sequence[Region]) -> Iterator[Trial]:
    """Try regions that were found already. A dropped one leaves its rows to the later ones."""
    masks = [region._mask(task.table) for region in regions]
    free = np.ones(len(task.y), dtype=bool)
    for j in _inner_first(masks) if plan.exclusive else range(len(masks)):
        trial = try_region(task, plan, regions[j], masks[j] & free)
        if plan.exclusive and trial.local is not None:
            free &= ~masks[j]
        yield trial


def try_searched(
    task: Task, plan: Plan, search: ResidualSearch, max_regions: int, frozen: bool
) -> Iterator[Trial]:
    """Find and try one region after another, each among the rows that are left, until one fails.

    A frozen model may be off everywhere, which no region of limited size describes. The search
    then looks for what differs from that shift, and the region of all rows comes last.
    """
    free = task.weight > 0
    searched, shifted, n_found = task, False, 0
    while n_found + shifted < max_regions and free.any():
        found = search.find(searched, free)
        statistic = -np.inf if found is None else found.statistic
        if frozen and plan.guard and not shifted:
            shifted = _is_shifted(task, plan, search, free, statistic)
            if shifted:
                shift = SHIFT(task, np.flatnonzero(free))
                searched = replace(task, base=shift.output(task.table, task.base))
                continue
        if found is None or (plan.guard and statistic <= 0):
            break
        # The search is NumPy's work on arrays that all folds share, so it runs in threads.
        twins = Parallel(n_jobs=task.n_jobs, require="sharedmem")(
            delayed(_twin)(searched, search, free, fold) for fold in task.folds
        )
        allowed = free if plan.exclusive else task.weight > 0
        mask, twins = found.mask & allowed, [twin & allowed for twin in twins]
        trial = try_region(task, plan, found.region, mask, twins, searched.base)
        yield trial
        if trial.local is None:
            break
        free, n_found = free & ~found.mask, n_found + 1
    if shifted:
        yield try_region(task, plan, Everything(), free if plan.exclusive else task.weight > 0)


def _is_shifted(
    task: Task, plan: Plan, search: ResidualSearch, free: np.ndarray, to_beat: float
) -> bool:
    if search.statistic_of_all(task, free) <= max(to_beat, 0.0):
        return False
    return try_region(task, replace(plan, recipes=[SHIFT]), Everything(), free).local is not None


def _twin(task: Task, search: ResidualSearch, free: np.ndarray, fold: Fold) -> np.ndarray:
    """The rows of the region that the search finds without the fold's test rows."""
    train = np.zeros(len(free), dtype=bool)
    train[fold.train] = True
    found = search.find(task, free & train, part=train.mean())
    return np.zeros_like(free) if found is None else found.mask


def _inner_first(masks: Sequence[np.ndarray]) -> list[int]:
    """The given order, but a region moves ahead of a larger one that would take all its rows."""
    order: list[int] = []
    for j, mask in enumerate(masks):
        size = mask.sum()
        covers = (0 < size < masks[k].sum() and masks[k][mask].all() for k in order)
        order.insert(next((i for i, covered in enumerate(covers) if covered), len(order)), j)
    return order
