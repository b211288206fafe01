"""Place rows in thousands of flagged groups with one pass over the rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from .._table import Table
from ..regions._region import Region, first_region
from ..regions._rules._region import Levels, Rule


def locate(regions: Sequence[Region], table: Table) -> np.ndarray:
    """The same as ``first_region``, which takes a pass for each region."""
    segments = [_as_segment(region) for region in regions]
    if not segments or not all(s and s.keys() == segments[0].keys() for s in segments):
        return first_region(regions, table)
    # Number the combinations of levels: first each segment's, then each row's.
    key = np.zeros(len(segments) + len(table), dtype=np.int64)
    for name in segments[0]:
        wanted = [segment[name] for segment in segments]
        levels = sorted({level for level in wanted if level is not None})
        position = {level: i for i, level in enumerate([None, *levels], start=-1)}
        codes = np.concatenate([[position[w] for w in wanted], table.column(name).codes_in(levels)])
        _, first, key = np.unique(
            key * (len(levels) + 2) + codes + 2, return_index=True, return_inverse=True
        )
    return np.where(first < len(segments), first, -1)[key[len(segments) :]]


def _as_segment(region: Region) -> dict[Hashable, str | None]:
    """The one level (None for missing) that each column must have; empty for other regions."""
    conditions = region.conditions if isinstance(region, Rule) else ()
    segment = {
        c.column: None if c.missing else c.levels[0]
        for c in conditions
        if isinstance(c, Levels) and not c.negate and len(c.levels) + c.missing == 1
    }
    return segment if len(segment) == len(conditions) else {}
