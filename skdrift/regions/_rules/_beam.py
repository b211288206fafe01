"""Exploring rules on coarse bins: a beam search, and a sweep of all pairs of columns.

This is the beam search of subgroup discovery. At each depth, every rule in the beam gains the best
condition on each column that it does not yet use (``_conditions.py``), and the ``width`` rules with
the largest statistic (``_stats/criterion.py``) go on. A rule that is still too large may go on, but
cannot win. ``evidence`` is rows x searches, with a search for each permutation.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy import sparse

from ..._stats.criterion import Criterion
from ..._threads import map_threads
from ._bins import Binned, Layout, bin_sums, rows_within
from ._conditions import best_conditions, interval_cost, levels_cost

# A rule in the making: for each column that it uses, the bins that it admits.
Draft = dict[int, np.ndarray]

_BLOCK = 1 << 21  # numbers in a working array: larger ones take fewer calls and more memory
_MAX_PAIRED_BINS = 64  # a pair costs the product of its bins, so wider columns are left to the beam
_MANY_ROWS = 20_000  # past this, one search is quicker on each rule's own rows than by a product
_SIZED_ROWS = 200_000  # a cell with 0.05% of them has its size to within a tenth


class Beam:
    """Grows the best few rules one condition at a time, for many columns of evidence at once."""

    def __init__(self, columns: Sequence[Binned], max_depth: int, column_cost: float) -> None:
        self.columns, self.column_cost = columns, column_cost
        self.depth = min(max_depth, len(columns))
        self.offsets = np.cumsum([0, *(column.coarse.n_bins for column in columns)])

    def maxima(self, evidence: np.ndarray, criterion: Criterion, width: int) -> np.ndarray:
        n_searches = evidence.shape[1]
        best = np.full(n_searches, -np.inf)
        step = max(1, _BLOCK // (width * int(self.offsets[-1])))
        for start in range(0, n_searches, step):
            part = slice(start, start + step)
            for allowed, _, _ in self._grow(evidence[:, part], criterion, width):
                best[part] = np.maximum(best[part], allowed)
        return best

    def drafts(
        self, evidence: np.ndarray, criterion: Criterion, width: int
    ) -> list[tuple[float, Draft]]:
        """Every rule that was in the beam, with its statistic."""
        found = []
        for _, statistics, admitted in self._grow(evidence[:, None], criterion, width):
            for statistic, bins in zip(statistics, admitted.T, strict=True):
                parts = enumerate(np.split(bins, self.offsets[1:-1]))
                if np.isfinite(statistic):
                    found.append((float(statistic), {j: b for j, b in parts if not b.all()}))
        return found

    def _grow(
        self, evidence: np.ndarray, criterion: Criterion, width: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """At each depth: each search's best allowed statistic, and the beam's rules."""
        n_searches, n_columns = evidence.shape[1], len(self.columns)
        admitted = np.ones((self.offsets[-1], n_searches), dtype=bool)  # bins x rules
        used = np.zeros((n_columns, n_searches), dtype=bool)
        spent, alive = np.zeros(n_searches), np.ones(n_searches, dtype=bool)
        for _ in range(self.depth):
            n_parents = admitted.shape[1] // n_searches
            sums = self._sums(evidence, criterion, admitted, used)
            by_column = np.split(sums, self.offsets[1:-1], axis=1)
            layouts = [column.coarse for column in self.columns]
            choices = best_conditions(
                layouts, by_column, criterion, spent + self.column_cost, False
            )
            open_ = alive & ~used
            allowed = np.where(open_, [choice.allowed_statistic for choice in choices], -np.inf)
            merit = np.where(open_, [choice.statistic for choice in choices], -np.inf)
            # Rule k belongs to search k % n_searches.
            merit = merit.reshape(n_columns * n_parents, n_searches)
            top = np.argsort(-merit, axis=0, kind="stable")[:width]
            statistics = np.take_along_axis(merit, top, axis=0).ravel()
            column = (top // n_parents).ravel()
            parent = (top % n_parents * n_searches + np.arange(n_searches)).ravel()
            admitted, used, spent = admitted[:, parent], used[:, parent], np.zeros(len(parent))
            used[column, np.arange(len(parent))] = True
            for j in np.unique(column):
                rules = np.flatnonzero(column == j)
                bins = slice(self.offsets[j], self.offsets[j + 1])
                admitted[bins, rules] = choices[j].bins[:, parent[rules]]
                spent[rules] = choices[j].cost[parent[rules]]
            alive = np.isfinite(statistics)
            yield allowed.reshape(-1, n_searches).max(axis=0), statistics, admitted

    def _sums(
        self, evidence: np.ndarray, criterion: Criterion, admitted: np.ndarray, used: np.ndarray
    ) -> np.ndarray:
        """Evidence, variance and size in every bin, among the rows of each rule."""
        (n_rows, n_searches), (n_bins, n_rules) = evidence.shape, admitted.shape
        if n_searches == 1 and n_rows > _MANY_ROWS:
            weights = (evidence[:, 0], criterion.variance, criterion.size)
            rules = zip(admitted.T, used.T, strict=True)
            return np.stack([self._sums_of_one(weights, *rule) for rule in rules], axis=2)
        n_columns = len(self.columns)
        sums = np.zeros((3, n_bins, n_rules))
        rejected = (~admitted).astype(np.uint8)
        step = max(256, _BLOCK // max(n_rules, n_columns))
        for start in range(0, n_rows, step):
            rows = slice(start, start + step)
            codes = np.column_stack([column.coarse_codes[rows] for column in self.columns])
            codes = (codes + self.offsets[:-1]).astype(np.int32)
            pattern = codes.ravel(), np.arange(0, codes.size + 1, n_columns, dtype=np.int32)

            def spread(weights: np.ndarray, pattern: tuple = pattern) -> sparse.csc_array:
                data = np.repeat(weights, n_columns)
                return sparse.csc_array((data, *pattern), shape=(n_bins, len(weights)))

            ones = np.ones(len(codes), dtype=np.float32)
            values = evidence[rows].astype(np.float32)
            if used.any():
                inside = (spread(ones.astype(np.uint8)).T @ rejected == 0).astype(np.float32)
                shaped = inside.reshape(len(codes), -1, n_searches)
                values = (shaped * values[:, None]).reshape(len(codes), n_rules)
            else:
                inside = ones[:, None]
            sums[0] += spread(ones) @ values
            sums[1] += spread(criterion.variance[rows].astype(np.float32)) @ inside
            sums[2] += spread(criterion.size[rows].astype(np.float32)) @ inside
        return sums

    def _sums_of_one(
        self, weights: Sequence[np.ndarray], admitted: np.ndarray, used: np.ndarray
    ) -> np.ndarray:
        """The same for one rule, which visits its own rows alone."""
        rows = rows_within(
            (admitted[self.offsets[j] :], self.columns[j].coarse_codes)
            for j in np.flatnonzero(used).tolist()
        )
        weights = [w[rows] for w in weights]
        sums = np.zeros((3, len(admitted)))

        def add(j: int) -> None:
            column, bins = self.columns[j], slice(self.offsets[j], self.offsets[j + 1])
            sums[:, bins] = bin_sums(column.coarse_codes[rows], weights, column.coarse.n_bins)

        list(map_threads(add, np.flatnonzero(~used).tolist(), len(weights[0])))
        return sums


def pair_drafts(
    columns: Sequence[Binned],
    among: Sequence[int],
    evidence: np.ndarray,
    criterion: Criterion,
    column_cost: float,
) -> list[tuple[float, Draft]]:
    """The best rule on each pair of columns, which finds corners that neither column shows."""
    among = [j for j in among if columns[j].coarse.n_bins <= _MAX_PAIRED_BINS]
    menus = {j: _menu(columns[j].coarse) for j in among}
    # Among many rows the evidence needs them all, but a sample tells a cell's variance and size.
    step = 1 + len(evidence) // _SIZED_ROWS
    extents = [step * each[::step] for each in (criterion.variance, criterion.size)]

    def best(pair: tuple[int, int]) -> tuple[float, Draft]:
        j, k = pair
        (left, left_cost), (right, right_cost) = menus[j], menus[k]
        shape, n_cells = (left.shape[1], right.shape[1]), left.shape[1] * right.shape[1]
        cells = columns[j].coarse_codes.astype(np.uint16) * shape[1] + columns[k].coarse_codes
        sums = [*bin_sums(cells, [evidence], n_cells), *bin_sums(cells[::step], extents, n_cells)]
        total, variance, size = left @ np.reshape(sums, (3, *shape)) @ right.T
        cost = left_cost[:, None] + right_cost + 2 * column_cost
        statistic = criterion(total, variance, size, cost)
        a, b = np.unravel_index(statistic.argmax(), statistic.shape)
        return float(statistic[a, b]), {j: left[a] > 0, k: right[b] > 0}

    found = map_threads(best, combinations(among, 2), len(evidence))
    return [pair for pair in found if np.isfinite(pair[0])]


def _menu(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """A few conditions (conditions x bins) that come close to most others, and their costs."""
    n, position = layout.n_values, np.arange(layout.n_bins)
    if not layout.ordered:
        single = np.eye(layout.n_bins)
        if layout.pooled:
            single = np.delete(single, n - 1, axis=0)
        elif layout.n_bins > 2:
            single = np.vstack([single, 1 - single])
        return single, np.full(len(single), levels_cost(layout.n_bins, 1))
    ranges = {(0, cut) for cut in range(1, n)} | {(cut, n) for cut in range(1, n)}
    for width in (1, 2, 4, 8):
        ranges |= {(a, a + width) for a in range(1, n - width, max(1, width // 2))}
    if layout.missing:
        ranges |= {(0, n), (n, n + 1)}
    start, stop = np.array(sorted(ranges)).T
    bins = (position >= start[:, None]) & (position < stop[:, None])
    return bins.astype(float), interval_cost(layout, start, stop)
