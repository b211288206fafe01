"""The fitted repair: how local models and the base model make one output."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from sklearn.neighbors import NearestNeighbors

from .._table import Table
from ..regions._balls._region import Ball
from ..regions._region import Region, first_region
from ._encoder import encode, learn_terms
from ._local import Local
from ._losses import Loss


class Repair(Protocol):
    def rows(self, table: Table) -> np.ndarray:
        """For each row a code that ``output`` understands, or -1 if the row is left alone."""

    def output(self, table: Table, base: np.ndarray, codes: np.ndarray) -> np.ndarray:
        """The output for these rows; where the code is -1 it is ``base``, bit for bit."""


@dataclass(frozen=True, eq=False)
class Regional:
    """Each region blends its own model with the base model."""

    regions: Sequence[Region]
    locals: Sequence[Local | None]
    local_weights: Sequence[float]
    loss: Loss
    linked: bool = False
    router: Router | None = None  # for the rows that no region holds

    def rows(self, table: Table) -> np.ndarray:
        codes = first_region(self.regions, table)
        outside = np.flatnonzero(codes < 0)
        if self.router is not None and len(outside):
            codes[outside] = self.router.nearest(table.take(outside))
        return codes

    def output(self, table: Table, base: np.ndarray, codes: np.ndarray) -> np.ndarray:
        output = base.copy()
        for j, (local, local_weight) in enumerate(
            zip(self.locals, self.local_weights, strict=True)
        ):
            rows = np.flatnonzero(codes == j)
            if len(rows) and local_weight and local is not None:
                own = local.output(table.take(rows), base[rows])
                output[rows] = self.loss.blend(own, base[rows], local_weight, self.linked)
        return output


@dataclass(frozen=True, eq=False)
class Ensemble:
    """One weighted mean of all the models, with the base model last, for every row."""

    locals: Sequence[Local | None]
    weights: np.ndarray

    def rows(self, table: Table) -> np.ndarray:
        return np.zeros(len(table), dtype=np.intp)

    def output(self, table: Table, base: np.ndarray, codes: np.ndarray) -> np.ndarray:
        output = self.weights[-1] * base
        for local, weight in zip(self.locals, self.weights[:-1], strict=True):
            if weight:
                output += weight * (base if local is None else local.output(table, base))
        return output


class Router:
    """Finds the region whose nearest training row is nearest.

    Distance is that of the balls, if the regions are balls of one space. Otherwise it is the
    paper's: Euclidean, in the columns' own units.
    """

    def __init__(self, regions: Sequence[Region], masks: Sequence[np.ndarray], table: Table):
        spaces = [region.space for region in regions if isinstance(region, Ball)]
        shared = len(spaces) == len(regions) and all(space == spaces[0] for space in spaces)
        self.space = spaces[0] if shared else None
        self.terms = None if shared or table.is_sparse else learn_terms(table)
        members = np.array(masks)
        rows = np.flatnonzero(members.any(axis=0))
        self.owner = members[:, rows].argmax(axis=0)
        self.index = NearestNeighbors(n_neighbors=1).fit(self._points(table.take(rows)))

    def nearest(self, table: Table) -> np.ndarray:
        return self.owner[self.index.kneighbors(self._points(table), return_distance=False)[:, 0]]

    def _points(self, table: Table) -> Any:
        if self.space is not None:
            points = self.space.embed(table)
            return np.nan_to_num(points) if isinstance(points, np.ndarray) else points
        if self.terms is None:
            return table.matrix(table.names)
        return encode(self.terms, table) if self.terms else np.zeros((len(table), 1))
