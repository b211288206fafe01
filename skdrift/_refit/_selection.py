"""Which regions get a trial, in what order, and on which rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..regions._region import Everything, Region
from ._data import Task
from ._folds import Fold
from ._local import SHIFT
from ._parallel import run_each
from ._residual_search import ResidualSearch
from ._validation import Plan, Trial, try_region

_MAX_DROPPED = 2
_SLIGHT_GAIN = 0.1  # of the region's own error, and of what the earlier regions gained


def try_given(task: Task, plan: Plan, regions: Sequence[Region]) -> Iterator[Trial]:
    """Try regions that were found already. A dropped one leaves its rows to the later ones."""
    masks = [region.contains(task.table) for region in regions]
    free = np.ones(len(task.y), dtype=bool)
    for j in _inner_first(masks) if plan.exclusive else range(len(masks)):
        trial = try_region(task, plan, regions[j], masks[j] & free)
        if plan.exclusive and trial.local is not None:
            free &= ~masks[j]
        yield trial


def try_searched(
    task: Task, plan: Plan, search: ResidualSearch, max_regions: int, frozen: bool
) -> Iterator[Trial]:
    """Find and try one region after another, each among the rows that no earlier one held.

    A frozen model may be off everywhere, which no region of limited size describes. The search
    then looks for what differs from that shift, and the region of all rows comes last.
    """
    unsearched = free = task.weight > 0  # a dropped region's rows are searched, and still free
    searched, shifted, n_kept, n_dropped, gained = task, False, 0, 0, 0.0
    while n_kept + shifted < max_regions and n_dropped < _MAX_DROPPED and unsearched.any():
        found = search.find(searched, unsearched)
        statistic = -np.inf if found is None else found.statistic
        if frozen and plan.guard and not shifted:
            shifted = _is_shifted(task, plan, search, unsearched, statistic)
            if shifted:
                shift = SHIFT(task, np.flatnonzero(unsearched))
                searched = replace(task, base=shift.output(task.table, task.base))
                continue
        if found is None or (plan.guard and statistic <= 0):
            break
        # The search is NumPy's work on arrays that all folds share, so it runs in threads.
        jobs = [(searched, search, unsearched, fold) for fold in task.folds]
        twins = run_each(_twin, jobs, task.n_jobs, threads=True)
        mask, twins = found.mask & free, [twin & free for twin in twins]
        trial = try_region(task, plan, found.region, mask, twins, searched.base)
        trial = _unless_minor(task, plan, trial, gained)
        yield trial
        unsearched = unsearched & ~found.mask
        if trial.local is None:
            n_dropped += 1
        else:
            n_kept, gained = n_kept + 1, gained + _total_gain(task, trial)
            free = free & ~found.mask if plan.exclusive else free
    if shifted:
        yield _unless_minor(task, plan, try_region(task, plan, Everything(), free), gained)


def _unless_minor(task: Task, plan: Plan, trial: Trial, gained: float) -> Trial:
    """After a large repair, a slight polish is not worth changing healthy rows for."""
    before, after = trial.verdict.error_before, trial.verdict.error_after
    slight = after > (1 - _SLIGHT_GAIN) * before
    if plan.guard and trial.local and slight and _total_gain(task, trial) < _SLIGHT_GAIN * gained:
        verdict = replace(trial.verdict, objection="slight beside the other refits")
        return replace(trial, verdict=verdict, local=None, fold_locals=())
    return trial


def _total_gain(task: Task, trial: Trial) -> float:
    verdict = trial.verdict
    return (verdict.error_before - verdict.error_after) * task.weight[trial.mask].sum()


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
