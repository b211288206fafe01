"""Runs of equal values in a column, which show how the rows of a table are ordered."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._table import Column, Table

_MOST_COLUMNS = 200  # an embedding has no calendar in it, and each column costs a pass
_PROBE = 500  # first rows, which show an order as well as all would
_FEWEST_THINGS = 100  # more than the quarter hours of a day, which also come in the same order
_FEWEST_TURNS = 0.2  # from rising to falling: 2/3 in any order, and next to none in a clock
_NEARLY_ALL = 0.9  # a few things may be absent from one list, or share a value


def plain_columns(table: Table) -> Iterator[Column]:
    """The columns in which to look for an order."""
    if table.has_columns and not table.is_sparse:
        yield from table.columns(table.names[:_MOST_COLUMNS])


def run_starts(values: np.ndarray) -> np.ndarray:
    """True for each row whose value is not that of the row before. NaN equals NaN."""
    differs = (values[1:] != values[:-1]) & ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
    return np.append(True, differs)[: len(values)]


def is_sorted(column: Column) -> bool:
    """Whether the rows are in the order of this column; for a category, grouped by it."""
    values = column.values[~column.missing]
    if column.kind == "category":
        n_runs = np.count_nonzero(run_starts(values))
        return bool(1 < n_runs <= len(values) // 2 and n_runs == len(np.unique(values)))
    return bool((values[1:] > values[:-1]).any() != (values[1:] < values[:-1]).any())


def is_sort_key(before: Column, after: Column) -> bool:
    """Whether the first set is sorted by an input that both sets cover, and not by a clock."""
    if before.kind == "datetime" or not is_sorted(before):
        return False
    values = before.values[~before.missing]
    if not is_continuous(before):
        return bool(np.isin(after.values, values).mean() > 0.5)
    counts_rows = (values == values.round()).all()
    covered = (after.values >= values.min()) & (after.values <= values.max())
    return bool(not counts_rows and covered.mean() > 0.5)


def is_a_roll_call(before: Column, after: Column) -> bool:
    """Whether both sets list the same things, such as counties, once each, in the same order.

    Then a row's place says which thing it is, and not when it happened. A panel, which goes through
    its list again every day, is in time order.
    """
    probe = after.values[:_PROBE]
    if len(np.unique(probe)) < max(_FEWEST_THINGS, _NEARLY_ALL * len(probe)):
        return False
    if run_starts(1.0 * (probe[1:] > probe[:-1])).mean() < _FEWEST_TURNS:
        return False
    values, first = np.unique(before.values[: 4 * _PROBE], return_index=True)
    found = np.minimum(np.searchsorted(values, probe), len(values) - 1)
    known = values[found] == probe
    if (known[1:] & known[:-1] & (np.diff(first[found]) > 0)).mean() <= _NEARLY_ALL:
        return False
    return all(np.isin(each.values, probe).sum() < 1.5 * len(probe) for each in (before, after))


def is_continuous(column: Column) -> bool:
    """For a sorted column: whether most of its values occur once."""
    return bool(run_starts(column.values).mean() > 0.5)
