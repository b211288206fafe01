"""What a repair across shuffled folds must notice of rows in time order."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._parameters import is_integer
from .._table import Column
from .._time import Series, find_blocks, find_clocks
from .._time._runs import is_continuous, is_sort_key
from .._warn import warn
from ..exceptions import DependenceWarning
from ..regions._balls._region import Ball
from ..regions._region import column_label
from ..regions._rules._region import Rule
from ._correction import Correction
from ._data import RefitData
from ._fit_params import FitParams
from ._validation import RegionFit


def with_blocks(
    data_for: Callable[[FitParams, Any], RefitData],
    params: FitParams,
    cv: Any,
    y: Column,
    time: Column | None,
) -> RefitData:
    """The data, with blocks of neighbouring rows as its groups if those depend on each other."""
    data = data_for(params, cv)
    if time is not None:
        note = (
            f"The time column {time.name!r} has a single value, so nothing could be validated "
            "forward in time, and shuffled folds stand in. Pass rows from more periods."
        )
        warn(note)
        data = replace(data, notes=(*data.notes, note))
    if params.groups is not None:
        return data
    if data.target.shape[1] > 2:
        scores = data.loss(data.target, data.base)
    else:
        scores = data.loss.residuals(data.target, data.base)[:, -1]
    # Set beside itself, a table that is sorted by an input is not taken for one in time order.
    used = np.flatnonzero(data.weight)
    series = Series(data.table.take(used), scores[used], None, (y.take(used),))
    blocks = find_blocks(series, series)
    if blocks is None:
        return data
    units = np.zeros(len(scores), dtype=np.intp)
    units[used] = blocks.units[0]
    note = (
        f"Evidence is counted in {blocks.words}, since neighbouring rows depend on each other. "
        "If the rows are in time order, set time to validate the repair on later rows."
    )
    regrouped = data_for(replace(params, groups=units), cv) if is_integer(cv) else data
    return replace(
        regrouped, units=units, notes=tuple(dict.fromkeys((*data.notes, *regrouped.notes, note)))
    )


def clock_warnings(data: RefitData, kept: Sequence[RegionFit]) -> list[str]:
    """Warn of each refit that leans on a column which only tracks time, and return the words."""
    clocks = find_clocks(data.table, 0, None) if kept else ()
    clocks = tuple(name for name in clocks if not _is_an_input(data.table.column(name)))
    notes = []
    for region_fit in kept:
        region, local = region_fit.region, region_fit.local
        terms = local.terms if isinstance(local, Correction) else []
        for what, names in (
            (f"The region {region}", _columns_of(region)),
            (f"The correction for {region}", [term.column for term in terms]),
        ):
            if leaned_on := [column_label(name) for name in clocks if name in names]:
                notes.append(
                    f"{what} leans on {' and '.join(leaned_on)}, whose values never come back in "
                    "these rows. If the rows are in time order, that only tracks time, and may "
                    "not hold for later rows. Set time to the column of dates, or leave it out."
                )
                warn(notes[-1], DependenceWarning)
    return notes


def _is_an_input(column: Column) -> bool:
    """A table is often grouped by a category or sorted by a measurement, and those come back."""
    return column.kind == "category" or (is_sort_key(column, column) and is_continuous(column))


def _columns_of(region: Any) -> Sequence[Hashable]:
    if isinstance(region, Rule):
        return [condition.column for condition in region.conditions]
    return region.space.columns if isinstance(region, Ball) else ()
