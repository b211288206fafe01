"""The fixed list of groups that is watched, and the one step that goes from rows to their sums.

A *table* is one column's bins, or two columns' coarser bins crossed; a row is in one cell of each.
``cell_sums`` adds rows up by period and cell, which is a GROUP BY. A group is a set of cells of one
table, so its sums, and every alarm, follow from those without another look at the rows.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy import sparse

from .._table import Table
from ..regions._balls._search import BallSearch
from ..regions._listed import ListedSearch
from ..regions._region import Region
from ..regions._rules._family import Rules
from ..regions._rules._region import Rule
from ..regions._search import Family, build_search, column_list, family_columns
from ._bins import Bins, Members, column_bins, neighbourhoods

# More groups fit a failure's shape better, and each raises the limit of all and costs time.
_N_PAIRS, _MOST_PAIRED, _MOST_COLUMNS, _MOST_LISTED = 2500, 25, 200, 1000
_LARGEST = 0.8  # of the rows: the chart of all rows sees a wider rise as soon
_MOST_SEASONS = 48
# Of alpha. A failure in a simple group is likelier than in any one of the many pairs.
_WHOLE, _SINGLES = 0.2, 0.3
_FULL_SIZE = 0.06  # of the rows; a smaller group has longer tails and matters less, so it gets less


@dataclass(frozen=True, eq=False)
class Binning:
    """All the bins. Those that are not watched only tell how hard a row is expected to be."""

    bins: tuple[Bins, ...]
    watched: tuple[int, ...]
    paired: bool

    def codes(self, table: Table, n_jobs: int | None) -> np.ndarray:
        codes = np.empty((len(table), len(self.bins) + 1), dtype=np.uint16, order="F")
        workers = Parallel(n_jobs, require="sharedmem", return_as="generator")
        for j, column in enumerate(workers(delayed(bins.codes)(table) for bins in self.bins)):
            codes[:, j] = column
        return codes  # the last column is left for the period's place in the week


def learn_binning(
    family: Family, table: Table, clocks: Sequence[Hashable], rng: np.random.Generator
) -> Binning:
    is_rules = isinstance(family, Rules)
    watched = [n for n in family_columns(family, table) if n not in clocks] if is_rules else []
    plain = table.names[:_MOST_COLUMNS] if table.has_columns and not table.is_sparse else ()
    stated = column_list("categorical", getattr(family, "categorical", None)) or []
    as_codes = {table.resolve(key) for key in stated}
    names = list(dict.fromkeys([*watched, *(name for name in plain if name not in clocks)]))
    bins = [column_bins(table.column(name), name in as_codes) for name in names]
    if isinstance(family, Rules):
        return Binning(tuple(bins), tuple(range(len(watched))), family.max_depth > 1)
    search = build_search(family, table, rng, clocks)
    if isinstance(search, BallSearch):
        own = [neighbourhoods(search.space, search.points, rng)]
    else:
        assert isinstance(search, ListedSearch)
        own = _members(search)
    return Binning((*own, *bins), tuple(range(len(own))), False)


def _members(search: ListedSearch) -> list[Bins]:
    if len(search.regions) > _MOST_LISTED:
        raise ValueError(
            f"The monitor watches at most {_MOST_LISTED:,} listed regions or segments, and there "
            f"are {len(search.regions):,}. Pass fewer, or use Rules."
        )
    return [Members((region,)) for region in search.regions]


@dataclass(frozen=True, eq=False)
class Watchlist:
    """The groups. The first is all rows."""

    columns: np.ndarray  # tables x 2: the columns of the codes that each table crosses
    lookups: tuple[tuple[np.ndarray, np.ndarray], ...]  # a row's cell is the sum of the two
    members: Any  # sparse, groups x cells
    conditions: tuple[tuple[tuple[int, np.ndarray], ...], ...]  # of each group: (column, bins)
    shares: np.ndarray  # of alpha

    def cell_sums(
        self, codes: np.ndarray, weights: Sequence[np.ndarray], period: np.ndarray, n_periods: int
    ) -> np.ndarray:
        """Weights x periods x cells."""
        n_cells = self.members.shape[1]
        sums = np.zeros((len(weights), n_periods * n_cells))
        first = period * n_cells
        cells = (
            first + across[codes[:, j]] + down[codes[:, k]]
            for (j, k), (across, down) in zip(self.columns.tolist(), self.lookups, strict=True)
        )
        for cell in cells:
            for total, values in zip(sums, weights, strict=True):
                np.add.at(total, cell, values)
        return sums.reshape(len(weights), n_periods, n_cells)

    def group_sums(self, cell_sums: np.ndarray) -> np.ndarray:
        """Weights x periods x groups."""
        flat = cell_sums.reshape(-1, cell_sums.shape[-1])
        return (self.members @ flat.T).T.reshape(*cell_sums.shape[:2], -1)

    def holds(self, group: int, codes: np.ndarray) -> np.ndarray:
        inside = np.ones(len(codes), dtype=bool)
        for j, chosen in self.conditions[group]:
            inside &= chosen[codes[:, j]]
        return inside

    def region(self, group: int, binning: Binning) -> Region | None:
        """The group as a region, if it can be put in words."""
        parts = [binning.bins[j].region(chosen) for j, chosen in self.conditions[group]]
        if len(parts) == 1:
            return parts[0]
        rules = [part for part in parts if isinstance(part, Rule)]
        return Rule(rules[0].conditions + rules[1].conditions) if len(rules) == 2 else None


def make_watchlist(binning: Binning, codes: np.ndarray, smallest: float) -> Watchlist:
    """Groups that hold at least the share ``smallest`` of the reference's rows, or none at all."""
    nothing = np.zeros(_MOST_SEASONS, dtype=np.intp)
    columns, lookups = [(-1, -1)], [(nothing, nothing)]
    blocks: list[np.ndarray] = [np.ones((1, 1), dtype=bool)]
    conditions: list[tuple[tuple[int, np.ndarray], ...]] = [()]
    n, n_cells = len(codes), 1
    counts = {j: np.bincount(codes[:, j], minlength=binning.bins[j].size) for j in binning.watched}
    for j in binning.watched:
        sets = binning.bins[j].conditions()
        share = sets @ counts[j] / n
        # A bin that the reference hardly has, such as new levels, may fill later.
        sets = sets[(share <= _LARGEST) & ((share >= smallest) | (sets.sum(axis=1) == 1))]
        columns.append((j, -1))
        lookups.append((n_cells + np.arange(sets.shape[1]), nothing))
        blocks.append(sets)
        conditions += [((j, chosen),) for chosen in sets]
        n_cells += sets.shape[1]
    n_singles = len(conditions) - 1
    varied = [j for j in binning.watched if counts[j].max() < n] * binning.paired
    pairs = list(combinations(varied[:_MOST_PAIRED], 2))
    budget = max(4, int(np.sqrt(_N_PAIRS / max(len(pairs), 1))))
    coarse = {j: binning.bins[j].coarse(counts[j], budget) for j in varied[:_MOST_PAIRED]}
    merged = {j: _merged(sets) for j, sets in coarse.items()}
    for j, k in pairs:
        (first, across), (second, down) = merged[j], merged[k]
        sets = np.kron(first, second)
        across = across * second.shape[1]
        rows = sets @ np.bincount(across[codes[:, j]] + down[codes[:, k]], minlength=sets.shape[1])
        parents = np.minimum.outer(coarse[j] @ counts[j], coarse[k] @ counts[k]).ravel()
        kept = np.flatnonzero((rows >= smallest * n) & (rows <= _LARGEST * parents))
        columns.append((j, k))
        lookups.append((n_cells + across, down))
        blocks.append(sets[kept])
        conditions += [
            ((j, coarse[j][i // len(second)]), (k, coarse[k][i % len(second)]))
            for i in kept.tolist()
        ]
        n_cells += sets.shape[1]
    n_pairs = len(conditions) - 1 - n_singles
    shares = np.repeat(
        [_WHOLE, _SINGLES / max(n_singles, 1), (1 - _WHOLE - _SINGLES) / max(n_pairs, 1)],
        [1, n_singles, n_pairs],
    )
    members = sparse.block_diag([sparse.csr_array(b.astype(float)) for b in blocks], format="csr")
    watchlist = Watchlist(np.array(columns), tuple(lookups), members, tuple(conditions), shares)
    cells = watchlist.cell_sums(codes, [np.ones(n)], np.zeros(n, dtype=np.intp), 1)
    sizes = watchlist.group_sums(cells)[0, 0] / n
    shares = shares * np.where(sizes > 0, np.clip(sizes / _FULL_SIZE, 0.1, 1) ** 2, 0.1)
    shares[1:] *= (1 - _WHOLE) / (shares[1:].sum() or 1)
    return replace(watchlist, shares=shares / shares.sum())


def _merged(sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The conditions on the fewest bins that tell them apart, and each bin's place among those."""
    if not len(sets):
        return np.zeros((0, 1), dtype=bool), np.zeros(sets.shape[1], dtype=np.intp)
    distinct, place = np.unique(sets, axis=1, return_inverse=True)
    return distinct, place.ravel()
