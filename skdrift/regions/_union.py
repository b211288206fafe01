"""A region made of several others."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._table import Table
from ._region import Region


@dataclass(frozen=True, repr=False)
class Union(Region):
    """The rows that lie in any of the parts."""

    parts: tuple[Region, ...]

    def _mask(self, table: Table) -> np.ndarray:
        return np.logical_or.reduce([part._mask(table) for part in self.parts])

    def _gap(self, table: Table) -> np.ndarray:
        return np.minimum.reduce([part._gap(table) for part in self.parts])

    def __str__(self) -> str:
        texts = map(str, self.parts)
        return " or ".join(f"({text})" if " and " in text else text for text in texts)
