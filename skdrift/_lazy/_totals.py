"""Sums over the rows of both sets, by cell and by cluster. A region is a set of cells."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._stats.cluster_sums import Estimate, mean_of


@dataclass(frozen=True, eq=False)
class Totals:
    """Each entry is some rows of one cell, set and cluster. Entries that agree in those add up."""

    cell: np.ndarray
    side: np.ndarray  # 0 is the calibration set, and 1 the batch
    cluster: np.ndarray
    values: dict[str, np.ndarray]  # "n" counts the rows
    n_cells: int
    n_clusters: int

    def sums(self, members: Any, name: str, side: int) -> np.ndarray:
        """From a mask of cells, clusters; from a matrix of groups x cells, groups x clusters."""
        own = self.side == side
        by_cell = sparse.csr_array(
            (self.values[name][own], (self.cell[own], self.cluster[own])),
            shape=(self.n_cells, self.n_clusters),
        )
        if sparse.issparse(members):
            return (members @ by_cell).toarray()
        return members.astype(float) @ by_cell

    def count(self, members: Any, side: int, name: str = "n") -> Any:
        own = self.side == side
        return members @ np.bincount(self.cell[own], self.values[name][own], self.n_cells)

    def mean(self, members: Any, name: str, side: int, over: str = "n") -> Estimate:
        return mean_of(self.sums(members, name, side), self.sums(members, over, side))

    def plus(self, other: Totals, weights: np.ndarray) -> Totals:
        """These sums and the other's entries, each times its weight, for the values of both."""
        return Totals(
            np.append(self.cell, other.cell),
            np.append(self.side, other.side),
            np.append(self.cluster, other.cluster),
            {name: np.append(self.values[name], v * weights) for name, v in other.values.items()},
            self.n_cells,
            self.n_clusters,
        ).merged()

    def merged(self) -> Totals:
        key = (self.cell * 2 + self.side) * self.n_clusters + self.cluster
        _, first, entry = np.unique(key, return_index=True, return_inverse=True)
        values = {name: np.bincount(entry, v) for name, v in self.values.items()}
        parts = self.cell[first], self.side[first], self.cluster[first]
        return Totals(*parts, values, self.n_cells, self.n_clusters)
