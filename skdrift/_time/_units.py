"""Blocks of rows that are close in time, to serve as independent units.

Whether rows depend on each other, and over how long, is read from the scores of the first series
(``_stats/serial.py``). Rows are in the order of ``time`` if there is one, and else as they come.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._formatting import count
from .._stats.ranks import Ranking, group_means
from .._stats.serial import (
    ENOUGH_BLOCKS,
    block_length,
    blocks,
    dependence_pvalue,
    is_only_a_cycle,
    overdispersion,
)
from .._table import Column, Table
from ._runs import is_a_roll_call, is_continuous, is_sort_key, plain_columns, run_starts

_DAY = 86400.0
# Row order alone needs strong evidence, so that shuffled rows keep their exact test. A time column
# or a calendar among the inputs makes dependence likely, and then blocks cost little.
_LEVEL_BY_ORDER, _LEVEL_BY_CALENDAR = 1e-4, 0.05
_SHORTEST_RUN = 4  # rows; shorter runs come about by chance in a column with few values
_MOST_IRREGULAR = 0.5  # the coefficient of variation of run lengths: days differ less, spells more
_OVERDISPERSED = 2.0  # standard errors: at 10 values, chance gives this about once in 50 times


@dataclass(frozen=True, eq=False)
class Series:
    """One set of rows."""

    table: Table
    scores: np.ndarray
    time: Column | None = None
    labels: Sequence[Column] = ()  # a table may be sorted by them


@dataclass(frozen=True, eq=False)
class Blocks:
    units: list[np.ndarray]  # for each series, each row's block; the codes are shared
    words: str  # such as "blocks of 3 days"


def find_blocks(*series: Series) -> Blocks | None:
    """Blocks for each series, or None if their rows may be taken as independent."""
    if len(series[0].scores) < 2:
        return None
    z = Ranking(series[0].scores).normal_scores()
    z -= z.mean()
    if series[0].time is not None:
        return _by_time([s.time for s in series if s.time is not None], z)
    return _by_order(series, z)


def _by_time(times: list[Column], z: np.ndarray) -> Blocks | None:
    """Rows that share a time stay together, and so do those of one day if there are many."""
    values, noun = [time.values for time in times], f"value of {times[0].name!r}"
    dependent = _is_dependent(_numbered(values[0]), z, _LEVEL_BY_CALENDAR)
    if times[0].kind == "datetime":
        days = [np.floor(each / _DAY) for each in values]
        n_days = [len(np.unique(each)) for each in days]
        is_daily = all((each % _DAY == 0).all() for each in values)
        if is_daily or min(n_days) >= ENOUGH_BLOCKS or (dependent and n_days[0] > 2):
            gaps = np.diff(np.unique(days[0]))
            values, noun = days, "date" if len(gaps) and gaps.min() > 1 else "day"
    atoms = list(map(_numbered, values))
    is_dated = noun in ("day", "date")
    aligned = is_dated or len(z) >= _SHORTEST_RUN * (atoms[0].max() + 1)
    if not (dependent or aligned):
        return None
    length = _length(atoms, z, aligned) if dependent else 1
    if length == 1:  # a day may lie in both sets, and is then one unit
        units = np.split(_numbered(np.concatenate(values)), np.cumsum(list(map(len, values)))[:-1])
        return Blocks(units, f"{noun}s" if is_dated else noun.replace("value", "values", 1))
    plural = count(length, noun) if is_dated else noun.replace("value", f"{length} values", 1)
    return Blocks(_in_blocks(atoms, length), f"blocks of {plural}")


def _by_order(series: Sequence[Series], z: np.ndarray) -> Blocks | None:
    """Runs of a calendar column stay together. What a sort key explains is no dependence."""
    calendar: list[np.ndarray] | None = None
    ends = np.cumsum([len(s.scores) for s in series])[:-1]
    pooled = series[0].table.stack(series[-1].table) if len(series) > 1 else series[0].table
    for column in plain_columns(pooled):
        before, after = (
            column.take(slice(len(z))),
            column.take(slice(-len(series[-1].scores), None)),
        )
        if series[0] is not series[-1] and is_a_roll_call(before, after):
            return None
        if len(series) > 1 and is_sort_key(before, after):
            if is_continuous(before):
                return None
            if not _values_move_apart(before, after, series[0].scores, series[-1].scores):
                z = z - group_means(z, _numbered(before.values))
                continue
        starts = list(map(run_starts, np.split(column.values, ends)))
        if _is_calendar(starts[0]) and (calendar is None or starts[0].sum() > calendar[0].sum()):
            calendar = starts
    for label in series[0].labels:
        if is_sort_key(label, label):
            if is_continuous(label):
                return None
            z = z - group_means(z, _numbered(label.values))
    aligned = calendar is not None and all(s.mean() <= 2 * calendar[0].mean() for s in calendar)
    starts = calendar if calendar and aligned else [np.ones(len(s.scores), bool) for s in series]
    atoms = [np.cumsum(each) - 1 for each in starts]
    if not _is_dependent(atoms[0], z, _LEVEL_BY_CALENDAR if aligned else _LEVEL_BY_ORDER):
        return None
    length = _length(atoms, z, aligned)
    if not aligned and is_only_a_cycle(z, length):
        return None
    units = _in_blocks(atoms, length)
    return Blocks(units, f"blocks of about {count(round(len(z) / (units[0].max() + 1)), 'row')}")


def _numbered(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1]


def _is_dependent(atoms: np.ndarray, z: np.ndarray, level: float) -> bool:
    return dependence_pvalue(np.bincount(atoms, z), np.bincount(atoms), float(z.var())) < level


def _length(atoms: list[np.ndarray], z: np.ndarray, aligned: bool) -> int:
    longest = (min(map(np.max, atoms)) + 1) // ENOUGH_BLOCKS
    return block_length(np.bincount(atoms[0], z), np.bincount(atoms[0]), longest, aligned)


def _in_blocks(atoms: list[np.ndarray], length: int) -> list[np.ndarray]:
    units: list[np.ndarray] = []
    for each in atoms:
        units.append(blocks(each.max() + 1, length)[each] + (units[-1].max() + 1 if units else 0))
    return units


def _is_calendar(starts: np.ndarray) -> bool:
    """Whether a column's runs are many and about equally long, as those of a weekday are."""
    if not ENOUGH_BLOCKS <= np.count_nonzero(starts) <= len(starts) / _SHORTEST_RUN:
        return False
    lengths = np.diff(np.flatnonzero(np.append(starts, True)))
    return bool(lengths.std() <= _MOST_IRREGULAR * lengths.mean())


def _values_move_apart(before: Column, after: Column, old: np.ndarray, new: np.ndarray) -> bool:
    """Whether each value's errors differ between the sets by more than its rows explain.

    Two months sorted by the day of the month look like two tables sorted by shop. But the 5th of
    June says nothing about the 5th of July, where shop 5 stays as it was.
    """
    codes = _numbered(np.concatenate([before.values, after.values]))
    cells = 2 * codes + (np.arange(len(codes)) >= len(old))
    z = Ranking(np.concatenate([old, new])).normal_scores()
    sizes, totals = (np.bincount(cells, w, 2 * codes.max() + 2).reshape(-1, 2) for w in (None, z))
    in_both, within = sizes.all(axis=1), np.var(z - group_means(z, cells))
    if in_both.sum() < ENOUGH_BLOCKS or not within:
        return False
    sizes, totals = sizes[in_both], totals[in_both]
    changes = np.diff(totals / sizes, axis=1).ravel()
    return overdispersion(changes, within * (1 / sizes).sum(axis=1)) > _OVERDISPERSED
