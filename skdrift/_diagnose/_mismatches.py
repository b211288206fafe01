"""Faults that show against the other columns: another unit, the wrong rows' values, a swap."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import special

from .._formatting import number, percent
from .._table import Column
from ..regions._region import column_label
from ..regions._rules._region import Rule
from ._fault import FEWEST_ROWS, Fault
from ._history import History, autocorrelation
from ._relations import Relations, mid_ranks
from ._sample import Sample

_LARGEST_PVALUE = 0.01
_MOST_SEARCHED = 8  # columns whose segments are searched: each costs a pass over the whole sample
_LEAST_MOVE = 0.08  # in mean rank: what a factor of 1.25 does to a typical skewed column
_LEAST_LOSS = 0.1  # of a column's slope on the others: a tenth of its rows are then the wrong ones
_SERIAL = 0.3  # the autocorrelation above which a column follows the order of the rows
_FAR_SURPRISE, _FAR_FACTOR = 6.0, 5.0  # no season disagrees so with the rest, or scales a column so


def find_mismatches(histories: Mapping[Hashable, History], relations: Relations) -> Iterator[Fault]:
    """In all rows, and for the columns that changed the most, in a segment."""
    sample = relations.sample
    signals = {name: _signals(relations, name) for name in histories}
    moved = {
        name: np.abs(values[sample.n :].mean(axis=0)).max() for name, values in signals.items()
    }
    searched = sorted(moved, key=lambda name: -moved[name])[:_MOST_SEARCHED]
    everyone = np.ones(len(sample), dtype=bool)
    for name, history in histories.items():
        chosen = _best_segment(sample, name, signals[name]) if name in searched else []
        inside = np.all([everyone, *map(sample.segments.mask, chosen)], axis=0)
        conditions = tuple(map(sample.segments.condition, chosen))
        for test in (_moved, _unrelated):
            if whole := test(history, relations, everyone, ""):
                yield whole
            if not chosen or (whole and test(history, relations, ~inside, "")):
                continue
            if part := test(history, relations, inside, f" where {Rule(conditions)}"):
                pvalue = part.pvalue * len(sample.segments) ** len(chosen)
                if pvalue <= _LARGEST_PVALUE:
                    yield replace(part, conditions=conditions, pvalue=pvalue)


def find_swaps(sample: Sample, faults: Sequence[Fault]) -> Iterator[Fault]:
    """Pairs of columns that each have the values that the other had."""
    known = np.arange(0, sample.n, 1 + sample.n // 500)
    for first, second in combinations(faults, 2):
        a, b = sample.columns[first.column], sample.columns[second.column]
        rows = first.rows | second.rows
        if a is b or not all(f.is_monotone or f.is_overwritten for f in (first, second)):
            continue
        if (a.kind == "category") != (b.kind == "category"):
            continue
        if (first.rows & second.rows).sum() < rows.sum() / 3:
            continue
        some = np.flatnonzero(rows)[:: 1 + int(rows.sum()) // 500]
        own = min(_distance(c.take(some), c.take(known)) for c in (a, b))
        crossed = max(_distance(c.take(some), d.take(known)) for c, d in ((a, b), (b, a)))
        if crossed < own / 2:
            wider = max(first, second, key=lambda fault: fault.rows.sum())
            share = rows[sample.n :].mean()
            where = f" in {percent(share)} of rows" * bool(share < 0.9)
            change = f"seems to be swapped with `{column_label(b.name)}`{where}"
            pvalue = max(first.pvalue, second.pvalue)
            yield Fault(a.name, rows, change, pvalue, wider.conditions, partner=b.name)


def describe_move(
    column: Column, relations: Relations, rows: np.ndarray, where: str, pvalue: float
) -> Fault:
    """Numbers that are larger or smaller than the rest of their rows would suggest."""
    asked = np.flatnonzero(rows)[:: 1 + int(rows.sum()) // 1000]
    usual = column.values[relations.donors(column.name, asked, 1)[0]]
    now, was = (_quartiles(values) for values in (column.values[rows], usual))
    factors = now / was
    # A unit scales every quartile alike. Their spread is judged against the size of the change.
    is_unit = (
        (factors > 0).all()
        and not 0.9 < factors[1] < 1.1
        and np.ptp(np.log(factors)) < min(0.4, abs(np.log(factors[1])) / 2)
    )
    sizes = f"its median is {number(now[1])}, where {number(was[1])} is usual"
    change = f"has moved{where}: {sizes}"
    if is_unit:
        factor = float(f"{np.exp(np.log(factors).mean()):.2g}")
        change = f"is about {factor:,g} times its usual size{where}, as if in another unit: {sizes}"
    return Fault(column.name, rows, change, pvalue, is_monotone=True)


def may_be_seasonal(history: History, relations: Relations, rows: np.ndarray) -> bool:
    """Whether a column that wanders by itself could have wandered to the values of these rows."""
    name, n = history.column.name, relations.sample.n
    if not history.wanders(relations.actual[name][:n]):
        return False
    now, was = (abs(_quartiles(history.column.values[part])[1]) for part in (rows, slice(n)))
    values, known = history.column.values[rows], history.column.values[:n]
    is_outside = np.mean((values < np.nanmin(known)) | (values > np.nanmax(known))) > 0.9
    is_far = is_outside and max(now, was) > _FAR_FACTOR * min(now, was)
    return not (is_far or np.median(relations.surprise(name)[rows]) > _FAR_SURPRISE)


def _moved(history: History, relations: Relations, inside: np.ndarray, where: str) -> Fault | None:
    """Zeros are left out, since no unit changes them."""
    column, sample = history.column, relations.sample
    if column.kind != "number":
        return None
    counted = inside & ~column.missing & (column.values != 0)
    before, after = (np.flatnonzero(counted & side) for side in (~sample.in_batch, sample.in_batch))
    if min(len(before), len(after)) < FEWEST_ROWS:
        return None
    ranks = mid_ranks(column.values[after], column.values[before])
    move = abs(ranks.mean() - 0.5)
    serial = max(autocorrelation(relations.actual[column.name][: sample.n]), 0.0)
    pace = min(history.pace, (1 - serial) / (1 + serial) + 1e-6)
    n = [min(pace * len(part), sample.n_independent(part)) for part in (before, after)]
    pvalue = 2 * float(special.ndtr(-move / np.sqrt((1 / n[0] + 1 / n[1]) / 12)))
    rows = inside & sample.in_batch
    is_constant = np.bincount(history.codes[rows]).max() > 0.98 * rows.sum()
    if move < _LEAST_MOVE or pvalue > _LARGEST_PVALUE or is_constant:
        return None
    if may_be_seasonal(history, relations, rows):
        return None
    return describe_move(column, relations, rows, where, pvalue)


def _unrelated(
    history: History, relations: Relations, inside: np.ndarray, where: str
) -> Fault | None:
    """The column's slope on what is expected of it fell, and so did the reverse slope.

    Choosing rows by the other columns keeps the first, and choosing them by this one the second.
    """
    name, sample = history.column.name, relations.sample
    actual, expected = relations.actual[name], relations.expected[name]
    sides = [np.flatnonzero(inside & side) for side in (~sample.in_batch, sample.in_batch)]
    if min(map(len, sides)) < 3 * FEWEST_ROWS:
        return None
    pairs = [
        (actual[rows] - actual[rows].mean(0), expected[rows] - expected[rows].mean(0))
        for rows in sides
    ]
    products = [(a * e).sum(axis=1, dtype=float) for a, e in pairs]
    squares = [[(part**2).sum(axis=1, dtype=float) for part in pair] for pair in pairs]
    (a0, e0), (a1, e1) = ([part.sum() for part in pair] for pair in squares)
    if min(a0, e0, a1, e1, products[0].sum()) <= 1e-6:
        return None
    pvalue = 0.0
    for own in (0, 1):
        slopes, errors = [], []
        for rows, product, square in zip(sides, products, squares, strict=True):
            slopes.append(product.sum() / square[own].sum())
            influence = (product - slopes[-1] * square[own]) / square[own].sum()
            errors.append(sample.standard_error(influence, rows))
        if slopes[1] > (1 - _LEAST_LOSS) * slopes[0]:
            return None
        df = max(min(map(sample.n_independent, sides)) - 1, 1)
        pvalue = max(
            pvalue,
            special.stdtr(df, (slopes[1] - slopes[0]) / (np.hypot(errors[0], errors[1]) + 1e-12)),
        )
    # Relations change with the season. Values from the wrong rows also lose their own sequence.
    was, now = (autocorrelation(actual[rows]) for rows in sides)
    if pvalue > _LARGEST_PVALUE or (was > _SERIAL and now > 0.75 * was):
        return None
    before, after = products[0].sum() / np.sqrt(a0 * e0), products[1].sum() / np.sqrt(a1 * e1)
    change = (
        f"no longer fits the other columns{where}, as if it came from the wrong rows: its "
        f"correlation with them fell from {before:.2f} to {round(after, 2) + 0:.2f}"
    )
    return Fault(name, inside & sample.in_batch, change, float(pvalue))


def _signals(relations: Relations, name: Hashable) -> np.ndarray:
    """Pooled rows x signs of a fault, each standardized in the calibration set."""
    actual, expected, n = relations.actual[name], relations.expected[name], relations.sample.n
    signals = [relations.surprise(name), (actual * expected).sum(axis=1)]
    signals += [(actual - expected)[:, 0]] * (actual.shape[1] == 1)
    stacked = np.column_stack(signals)
    return (stacked - stacked[:n].mean(axis=0)) / (stacked.std(axis=0) + 1e-9)


def _best_segment(sample: Sample, name: Hashable, signals: np.ndarray) -> list[int]:
    """Up to two conditions on other columns, each of which makes the sets differ clearly more."""
    segments, in_batch = sample.segments, sample.in_batch
    values = np.column_stack([np.ones(len(sample)), signals])
    values = np.hstack([values * ~in_batch[:, None], values * in_batch[:, None]])

    def statistic(sums: np.ndarray) -> np.ndarray:
        before, after = np.hsplit(sums, 2)
        m, n = np.maximum(before[:, :1], 1), np.maximum(after[:, :1], 1)
        z2 = ((after[:, 1:] / n - before[:, 1:] / m) ** 2 / (1 / m + 1 / n)).max(axis=1)
        return np.where(np.minimum(m, n)[:, 0] >= 3 * FEWEST_ROWS, z2, 0.0)

    chosen: list[int] = []
    bar, own = statistic(values.sum(axis=0, keepdims=True))[0], list(sample.columns).index(name)
    for _ in range(2):
        found = np.where(segments.column == own, 0.0, statistic(segments.sums(values)))
        best = int(found.argmax())
        if found[best] < 1.15 * bar + 2 * np.log(len(segments)):
            break
        chosen, bar, values = [*chosen, best], found[best], values * segments.mask(best)[:, None]
    return chosen


def _quartiles(values: np.ndarray) -> np.ndarray:
    """Of the values that a unit would change."""
    values = values[np.isfinite(values) & (values != 0)]
    return np.quantile(values, [0.25, 0.5, 0.75]) if len(values) else np.zeros(3)


def _distance(first: Column, second: Column) -> float:
    """Between two distributions: total variation for levels, and Kolmogorov's for numbers."""
    if first.kind == "category":
        codes = [first.codes_in(second.levels) + 2, second.values + 2]
        a, b = (np.bincount(c, minlength=len(second.levels) + 2) / len(c) for c in codes)
        return float(np.abs(a - b).sum() / 2)
    a, b = np.sort(first.values), np.sort(second.values)
    both = np.concatenate([a, b])
    return float(
        np.abs(np.searchsorted(a, both) / len(a) - np.searchsorted(b, both) / len(b)).max()
    )
