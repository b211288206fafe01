"""Faults that show in a column's own values: a default, a gap, new levels, an impossible size."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._formatting import percent
from .._table import Column
from ..regions._rounding import roundest
from ..regions._rules._region import Interval, Levels
from ._fault import FEWEST_ROWS, Fault, spell
from ._history import History
from ._mismatches import describe_move, may_be_seasonal
from ._relations import Relations

_LARGEST_PVALUE = 0.01  # a fault must pass alpha over the columns, so a larger one never will
_NEARLY_ALL = 0.9
_FEW_VALUES = 1000  # a region can treat so many numbers as levels, and print "x = 7"


def find_overwrites(history: History, relations: Relations) -> list[Fault]:
    """A default and new values; but one new level is one fault."""
    default, new = _default(history, relations), _new_values(history, relations)
    if default and new and new.rows[default.rows].all() and default.rows.sum() < new.rows.sum() / 4:
        return [new]  # each of many new values is commoner than it was
    if default and new and history.column.kind == "category" and new.rows[default.rows].all():
        return [new]
    return [fault for fault in (default, new) if fault]


def _default(history: History, relations: Relations) -> Fault | None:
    """The one value, or the missing one, whose share rose the most."""
    column, sample, (before, after) = history.column, history.sample, history.shares
    code = int(np.argmax(np.arcsin(np.sqrt(after)) - np.arcsin(np.sqrt(before))))
    holds, value = history.codes == code, history.distinct[code]
    was, now = float(before[code]), float(after[code])
    is_missing = bool(column.missing[holds][0])
    if history.counts[1, code] < FEWEST_ROWS or now <= was:
        return None
    usual = history.highest_share(holds[: sample.n])
    pace = 1.0 if is_missing and not was else history.pace
    pvalue = history.share_pvalue(usual, now, pace) * np.count_nonzero(
        history.counts.sum(0) >= FEWEST_ROWS
    )
    purity = (now - was) / (1 - was) / now
    if pvalue > _LARGEST_PVALUE or _rows_bear_it_out(relations, column, holds, 1 - was / now):
        return None
    rows = holds & sample.in_batch
    change = (
        f"is {spell(column, value)} in {percent(now)} of rows{_where(history, rows, was)}, and was "
        f"in {percent(was) if was else 'none'}"
    )
    is_overwritten = is_missing or now >= 4 * usual or 1 - now <= (1 - usual) / 20
    conditions = (_equals(history, code, is_missing),)
    return Fault(column.name, rows, change, pvalue, conditions, purity, is_overwritten)


def _new_values(history: History, relations: Relations) -> Fault | None:
    """Values that calibration never had: new levels, or numbers off its grid or its range."""
    column, sample = history.column, history.sample
    is_new = (history.counts[0] == 0)[history.codes] & ~column.missing
    usual = history.novelty
    if column.kind != "category" and is_new[sample.n :].mean() < 5 * usual:
        known = column.values[: sample.n]
        if np.isnan(known).all():
            return None
        is_new = (column.values < np.nanmin(known)) | (column.values > np.nanmax(known))
        usual = 2 / sample.n
    now = float(is_new[sample.n :].mean())
    if is_new.sum() < FEWEST_ROWS or now < 2 * usual:
        return None
    pvalue = history.share_pvalue(usual, now, history.pace)
    if pvalue > _LARGEST_PVALUE:
        return None
    if column.kind == "category":
        return _new_levels(history, is_new, pvalue)
    is_one_value = np.bincount(history.codes[is_new]).max() >= _NEARLY_ALL * is_new.sum()
    if is_one_value or column.kind != "number" or may_be_seasonal(history, relations, is_new):
        return None
    where = f" in {percent(now)} of rows{_where(history, is_new, 0.0)}" * (now < _NEARLY_ALL)
    fault = describe_move(column, relations, is_new, where, pvalue)
    return replace(fault, conditions=_beyond(history, is_new), is_overwritten=True)


def _new_levels(history: History, rows: np.ndarray, pvalue: float) -> Fault:
    column, n, (before, after) = history.column, history.sample.n, history.shares
    new = np.flatnonzero((before == 0) & (after > 0) & (history.distinct >= 0))
    lost = np.flatnonzero((after < before / 10) & (history.distinct >= 0))
    now, was = after[new].sum(), before[lost].sum()

    def listed(codes: np.ndarray, shares: np.ndarray) -> str:
        first = spell(column, history.distinct[codes[shares[codes].argmax()]])
        return (
            first
            if shares[codes].max() >= _NEARLY_ALL * shares[codes].sum()
            else f"a level such as {first}"
        )

    change = f"is {listed(new, after)} in {percent(now)} of rows"
    is_renamed = now / 4 < was
    if is_renamed:
        change += (
            f", which is new, and no longer {listed(lost, before)}, as it was in {percent(was)}"
        )
    else:
        change += f"{_where(history, rows, 0.0)}, and was in none"
    levels = tuple(column.levels[code] for code in history.distinct[new])
    return Fault(
        column.name,
        rows,
        change,
        pvalue,
        (Levels(column.name, levels),) if len(levels) <= 20 else _among(history, rows),
        is_overwritten=True,
        donors=np.isin(history.codes[:n], lost) if is_renamed else None,
    )


def _rows_bear_it_out(
    relations: Relations, column: Column, holds: np.ndarray, added: float
) -> bool:
    """Whether the batch rows with a value look, by their other columns, like those that had it.

    Then there are more such rows. Had the value been written over others, a share ``added`` of
    them would look like the rows without it.
    """
    n, expected = relations.sample.n, relations.expected[column.name]
    if not FEWEST_ROWS <= holds[:n].sum() <= n - FEWEST_ROWS:
        return False
    centre = expected[:n][holds[:n]].mean(axis=0)
    distance = ((expected - centre) ** 2).sum(axis=1)
    own, others = distance[:n][holds[:n]].mean(), distance[:n][~holds[:n]].mean()
    return bool(
        others > 1.5 * own and distance[n:][holds[n:]].mean() < own + added * (others - own) / 4
    )


def _among(history: History, rows: np.ndarray, was: float = 0.0) -> tuple[Interval | Levels, ...]:
    """A condition on another column that holds these rows and few others, if there is one."""
    sample = history.sample
    segments, own = sample.segments, list(sample.columns).index(history.column.name)
    size, inside = segments.sums(np.column_stack([sample.in_batch, rows])).T
    n_batch = len(sample) - sample.n
    outside = (rows.sum() - inside) / np.maximum(n_batch - size, 1)
    fits = (segments.column != own) & (size <= _NEARLY_ALL * n_batch) & (inside >= 0.8 * size)
    fits &= size >= FEWEST_ROWS
    fits &= (inside - was * size) >= 0.8 * (rows.sum() - was * n_batch)
    merit = np.where(fits & (size > 0), inside / np.maximum(size, 1) - outside, 0.0)
    return (segments.condition(int(merit.argmax())),) if merit.max() > 0.5 else ()


def _where(history: History, rows: np.ndarray, was: float) -> str:
    return "".join(f" (where {condition})" for condition in _among(history, rows, was))


def _equals(history: History, code: int, is_missing: bool) -> Interval | Levels:
    column, values = history.column, history.distinct
    if is_missing:
        return Levels(column.name, (), missing=True)
    value = values[code]
    if column.kind == "category":
        return Levels(column.name, (column.levels[value],))
    is_exact = column.kind == "number" and value.is_integer() and np.nanmax(np.abs(values)) < 1e15
    if is_exact and len(values) <= _FEW_VALUES:
        return Levels(column.name, (str(int(value)),))
    low = roundest(values[code - 1], value, column.kind) if code else None
    is_top = not (values > value).any()
    high = None if is_top else roundest(value, values[code + 1], column.kind)
    return Interval(column.name, column.kind, low, high).in_periods(column)


def _beyond(history: History, rows: np.ndarray) -> tuple[Interval | Levels, ...]:
    """A segment that holds these rows, or else the side of calibration's range that most are on."""
    if segment := _among(history, rows):
        return segment
    column = history.column
    known, values = column.values[: history.sample.n], column.values[rows]
    low, high = np.nanmin(known), np.nanmax(known)
    if np.mean(values > high) >= _NEARLY_ALL:
        return (Interval(column.name, "number", roundest(high, values[values > high].min())),)
    if np.mean(values < low) >= _NEARLY_ALL:
        return (Interval(column.name, "number", None, roundest(values[values < low].max(), low)),)
    return ()
