"""The weights that "balanced" stood for when a frozen model was trained.

They came from the class counts of its training rows, which are gone. The batch's counts stand in,
but a local change alters those, and the healthy rows would then seem to be off as well.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...regions._region import Everything
from .._data import Task
from .._validation import Trial

_MIN_SHARE = 0.4  # of the rows, to be left over; one region may take half
_MIN_CLASS_ROWS = 10  # fewer would give noisier weights than the batch's counts do


def rebalanced(task: Task, trials: Sequence[Trial]) -> Task | None:
    """The task under the weights that suit the rows outside the refits, if these can tell."""
    if "balanced" not in task.aim.class_weights or task.model.confusion is not None:
        return None
    healthy = used = task.weight > 0
    for trial in trials:
        rest = healthy & ~trial.mask
        is_local = trial.local is not None and not isinstance(trial.region, Everything)
        if is_local and rest.sum() >= _MIN_SHARE * used.sum():
            healthy = rest
    counts = task.target[healthy].sum(axis=0)
    if healthy is used or counts.min() < _MIN_CLASS_ROWS:
        return None
    # Weighting class c by w_c adds log w_c to its log odds, so it takes the place of a shift.
    target, weight = task.target[healthy], task.weight[healthy]
    ones, linked = np.ones((len(target), 1)), task.loss.link(task.base[healthy])
    [shift] = task.loss.solve(ones, target, linked, weight, np.array([task.loss.ridge / 4]))
    weight = task.weight * (task.target @ np.exp(-shift))
    return replace(task, weight=weight * task.weight.sum() / weight.sum())
