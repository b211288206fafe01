"""A bounded sample of both sets, on which the inputs are examined."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._score._scored import Scored, pooled_time
from .._table import Column, Table, read_table
from .._table._features import Features, read_features
from ..regions._region import Region
from ._intervals import pooled_units
from ._segments import Segments

_MOST_ROWS = 12_000  # of each set: a mean error is then known to about a hundredth
_MOST_CELLS = 800_000  # rows times columns, of each set, down to a quarter of those rows
_MOST_COLUMNS = 500  # more is an embedding, whose coordinates do not break one by one


class RegionRows:
    """Each region's rows in both whole sets, found once: a region may have to embed them."""

    def __init__(self, calibration: Scored, batch: Scored) -> None:
        self.sets = calibration, batch
        self._found: dict[int, tuple[Region, np.ndarray]] = {}  # the region keeps its id its own

    def __call__(self, region: Region) -> np.ndarray:
        if id(region) not in self._found:
            mask = np.concatenate([region.contains(rows.table) for rows in self.sets])
            self._found[id(region)] = region, mask
        return self._found[id(region)][1]


class Sample:
    """The calibration rows come first. Each set is in time order, or else in its own."""

    def __init__(self, calibration: Scored, batch: Scored, rng: np.random.Generator) -> None:
        self.sets = calibration, batch
        size = int(
            np.clip(_MOST_CELLS / max(len(batch.table.names), 1), _MOST_ROWS / 4, _MOST_ROWS)
        )
        time = pooled_time(calibration, batch)
        positions = []
        for rows, start in zip(self.sets, (0, len(calibration)), strict=True):
            chosen = np.sort(rng.choice(len(rows), min(size, len(rows)), replace=False))
            if time is not None:
                chosen = chosen[np.argsort(time[start + chosen], kind="stable")]
            positions.append(chosen)
        self.before, self.after = map(_extract, self.sets, positions)
        self.rows = np.append(positions[0], len(calibration) + positions[1])  # in the whole sets
        self.table = self.before.table.stack(self.after.table)
        self.scores = np.concatenate([self.before.scores, self.after.scores])
        self.n = len(self.before)
        self.in_batch = np.arange(len(self.scores)) >= self.n
        units = pooled_units(self.before, self.after)
        self.units = None if units is None else np.unique(units, return_inverse=True)[1]
        self.time = pooled_time(self.before, self.after)
        self._rng = rng

    def __len__(self) -> int:
        return len(self.scores)

    @cached_property
    def columns(self) -> dict[Hashable, Column]:
        """None of a sparse matrix, a stack of images or an embedding."""
        table = self.table
        if not table.has_columns or table.is_sparse or len(table.names) > _MOST_COLUMNS:
            return {}
        return {name: table.column(name) for name in table.names}

    @cached_property
    def segments(self) -> Segments:
        return Segments(self.columns, self.n)

    @cached_property
    def features(self) -> Features:
        """If there are ``columns``, one for each."""
        return read_features(self.table, None, self._rng)

    def features_without(self, names: set[Hashable]) -> Features:
        if not self.columns:
            return self.features
        kept = [j for j, name in enumerate(self.columns) if name not in names]
        categories = tuple(i for i, j in enumerate(kept) if j in self.features.categories)
        return Features(self.features.matrix[:, kept], categories)

    def standard_error(
        self, influence: np.ndarray, rows: np.ndarray | slice = slice(None)
    ) -> float:
        """Of a sum over these rows, with units as the independent terms."""
        if self.units is None:
            return float(np.sqrt(influence @ influence))
        totals = np.bincount(self.units[rows], influence)
        n_units = self.n_independent(rows)
        return float(np.sqrt(totals @ totals * n_units / max(n_units - 1, 1e-9)))

    def n_independent(self, rows: np.ndarray | slice) -> int:
        if self.units is None:
            return len(self.scores[rows])
        return int(np.count_nonzero(np.bincount(self.units[rows])))


def _extract(rows: Scored, positions: np.ndarray) -> Scored:
    """As a table of its own, so that reading a column does not pass over every row."""
    if np.array_equal(positions, np.arange(len(rows))):
        return rows
    taken = rows.take(positions)
    if not taken.table.has_columns:
        return taken
    own: Table = read_table(taken.table.native(taken.table.sources[0].names))
    return replace(taken, table=replace(own, names=taken.table.names))
