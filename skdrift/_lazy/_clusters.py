"""The clusters that an engine sums by, whose totals are taken as independent.

They are bounded in number, and never cut a unit. With ``units``, each is a bucket of whole units.
With blocks of time or of consecutive rows, each is a block. Otherwise rows are dealt in turn, and
the spread between the clusters is the method of random groups (Wolter, 2007, chapter 2).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import narwhals.stable.v2 as nw
import numpy as np

from .._score._scored import Scored
from .._table import join_columns
from ._query import Query
from ._scoring import Scoring

# Rows are dealt in runs of this many, so that a row that was logged twice, or a short session, is
# not taken for independent evidence where a sparse sample cannot show the dependence.
_RUN = 16
N_CLUSTERS = 512  # enough for a variance, and few enough to stay in an engine's cache
_MOST_STEPS = 4096  # of time or of position, in a set: blocks are made of whole steps
_CALENDAR = (86400.0, 3600.0, 60.0, 1.0)


class Clusters:
    """Independent rows. The engine computes a ``key``, and ``codes`` makes clusters of the keys."""

    def __init__(self, most: int) -> None:
        self.n_clusters = most

    def key(self, query: Query, side: int) -> nw.Expr:
        position = query.position()  # a remainder is far quicker than a floor division
        return (position - position % _RUN) % (_RUN * self.n_clusters)

    def codes(self, keys: np.ndarray, side: int) -> np.ndarray:
        return keys.astype(np.intp) // _RUN


class _Units(Clusters):
    def __init__(self, most: int, scoring: Scoring) -> None:
        self.n_clusters, self.name = most, scoring.units

    def key(self, query: Query, side: int) -> nw.Expr:
        return query.hashed(self.name) % self.n_clusters

    def codes(self, keys: np.ndarray, side: int) -> np.ndarray:
        return keys.astype(np.intp)


@dataclass(frozen=True, eq=False)
class _Steps:
    """One set's time or position, cut into steps, and the block in which each step starts."""

    width: float
    keys: np.ndarray
    blocks: np.ndarray


class Blocks(Clusters):
    """The blocks that were found in the pilots, extended to the rows between theirs."""

    def __init__(
        self, most: int, scoring: Scoring, pilots: Sequence[Scored], positions: Sequence[np.ndarray]
    ) -> None:
        self.time, self.kind = scoring.time, pilots[0].time and pilots[0].time.kind
        codes = join_columns([rows.units for rows in pilots if rows.units is not None]).values
        blocks = np.split(codes, [len(pilots[0])])
        if self.time is None:
            # Blocks count a pilot's rows. A denser pilot's are shorter, and would cut dependence.
            lengths = [p.max() / len(np.unique(b)) for p, b in zip(positions, blocks, strict=True)]
            blocks[1] = blocks[1].min() + (blocks[1] - blocks[1].min()) // max(
                1, round(lengths[0] / max(lengths[1], 1))
            )
            values = list(positions)
        else:
            values = [rows.time.values for rows in pilots if rows.time is not None]
        numbered = np.unique(np.concatenate(blocks), return_inverse=True)[1]
        numbered //= math.ceil((numbered.max() + 1) / most)
        self.n_clusters = int(numbered.max()) + 1
        blocks = np.split(numbered, [len(pilots[0])])
        self.steps = [self._steps(*pair) for pair in zip(values, blocks, strict=True)]

    def key(self, query: Query, side: int) -> nw.Expr:
        by_time = self.time is not None and self.kind is not None
        value = query.number(self.time, self.kind or "number") if by_time else query.position()
        return (value / self.steps[side].width).floor()

    def codes(self, keys: np.ndarray, side: int) -> np.ndarray:
        if np.isnan(keys).any():
            raise ValueError(
                f"The engine cannot read some values of the time column {self.time!r}. Convert it "
                "to dates or numbers in the table."
            )
        steps = self.steps[side]
        return steps.blocks[np.maximum(np.searchsorted(steps.keys, keys, side="right") - 1, 0)]

    def _steps(self, values: np.ndarray, blocks: np.ndarray) -> _Steps:
        order = np.argsort(values, kind="stable")
        values, blocks = values[order], blocks[order]
        finest = np.ptp(np.quantile(values, [0.01, 0.99])) / _MOST_STEPS
        starts_block = np.diff(blocks) != 0
        width = finest or 1.0
        # The longest step of the calendar that keeps the blocks apart, or else an even one.
        for step in _CALENDAR if self.kind == "datetime" else (1.0,):
            if step >= finest and np.diff(np.floor(values / step))[starts_block].all():
                width = step
                break
        keys, first = np.unique(np.floor(values / width), return_index=True)
        return _Steps(float(width), keys, blocks[first])


def choose_clusters(
    most: int, scoring: Scoring, pilots: Sequence[Scored], positions: Sequence[np.ndarray]
) -> Clusters:
    """``pilots`` have been through ``with_units``."""
    if scoring.units is not None:
        return _Units(most, scoring)
    return Clusters(most) if pilots[0].units is None else Blocks(most, scoring, pilots, positions)
