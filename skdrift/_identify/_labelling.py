"""Which unlabelled rows are worth a label."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._table import Table
from ..regions._region import Region, distance_to


def rank_for_labelling(
    regions: Sequence[Region], table: Table, rng: np.random.Generator
) -> np.ndarray:
    """Every row's position: those in a region first, and then the nearest to one.

    The regions take turns. Inside one the order is random, so that labels cover all of it.
    """
    turns, inside = [], np.zeros(len(table), dtype=bool)
    gaps = [distance_to(region, table) for region in regions]
    for gap in gaps:
        inside |= gap == 0
    for gap in gaps:
        turn = np.empty(len(table))
        turn[np.lexsort((rng.random(len(table)), gap))] = np.arange(len(table))
        turn -= np.count_nonzero(gap == 0) * (gap > 0)
        turns.append(np.where(inside & (gap > 0), np.inf, turn))
    return np.lexsort((np.argmin(turns, axis=0), np.min(turns, axis=0), ~inside))
