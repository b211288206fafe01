"""The groups of one or more columns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._parameters import refuse
from .._table import Column, Table
from ._listed import MAX_REGIONS, ListedSearch, check_dimension
from ._rules._region import Levels, Rule
from ._search import Family, Search, column_list


class Segments(Family):
    """One region for each observed combination of the values of some columns.

    Parameters
    ----------
    by : column or list of columns, default=None
        Names in a frame, positions in an array; None is every column. Each distinct value is a
        group, numbers included, and missing is a value of its own.
    vc_dim : float, default=None
        The ``d`` of the size penalty. None is 1, since segments do not overlap.

    Examples
    --------
    >>> from skdrift.regions import Segments
    >>> Segments(["carrier", "origin"])
    Segments(by=['carrier', 'origin'])
    """

    def __init__(self, by: Any = None, vc_dim: float | None = None) -> None:
        self.by = by
        self.vc_dim = vc_dim

    def _check(self) -> None:
        if column_list("by", self.by) == []:
            refuse("by", self.by, "a column or a list of at least one column")
        check_dimension(self.vc_dim)

    def _columns(self, table: Table) -> list[Hashable]:
        return self._resolve(table, "by", self.by)

    def _search(self, table: Table, rng: np.random.Generator) -> Search:
        index, rules = group_rows(table, self._columns(table))
        n = len(table)
        members = sparse.csr_array((np.ones(n), (index, np.arange(n))), shape=(len(rules), n))
        return ListedSearch(rules, members, self.vc_dim or 1.0)


def group_rows(table: Table, keys: Sequence[Hashable]) -> tuple[np.ndarray, list[Rule]]:
    """Each row's group, and a rule for each group."""
    index = np.zeros(len(table), dtype=np.int64)
    first = np.zeros(min(1, len(table)), dtype=np.int64)
    columns = []
    for key in keys:
        column = table.column(key)
        if column.kind != "category":
            _limit(len(np.unique(column.values)), keys)  # before each value is spelled out
        column = column.as_category()
        combined = index * (len(column.levels) + 1) + column.values % (len(column.levels) + 1)
        _, first, index = np.unique(combined, return_index=True, return_inverse=True)
        _limit(len(first), keys)
        columns.append(column)
    return index, [Rule(tuple(_level(column, row) for column in columns)) for row in first.tolist()]


def _level(column: Column, row: int) -> Levels:
    code = column.values[row]
    if code < 0:
        return Levels(column.name, (), missing=True)
    return Levels(column.name, (column.levels[code],))


def _limit(n_groups: int, keys: Sequence[Hashable]) -> None:
    if n_groups > MAX_REGIONS:
        raise ValueError(
            f"The columns {list(keys)!r} form more than {MAX_REGIONS:,} groups. Group by fewer or "
            "coarser columns, or let ScanIdentifier search for rules."
        )
