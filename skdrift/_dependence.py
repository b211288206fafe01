"""The units that a comparison of two sets counts its evidence in, and whether they are enough."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ._formatting import count
from ._score._scored import Scored
from ._stats.ratio import ratio_pvalue
from ._table import Column, join_columns
from ._time import Series, find_blocks, suspect_dependence
from ._warn import warn
from .exceptions import DependenceWarning
from .regions._region import column_label

_FEWEST_UNITS = 5  # in a set: with fewer, a change in one place cannot be told from a bad day
_LARGE_CHANGE = 3.0  # times the error: a scan that could miss this must not reassure
_WINSORIZED = 0.99  # the tests rank the errors, so a few wild ones must not count against them


def with_units(calibration: Scored, batch: Scored) -> tuple[Scored, Scored]:
    """The two sets, with blocks as their units if they have none and their rows are dependent."""
    if calibration.units is not None:
        return calibration, batch
    blocks = find_blocks(*map(_as_series, (calibration, batch)))
    if blocks is None:
        note = _suspicion(calibration, batch) if calibration.time is None else None
        return calibration, replace(batch, notes=(*batch.notes, note)) if note else batch
    n_units = max(map(np.max, blocks.units)) + 1
    levels = tuple(f"{unit:010}" for unit in range(n_units))
    before, after = (Column("block", "category", codes, levels) for codes in blocks.units)
    counts = [len(np.unique(codes)) for codes in blocks.units]
    note = (
        f"Evidence is counted in {blocks.words} ({counts[0]:,} in calibration, {counts[1]:,} in "
        "the batch), since "
    ) + (
        "rows close in time depend on each other."
        if calibration.time is not None
        else "neighbouring rows depend on each other. Set time or units to say how."
    )
    return replace(calibration, units=before), replace(
        batch, units=after, notes=(*batch.notes, note)
    )


def too_few_units(calibration: Scored, batch: Scored, alpha: float) -> str | None:
    """A sentence if even a large rise in every row could pass for the luck of a few units."""
    if calibration.units is None or batch.units is None:
        return None
    units = np.split(join_columns([calibration.units, batch.units]).values, [len(calibration)])
    counts = [len(np.unique(codes)) for codes in units]
    if min(counts) >= _FEWEST_UNITS and _would_see_a_large_change(calibration, batch, units, alpha):
        return None
    return (
        f"The calibration set has {count(counts[0], 'unit')} and the batch {counts[1]:,}, too few "
        "to be sure of seeing even a large change. Pass rows from more units, such as more days."
    )


def _would_see_a_large_change(
    calibration: Scored, batch: Scored, units: list[np.ndarray], alpha: float
) -> bool:
    """Give the batch that multiple of the calibration set's mean, and test the ratio."""
    before, after = (
        np.minimum(rows.scores, np.quantile(rows.scores, _WINSORIZED))
        for rows in (calibration, batch)
    )
    if not (min(before.min(), after.min()) >= 0 and before.any() and after.any()):
        return True  # such scores have no ratio
    larger = _LARGE_CHANGE * after / after.mean()
    return ratio_pvalue(before / before.mean(), larger, 1.0, *units) <= max(alpha, 0.05)


def _as_series(rows: Scored) -> Series:
    return Series(rows.table, rows.scores, rows.time, () if rows.truth is None else (rows.truth,))


def _suspicion(calibration: Scored, batch: Scored) -> str | None:
    scores = np.concatenate([calibration.scores, batch.scores])
    names = suspect_dependence(calibration.table.stack(batch.table), len(calibration), scores)
    if not names:
        return None
    note = (
        f"Rows that share a value of {' and '.join(map(column_label, names))} tend to be in the "
        "same set, as the rows of one day or one user are. If they depend on each other, expect "
        "false alarms: set time to the column of dates, or units to the one that groups them."
    )
    warn(note, DependenceWarning)
    return note
