"""Columns cut into bins, so that a condition is a set of bins.

Bins depend on ranks alone: rescaling a column changes no finding.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._table import Column, Kind
from ..._table._encoding import commonest

# Ranges grow with the square of the coarse bins, which every permutation searches. The fine bins
# are searched for a few rules only, and place a threshold to a thousandth of the rows.
_COARSE, _FINE = 12, 1024
_MAX_LEVELS = 4096  # each level is a bin in every search; the rarer ones are pooled
_MIN_LEVEL_ROWS = 5  # among many levels, rarer ones add to every set's cost and can show nothing
_MIN_TAIL_ROWS = 40  # a thinner bin at either end could isolate a smaller region, and more noise
_PIECE = 1 << 15  # rows summed at once, whose codes fit the processor's cache
_MOST_SORTED = 200_000  # values, which leaves 50 for the thinnest bin
_N_CELLS = 1 << 16  # the table stays in the cache, and about one cell in 60 holds a top


@dataclass(frozen=True)
class Layout:
    """A column's bins: ``n_values`` for its values, then one for missing if ``missing``."""

    ordered: bool
    n_values: int
    missing: bool
    pooled: bool = False  # the last value bin pools the rare levels, and is never chosen

    @property
    def n_bins(self) -> int:
        return self.n_values + self.missing


@dataclass(frozen=True, eq=False)
class Binned:
    """A column in fine bins, to place a threshold, and in coarse ones, to explore."""

    name: Hashable
    kind: Kind
    fine: Layout
    coarse: Layout
    fine_codes: np.ndarray
    coarse_codes: np.ndarray
    to_coarse: np.ndarray  # the coarse bin of each fine bin
    tops: np.ndarray  # the largest value in each fine bin, if ordered
    levels: tuple[str, ...] = ()


def bin_column(column: Column) -> list[Binned]:
    """The ways to bin a column: none if no condition on it could tell rows apart.

    An ordered category has two, for ranges and for sets of levels. A range costs less, so it wins
    unless the data ask for a set, such as both ends of a week.
    """
    if column.kind != "category":
        ways = [_bin_numbers(column)]
    else:
        ways = [_bin_levels(column)]
        if column.order and len(column.levels) > 2:
            ways.insert(0, _bin_numbers(column.ranks()))
    return [binned for binned in ways if binned.fine.n_bins > 1]


def rows_within(conditions: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray | slice:
    """The rows that meet every condition, given as the bins that it admits and the rows' codes."""
    rows: np.ndarray | slice = slice(None)
    for admitted, codes in conditions:
        keep = admitted.take(codes[rows])
        rows = np.flatnonzero(keep) if isinstance(rows, slice) else rows[keep]
    return rows


def bin_sums(codes: np.ndarray, weights: Sequence[np.ndarray], n_bins: int) -> np.ndarray:
    """Weights x bins. In pieces, so that the widened codes stay in the cache."""
    sums = np.zeros((len(weights), n_bins))
    for start in range(0, len(codes), _PIECE):
        piece = codes[start : start + _PIECE].astype(np.intp)
        for total, values in zip(sums, weights, strict=True):
            np.add.at(total, piece, values[start : start + _PIECE].astype(float, copy=False))
    return sums


def _bin_levels(column: Column) -> Binned:
    counts = np.bincount(column.values + 1, minlength=len(column.levels) + 1)
    missing, counts = bool(counts[0]), counts[1:]
    fewest = _MIN_LEVEL_ROWS if np.count_nonzero(counts) > 64 else 1
    frequent = np.sort(commonest(column.values, _MAX_LEVELS, fewest))
    pooled = bool(len(frequent) < np.count_nonzero(counts))
    layout = Layout(False, len(frequent) + pooled, missing, pooled)
    lookup = np.full(len(counts) + 1, len(frequent), dtype=np.uint16)
    lookup[frequent] = np.arange(len(frequent))
    lookup[-1] = layout.n_values
    codes = lookup[column.values]
    levels = tuple(column.levels[i] for i in frequent)
    same = np.arange(layout.n_bins)
    return Binned(column.name, "category", layout, layout, codes, codes, same, np.zeros(0), levels)


def _bin_numbers(column: Column) -> Binned:
    absent = column.missing
    missing = bool(absent.any())
    ordered = np.sort(_sample(column.values[~absent] if missing else column.values))
    tops = ordered[np.append(ordered[1:] != ordered[:-1], True)] if len(ordered) else ordered
    coarse_tops = tops if len(tops) <= _COARSE + 4 else _quantile_tops(ordered, _COARSE, 2.5)
    if len(tops) > _FINE:
        tops = np.union1d(_quantile_tops(ordered, _FINE, 1.05), coarse_tops)
    codes = _bin_of(tops, column.values)
    to_coarse = np.searchsorted(coarse_tops, tops)
    to_coarse = np.append(to_coarse, [len(coarse_tops)] * missing).astype(np.uint8)
    fine, coarse = Layout(True, len(tops), missing), Layout(True, len(coarse_tops), missing)
    return Binned(column.name, column.kind, fine, coarse, codes, to_coarse[codes], to_coarse, tops)


def _sample(values: np.ndarray) -> np.ndarray:
    """Enough of the values to place the bins, with both extremes."""
    if len(values) <= _MOST_SORTED:
        return values
    drawn = np.random.default_rng(0).integers(len(values), size=_MOST_SORTED)
    return np.append(values[drawn], [values.min(), values.max()])


def _bin_of(tops: np.ndarray, values: np.ndarray) -> np.ndarray:
    """``np.searchsorted(tops, values)``, in which NaN sorts last.

    Among many values, a table over an even grid answers for the cells that hold no top.
    """
    inner = tops[len(tops) // 50 : len(tops) - len(tops) // 50]  # outliers would stretch the grid
    with np.errstate(all="ignore"):
        scale = _N_CELLS / np.ptp(inner) if len(values) > _MOST_SORTED and len(tops) else np.nan
    if not 0 < scale < np.inf:
        return np.searchsorted(tops, values).astype(np.uint16)

    def cell_of(x: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.fmax(np.fmin((x - inner[0]) * scale, _N_CELLS), 0).astype(np.intp)

    taken = cell_of(tops)
    lookup = np.searchsorted(taken, np.arange(_N_CELLS + 1)).astype(np.uint16)
    lookup[taken] = lookup[-1] = unsure = _MAX_LEVELS
    codes = np.empty(len(values), dtype=np.uint16)
    for start in range(0, len(values), _PIECE):
        codes[start : start + _PIECE] = lookup.take(cell_of(values[start : start + _PIECE]))
    rows = np.flatnonzero(codes == unsure)
    codes[rows] = np.searchsorted(tops, values[rows])
    return codes


def _quantile_tops(ordered: np.ndarray, n_bins: int, ratio: float) -> np.ndarray:
    """Even bins, and ever thinner ones toward both ends, where small regions tend to lie."""
    n = len(ordered)
    widest = n / n_bins / max(ratio - 1.0, 0.0) if ratio < 2 else n / n_bins
    thinnest = max(_MIN_TAIL_ROWS, n / 4000)
    n_steps = int(np.log(max(widest / thinnest, 1.0)) / np.log(ratio))
    tail = widest / ratio ** np.arange(1, n_steps + 1)
    ranks = np.concatenate([np.linspace(0, n, n_bins + 1)[1:], tail, n - tail])
    tops = np.unique(ordered[np.ceil(ranks).astype(np.intp).clip(1, n) - 1])
    # A value so common that it fills a bin gets that bin to itself.
    starts = np.searchsorted(ordered, tops)
    common = (np.searchsorted(ordered, tops, side="right") - starts >= n / n_bins) & (starts > 0)
    return np.union1d(tops, ordered[starts[common] - 1])
