"""A region that holds everything near one point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._formatting import visible
from ..._table import Table
from .._region import Region
from ._space import Space, distances


@dataclass(frozen=True, repr=False)
class Ball(Region):
    """The rows within ``radius`` of ``centre``.

    The centre is a point of the space. The radius is in the user's terms (see
    ``Space.to_radius``).
    """

    space: Space
    centre: tuple[float, ...]
    radius: float
    description: str

    def _mask(self, table: Table) -> np.ndarray:
        return self._gap(table) == 0

    def _gap(self, table: Table) -> np.ndarray:
        reach = distances(self.space.embed(table), np.array(self.centre))
        return np.maximum(reach - self.space.to_distance(self.radius), 0.0)

    def __str__(self) -> str:
        return visible(self.description)
