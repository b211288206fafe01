"""Searching a family whose regions can all be listed: segments and the user's own."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from .._parameters import is_number, refuse
from .._stats.criterion import Criterion
from .._table import Table
from ._region import Region, as_regions
from ._search import Candidate, Family, Search

MAX_REGIONS = 100_000  # each costs a call of the user's code
MAX_MEMBERSHIPS = 200_000_000  # each takes 8 bytes or more


class ListedSearch(Search):
    """An exhaustive search; ``members`` has a row of ones for each region."""

    def __init__(self, regions: Sequence[Region], members: Any, dimension: float) -> None:
        self.regions, self.members, self.dimension = regions, members, dimension
        # The largest of N normal values is about sqrt(2 log N), and seldom much more.
        self.beyond_chance = math.sqrt(2 * math.log(len(regions) + 1)) + 0.7

    def maxima(self, evidence: np.ndarray, criterion: Criterion) -> np.ndarray:
        return self._statistics(evidence, criterion).max(axis=0, initial=-np.inf)

    def best(
        self, evidence: np.ndarray, criterion: Criterion, start: Candidate | None = None
    ) -> Candidate | None:
        statistics = self._statistics(evidence[:, None], criterion)[:, 0]
        if not np.isfinite(statistics).any():
            return None
        winner = int(statistics.argmax())
        mask = self.members[[winner]].toarray().ravel() > 0
        return Candidate(self.regions[winner], mask, float(statistics[winner]))

    def _statistics(self, evidence: np.ndarray, criterion: Criterion) -> np.ndarray:
        variance, size = self.members @ criterion.variance, self.members @ criterion.size
        return criterion(self.members @ evidence, variance[:, None], size[:, None])


class Listed(Family):
    """A list of regions or callables, or the user's own family, which can make such a list."""

    def __init__(self, source: Any) -> None:
        self.source = source

    def _check(self) -> None:
        if hasattr(self.source, "candidates"):
            check_dimension(getattr(self.source, "vc_dim", None))
        else:
            _limited(self.source)

    def _search(self, table: Table, rng: np.random.Generator) -> Search:
        makes_list = hasattr(self.source, "candidates")
        items = self.source.candidates(table.native(table.names)) if makes_list else self.source
        regions = _limited(items)
        rows, ends = [np.zeros(0, dtype=np.int32)], [0]
        for region in regions:
            rows.append(np.flatnonzero(region._mask(table)).astype(np.int32))
            ends.append(ends[-1] + len(rows[-1]))
            if ends[-1] > MAX_MEMBERSHIPS:
                raise ValueError(
                    f"The regions hold more than {MAX_MEMBERSHIPS:,} rows between them, too many "
                    "for an exhaustive search. Pass fewer regions, or use Rules or Balls."
                )
        members = sparse.csr_array(
            (np.ones(ends[-1], dtype=np.float32), np.concatenate(rows), ends),
            shape=(len(regions), len(table)),
        )
        # N regions cannot shatter more than log2(N) points. The cap is that of balls.
        default = min(max(math.log2(max(len(regions), 1)), 1.0), 4.0)
        return ListedSearch(regions, members, getattr(self.source, "vc_dim", None) or default)


def check_dimension(vc_dim: Any) -> None:
    if vc_dim is not None and not (is_number(vc_dim) and vc_dim > 0):
        refuse("vc_dim", vc_dim, "None or a positive number")


def _limited(items: Iterable[Any]) -> list[Region]:
    listed = list(islice(items, MAX_REGIONS + 1))
    if len(listed) > MAX_REGIONS:
        raise ValueError(
            f"There are more than {MAX_REGIONS:,} regions, too many for an exhaustive search. "
            "Pass fewer, or use Rules or Balls."
        )
    return as_regions(listed)
