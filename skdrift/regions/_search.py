"""The contract between a family of regions and everything that searches one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from .._parameters import refuse
from .._stats.criterion import Criterion
from .._table import Table
from ._region import Region


@dataclass(frozen=True, eq=False)
class Candidate:
    """A region that a search chose, with the searched rows that it holds.

    ``cost`` is the log of the number of like regions that it was chosen among, beyond what the
    size penalty covers. ``state`` lets the same search start again from here.
    """

    source: Region | Callable[[], Region]  # made on demand, where describing it is slow
    mask: np.ndarray
    statistic: float
    cost: float = 0.0
    state: Any = None

    @cached_property
    def region(self) -> Region:
        return self.source if isinstance(self.source, Region) else self.source()


class Search(ABC):
    """A family laid over some rows. It is built from the inputs alone and serves any evidence."""

    dimension: float  # the d of the size penalty
    # A statistic that noise seldom gives ``maxima``, with no penalty. It only decides whether a
    # further search is worth its time, and is never a test.
    beyond_chance: float = 3.0
    embedded: Any = None  # the rows as the user's transformer sees them, if there is one

    @abstractmethod
    def maxima(self, evidence: np.ndarray, criterion: Criterion) -> np.ndarray:
        """For each column of ``evidence`` (rows x columns), the best statistic of a quick search.

        Every column gets the same search, so observed and permuted evidence can be compared.
        """

    @abstractmethod
    def best(
        self, evidence: np.ndarray, criterion: Criterion, start: Candidate | None = None
    ) -> Candidate | None:
        """The best region that a thorough search finds, or None if no region is allowed.

        With ``start``, only improve on that region.
        """

    def limited(self, depth: int) -> Search:
        """The same search among regions of at most ``depth`` conditions, if they have any."""
        return self

    def trim(self, found: Candidate, criterion: Criterion) -> Candidate | None:
        """The region less any conditions that keep out next to no size; None if that is all."""
        return found


class Family(BaseEstimator, ABC):
    """A built-in family of regions."""

    @abstractmethod
    def _check(self) -> None:
        """Refuse parameters that are wrong whatever the table."""

    @abstractmethod
    def _search(self, table: Table, rng: np.random.Generator) -> Search:
        """Lay the family over the rows of ``table``."""

    def _search_without(
        self, table: Table, names: Sequence[Hashable], rng: np.random.Generator
    ) -> Search:
        """The same, leaving out these columns if the regions keep their meaning without them."""
        return self._search(table, rng)

    def _columns(self, table: Table) -> list[Hashable]:
        """The columns that regions are formed from; an error if the table lacks one."""
        return list(table.names)

    @staticmethod
    def _resolve(table: Table, parameter: str, value: Any) -> list[Hashable]:
        keys = column_list(parameter, value)
        if keys is None:
            return list(table.names)
        names = list(dict.fromkeys(table.resolve(key) for key in keys))
        usable = set(table.names)
        for name in names:
            if name not in usable:
                raise ValueError(
                    f"{parameter} names the column {name!r}, which holds predictions or units and "
                    f"is never used to form regions. Take it out of {parameter}."
                )
        return names

    @staticmethod
    def _categories(table: Table, categorical: Any) -> set[Hashable]:
        return {table.resolve(key) for key in column_list("categorical", categorical) or []}


def build_search(
    family: Family, table: Table, rng: np.random.Generator, without: Sequence[Hashable] = ()
) -> Search:
    """Lay a family over the rows of ``table``, less the columns ``without`` if it can."""
    return family._search_without(table, without, rng)


def family_columns(family: Family, table: Table) -> list[Hashable]:
    """The columns that the family's regions are formed from; an error if the table lacks one."""
    return family._columns(table)


def column_list(parameter: str, value: Any) -> list[Hashable] | None:
    """A parameter that names no column, one or several, as None or a list."""
    if value is None:
        return None
    keys = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if not all(isinstance(key, Hashable) and not isinstance(key, bool | np.bool_) for key in keys):
        refuse(parameter, value, "a column's name or position, or a list of them")
    return [key.item() if isinstance(key, np.generic) else key for key in keys]
