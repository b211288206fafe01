"""The contract between a family of regions and everything that searches one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from .._stats.criterion import Criterion
from .._table import Table
from ._region import Region


@dataclass(frozen=True, eq=False)
class Candidate:
    """A region that a search chose, with the searched rows that it holds.

    ``cost`` is the log of the number of like regions that it was chosen among, beyond what the
    size penalty covers. ``state`` lets the same search start again from here.
    """

    region: Region
    mask: np.ndarray
    statistic: float
    cost: float = 0.0
    state: Any = None


class Search(ABC):
    """A family laid over some rows. It is built from the inputs alone and serves any evidence."""

    dimension: float  # the d of the size penalty

    @abstractmethod
    def maxima(self, evidence: np.ndarray, criterion: Criterion) -> np.ndarray:
        """For each column of ``evidence`` (rows x columns), the best statistic a quick search finds.

        Every column gets the same search, so observed and permuted evidence can be compared.
        """

    @abstractmethod
    def best(
        self, evidence: np.ndarray, criterion: Criterion, start: Candidate | None = None
    ) -> Candidate | None:
        """The best region that a thorough search finds, or None if no region is allowed.

        With ``start``, only improve on that region.
        """


class Family(BaseEstimator, ABC):
    """A built-in family of regions."""

    @abstractmethod
    def _search(self, table: Table, rng: np.random.Generator) -> Search:
        """Lay the family over the rows of ``table``."""
