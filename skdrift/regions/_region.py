"""What every region can do, and the regions that need no parameters of their own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._formatting import visible
from .._table import Table, read_table


class Region(ABC):
    """A set of possible rows, which prints in the user's own column names and units."""

    def contains(self, X: Any) -> np.ndarray:
        """Return a boolean array that is true for the rows of ``X`` in the region."""
        return self._mask(read_table(X))

    @abstractmethod
    def _mask(self, table: Table) -> np.ndarray: ...

    def _gap(self, table: Table) -> np.ndarray:
        """How far each row is from the region, in any scale: zero inside it."""
        return 1.0 - self._mask(table)

    @abstractmethod
    def __str__(self) -> str: ...

    def __repr__(self) -> str:
        return f"<Region: {visible(str(self))}>"


@dataclass(frozen=True, repr=False)
class Everything(Region):
    """The region that holds every row."""

    def _mask(self, table: Table) -> np.ndarray:
        return np.ones(len(table), dtype=bool)

    def __str__(self) -> str:
        return "all rows"


@dataclass(frozen=True, repr=False)
class UserRegion(Region):
    """The user's own code: a callable ``X -> mask``, or an object with ``contains``."""

    definition: Any
    description: str

    def _mask(self, table: Table) -> np.ndarray:
        mask = table.apply(getattr(self.definition, "contains", self.definition))
        if mask.ndim != 1 or (mask.dtype != bool and not set(mask.tolist()) <= {0, 1}):
            raise ValueError(
                f"The region {self.description!r} returned {mask.dtype} values of shape "
                f"{mask.shape}. It must return True or False for each row, with none missing."
            )
        return mask.astype(bool)

    def __str__(self) -> str:
        return visible(self.description)


def as_regions(items: Sequence[Any]) -> list[Region]:
    """The user's list of regions or callables, as regions."""
    return [_as_region(item, position) for position, item in enumerate(items)]


def first_region(regions: Sequence[Region], table: Table) -> np.ndarray:
    """For each row the index of the first region that holds it, or -1."""
    index = np.full(len(table), -1, dtype=np.intp)
    for position in reversed(range(len(regions))):
        index[regions[position]._mask(table)] = position
    return index


def distance_to(region: Region, table: Table) -> np.ndarray:
    """How far each row is from the region, in a scale of the region's own: zero inside it."""
    return region._gap(table)


def column_label(name: Hashable) -> str:
    """How a column is printed: an array's third column is ``x2``, as in scikit-learn."""
    return f"x{name}" if isinstance(name, int | np.integer) else visible(str(name))


def _as_region(item: Any, position: int) -> Region:
    if isinstance(item, Region):
        return item
    if not (callable(item) or hasattr(item, "contains")):
        raise ValueError(
            f"regions[{position}] is {item!r}. Each entry must be a region with contains(X) or "
            "a callable X -> mask; for the groups of columns, use Segments([...])."
        )
    description = getattr(item, "__name__", None) or str(item)
    if description == "<lambda>" or " at 0x" in description:
        description = f"regions[{position}]"
    return UserRegion(item, description)
