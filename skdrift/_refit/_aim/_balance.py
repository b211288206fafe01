"""The weights that "balanced" stood for when a frozen model was trained.

They came from the class counts of its training rows, which are gone. The batch's counts stand in,
but a local change alters those, and the healthy rows would then seem to be off as well.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...regions._region import Everything
from .._data import RefitData
from .._validation import RegionFit

_MIN_SHARE = 0.4  # of the rows, to be left over; one region may take half
_MIN_CLASS_ROWS = 10  # fewer would give noisier weights than the batch's counts do


def rebalanced(data: RefitData, region_fits: Sequence[RegionFit]) -> RefitData | None:
    """The data under the weights that suit the rows outside the refits, if these can tell."""
    if "balanced" not in data.aim.class_weights or data.model.confusion is not None:
        return None
    if np.isin(data.base, (0, 1)).any(axis=1).mean() > 0.5:  # pure leaves show no weights
        return None
    healthy = used = data.weight > 0
    for region_fit in region_fits:
        rest = healthy & ~region_fit.mask
        is_local = region_fit.local is not None and not isinstance(region_fit.region, Everything)
        if is_local and rest.sum() >= _MIN_SHARE * used.sum():
            healthy = rest
    counts = data.target[healthy].sum(axis=0)
    if healthy is used or counts.min() < _MIN_CLASS_ROWS:
        return None
    # Weighting class c by w_c adds log w_c to its log odds, so it takes the place of a shift.
    target, weight = data.target[healthy], data.weight[healthy]
    ones, linked = np.ones((len(target), 1)), data.loss.link(data.base[healthy])
    [shift] = data.loss.solve(ones, target, linked, weight, np.array([data.loss.ridge / 4]))
    weight = data.weight * (data.target @ np.exp(-shift))
    return replace(data, weight=weight * data.weight.sum() / weight.sum())
