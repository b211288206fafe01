"""The bins that the monitor keeps for good: learned on the reference, and given to later rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.metrics import pairwise_distances_argmin

from .._table import Column, Kind, Table
from ..regions._balls._space import Space
from ..regions._region import Region, first_region
from ..regions._rounding import roundest
from ..regions._rules._region import Interval, Levels, Rule

_FEW_VALUES = 32  # each gets a bin of its own: the hours of a day do
_QUANTILES = np.array([0.01, 0.025, *np.arange(1, 16) / 16, 0.975, 0.99])
_MOST_LEVELS, _LEVEL_ROWS = 200, 10
_OFTEN_NEW = 0.05  # if this share of rows have a level to themselves, a new level is no event
_N_CENTRES, _CENTRE_ROWS = 48, 50


class Bins(ABC):
    """A partition of all possible rows. A condition is a set of its bins."""

    size: int

    @abstractmethod
    def codes(self, table: Table) -> np.ndarray: ...

    def conditions(self) -> np.ndarray:
        """Conditions x bins: those that are watched by themselves."""
        return np.eye(self.size, dtype=bool)

    def coarse(self, counts: np.ndarray, budget: int) -> np.ndarray:
        """The same: at most ``budget`` that are watched together with another column's."""
        commonest = np.argsort(-counts, kind="stable")[:budget]
        return np.eye(self.size, dtype=bool)[commonest[counts[commonest] > 0]]

    def region(self, chosen: np.ndarray) -> Region | None:
        """A condition as a region, if it can be put in words."""
        return None


@dataclass(frozen=True, eq=False)
class Ranges(Bins):
    """Of a number. The last bin is for missing values."""

    name: Hashable
    kind: Kind
    edges: np.ndarray  # bin i is edges[i - 1] < value <= edges[i]

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self.edges) + 2

    def codes(self, table: Table) -> np.ndarray:
        values = table.column(self.name).as_kind(self.kind).values
        return np.where(np.isnan(values), self.size - 1, np.searchsorted(self.edges, values))

    def conditions(self) -> np.ndarray:
        missing = np.arange(self.size) == self.size - 1
        return np.vstack([self._between(np.arange(self.size), (1, 2, 4)), missing])

    def coarse(self, counts: np.ndarray, budget: int) -> np.ndarray:
        n_groups = min(8, budget // 2 + 1)
        below = np.cumsum(counts[:-1]) / max(counts[:-1].sum(), 1)
        aims = np.arange(1, n_groups) / n_groups
        cuts = 1 + np.abs(below[:-1, None] - aims).argmin(axis=0) if len(self.edges) else []
        cuts = np.unique([0, *cuts, self.size - 1])
        return self._between(cuts, (2, 1))[:budget]

    def region(self, chosen: np.ndarray) -> Region:
        inside = np.flatnonzero(chosen[:-1])
        if not len(inside):
            return Rule((Levels(self.name, (), missing=True),))
        low = float(self.edges[inside[0] - 1]) if inside[0] else None
        high = float(self.edges[inside[-1]]) if inside[-1] < len(self.edges) else None
        return Rule((Interval(self.name, self.kind, low, high),))

    def _between(self, cuts: np.ndarray, widths: tuple[int, ...]) -> np.ndarray:
        """Every one-sided range at these cuts, then the two-sided ones of these widths."""
        inner = cuts[1:-1].tolist()
        ends = [(0, cut) for cut in inner] + [(cut, self.size - 1) for cut in inner]
        ends += [pair for width in widths for pair in zip(inner, inner[width:], strict=False)]
        start, stop = np.array(ends, dtype=np.intp).reshape(-1, 2, 1).transpose(1, 0, 2)
        return (start <= np.arange(self.size)) & (np.arange(self.size) < stop)


@dataclass(frozen=True, eq=False)
class Categories(Bins):
    """The common levels, then a bin each for the rare ones, the new ones and missing values."""

    name: Hashable
    levels: tuple[str, ...]  # the common ones first
    n_common: int
    expects_new: bool

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.n_common + 3

    def codes(self, table: Table) -> np.ndarray:
        codes = table.column(self.name).codes_in(self.levels)
        new = self.n_common + (not self.expects_new)
        known = np.minimum(codes, self.n_common)
        return np.where(codes >= 0, known, np.where(codes == -1, self.size - 1, new))

    def region(self, chosen: np.ndarray) -> Region | None:
        code = int(chosen.argmax())
        if code < self.n_common:
            return Rule((Levels(self.name, (self.levels[code],)),))
        return Rule((Levels(self.name, (), missing=True),)) if code == self.size - 1 else None


@dataclass(frozen=True, eq=False)
class Members(Bins):
    """One bin for each of some regions that share no row, and a last one for all other rows."""

    regions: tuple[Region, ...]

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self.regions) + 1

    def codes(self, table: Table) -> np.ndarray:
        return first_region(self.regions, table) % self.size

    def conditions(self) -> np.ndarray:
        return np.eye(self.size, dtype=bool)[:-1]

    def region(self, chosen: np.ndarray) -> Region:
        return self.regions[int(chosen.argmax())]


@dataclass(frozen=True, eq=False)
class Neighbourhoods(Bins):
    """The nearest of some reference rows, in the space of the balls; last, rows with no place."""

    space: Space
    centres: Any

    @property
    def size(self) -> int:  # type: ignore[override]
        return int(self.centres.shape[0]) + 1

    def codes(self, table: Table) -> np.ndarray:
        points = self.space.embed(table)
        placed = _placed(points)
        codes = np.full(len(table), self.size - 1)
        if len(placed):
            codes[placed] = pairwise_distances_argmin(points[placed], self.centres)
        return codes

    def conditions(self) -> np.ndarray:
        """Each cell, and each with its nearest 2 and 6 others."""
        centres = self.centres.toarray() if sparse.issparse(self.centres) else self.centres
        apart = (centres**2).sum(axis=1) - 2 * centres @ centres.T
        ranks = np.pad(apart.argsort(axis=1).argsort(axis=1), ((0, 0), (0, 1)), constant_values=99)
        return np.unique(np.vstack([ranks < n for n in (1, 3, 7)]), axis=0)


def column_bins(column: Column, as_codes: bool) -> Bins:
    if column.kind == "category" or as_codes:
        return _categories(column.as_category())
    values = np.sort(column.values[np.isfinite(column.values)])
    distinct = np.unique(values)
    tops = distinct
    if len(distinct) > _FEW_VALUES:
        tops = np.unique(values[(_QUANTILES * len(values)).astype(np.intp)])
    # An edge may pass a few rows to become rounder, since these edges can end up in print.
    slack = len(values) // 400 * (len(distinct) > _FEW_VALUES)
    cuts = np.searchsorted(values, tops, side="right")
    edges = [
        roundest(
            values[max(cut - 1 - slack, 0)], values[min(cut + slack, len(values) - 1)], column.kind
        )
        for cut in cuts[cuts < len(values)].tolist()
    ]
    return Ranges(column.name, column.kind, np.unique(edges))


def neighbourhoods(space: Space, points: Any, rng: np.random.Generator) -> Bins:
    placed = _placed(points)
    n_centres = min(_N_CENTRES, len(placed) // _CENTRE_ROWS)
    if n_centres < 2:
        return Members(())
    return Neighbourhoods(space, points[np.sort(rng.choice(placed, n_centres, replace=False))])


def _placed(points: Any) -> np.ndarray:
    if sparse.issparse(points):
        return np.arange(points.shape[0])
    return np.flatnonzero(~np.isnan(points).any(axis=1))


def _categories(column: Column) -> Categories:
    counts = np.bincount(column.values[column.values >= 0], minlength=len(column.levels))
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    n_common = min(_MOST_LEVELS, int((counts >= _LEVEL_ROWS).sum()))
    expects_new = bool((counts == 1).sum() > _OFTEN_NEW * len(column.values))  # Good and Turing
    levels = tuple(column.levels[code] for code in order[: n_common if expects_new else None])
    return Categories(column.name, levels, n_common, expects_new)
