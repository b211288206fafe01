"""A calibration set and a batch, of which at least one is large: the passes over their rows."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._score._scored import Scored
from .._table import Column, Table, read_table
from ..regions._region import Region
from ._clusters import Blocks, Clusters, choose_clusters
from ._open import sample_size, split_target
from ._partitions import MemoryLog, changed
from ._query import Log, indicator, is_finite, numbers_in
from ._regions import cells_of, membership
from ._sample import Pilot, Stratum, draws, multiples, uniform_rate
from ._scoring import Scoring, Terms
from ._totals import Totals

Values = Callable[[Terms], dict[str, nw.Expr]]
_BASE = 0.1  # of the uniform rate: ordinary rows are only the backdrop of the enriched sample
_AGREEMENT = 0.9  # of a region's sampled rows: rounding at its edge cannot lose the engine more
_SETS = ("calibration set", "batch")


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows of one set. Those that are not ``searched`` are as many again, drawn in the same way."""

    rows: Scored
    values: dict[str, np.ndarray]
    cluster: np.ndarray
    searched: np.ndarray
    uniform: np.ndarray  # the rows that the uniform rate alone would have searched
    enriched: np.ndarray  # the searched rows that the strata's rates draw
    weight: np.ndarray  # the uniform rate over the row's own


@dataclass(frozen=True, eq=False)
class Sums:
    """What one pass gave for both sets, before the keys are read as cells."""

    keys: list[nw.DataFrame]
    totals: Totals  # in which each entry is a cell of its own

    def by_region(self, n_regions: int) -> tuple[np.ndarray, Totals]:
        """For keys from ``membership``: each cell's keys, and the totals."""
        keys = np.zeros((len(self.totals.cell), 0))
        if n_regions:
            keys = np.vstack(
                [np.column_stack([numbers_in(f, name) for name in f.columns]) for f in self.keys]
            )
        members, cell = cells_of(keys, n_regions)
        return members, self.in_cells(cell, members.shape[1])

    def table(self, names: Sequence[Hashable]) -> Table:
        """For keys that are the columns with these names: their values, for each entry."""
        frames = (frame.rename(dict(zip(frame.columns, names, strict=True))) for frame in self.keys)  # type: ignore[arg-type]
        first, second = (read_table(frame.to_native()) for frame in frames)
        return first.stack(second)

    def as_histogram(self) -> Sums:
        """With the last key, a bin of the score, in the place of the clusters."""
        last = self.keys[0].columns[-1]
        values = np.concatenate([numbers_in(frame, last) for frame in self.keys])
        bins, index = np.unique(values, return_inverse=True)
        totals = replace(self.totals, cluster=index, n_clusters=len(bins))
        return Sums([frame.drop(last) for frame in self.keys], totals)

    def in_cells(self, cell: np.ndarray, n_cells: int) -> Totals:
        return replace(self.totals, cell=cell, n_cells=n_cells)


class Pair:
    """``pilots`` have been through ``with_units``. A set that is in memory is its own pilot."""

    def __init__(self, calibration: Scored, batch: Scored, scoring: Scoring, seed: int) -> None:
        self.pilots, self.scoring, self.seed = (calibration, batch), scoring, seed
        self.logs: list[Log] = list(map(_log_of, self.pilots))
        self.is_dependent = calibration.units is not None

    def clusters(self, most: int) -> Clusters:
        positions = [
            rows.positions if isinstance(rows, Pilot) else np.arange(len(rows))
            for rows in self.pilots
        ]
        return choose_clusters(most, self.scoring, self.pilots, positions)

    def draw(self, strata: Sequence[Stratum], clusters: Clusters, values: Values) -> list[Sample]:
        """One pass over each set, for twice the rows that will be searched."""
        n_rows = int(_BASE * sample_size(len(self.logs[1].names)))
        bases = [min(0.5, n_rows / log.n_rows) for log in self.logs]
        factors = multiples(strata, list(map(len, self.pilots)), bases, n_rows)
        # A stratum that can barely be enriched would only cost a comparison in every row.
        raised = [(s, f) for s, f in zip(strata, factors.tolist(), strict=True) if f >= 2]
        return [self._draw(side, bases[side], raised, clusters, values) for side in (0, 1)]

    def sums(
        self, keys: Callable[[Terms], list[nw.Expr]], clusters: Clusters, values: Values
    ) -> Sums:
        """One pass over each set. The sums are of "n", of "score" and of the ``values``."""
        frames, key_frames, codes = [], [], []
        for side, log in enumerate(self.logs):
            terms = Terms(self.scoring, log)
            named = {f"key_{j}": key for j, key in enumerate(keys(terms))}
            unusable = terms.unusable() | ~is_finite(terms.score)
            summed = {
                "n": nw.lit(1.0),
                "unusable": indicator(unusable),
                "score": terms.score,
                **values(terms),
            }
            frame = terms.query.sums({**named, "cluster": clusters.key(terms.query, side)}, summed)
            _check(frame, log, side)
            frames.append(frame)
            key_frames.append(frame.select(list(named)))
            codes.append(clusters.codes(numbers_in(frame, "cluster"), side))
        sizes = list(map(len, frames))
        sums = {name: np.concatenate([numbers_in(f, name) for f in frames]) for name in summed}
        side_of, cell = np.repeat([0, 1], sizes), np.arange(sum(sizes))
        totals = Totals(cell, side_of, np.concatenate(codes), sums, len(cell), clusters.n_clusters)
        return Sums(key_frames, totals)

    def sums_by_region(
        self, regions: Sequence[Region], clusters: Clusters, values: Values
    ) -> tuple[np.ndarray, Totals]:
        """Which regions hold each cell (regions x cells), and the totals."""
        return self.sums(lambda t: membership(t.query, regions), clusters, values).by_region(
            len(regions)
        )

    def sums_with(
        self,
        samples: Sequence[Sample],
        regions: Sequence[Region],
        clusters: Clusters,
        values: Values,
    ) -> tuple[np.ndarray, Totals, np.ndarray]:
        """The same, and the cell of each of the samples' rows."""
        members, totals = self.sums_by_region(regions, clusters, values)
        table = samples[0].rows.table.stack(samples[1].rows.table)
        drawn = np.array([region.contains(table) for region in regions]).reshape(-1, len(table))
        counted = totals.count(members, 0) + totals.count(members, 1)
        for region, n_drawn, n_all in zip(regions, drawn.sum(axis=1), counted, strict=True):
            if n_all + 1 < _AGREEMENT * n_drawn:
                raise ValueError(
                    f"The engine finds {n_all:,.0f} rows where {region}, and a sample alone has "
                    f"{n_drawn:,}, so the two read a column differently. Cast the columns of that "
                    "region to numbers, dates or text in the table."
                )
        # A row on a region's very edge may fall in a cell that the engine does not have.
        both = np.hstack([members, drawn])
        cell = np.zeros(both.shape[1], dtype=np.intp)
        for inside in both:
            cell = np.unique(2 * cell + inside, return_inverse=True)[1]
        _, first = np.unique(cell, return_index=True)
        merged = replace(totals, cell=cell[totals.cell], n_cells=len(first))
        return both[:, first], merged, cell[totals.n_cells :]

    def _draw(
        self,
        side: int,
        base: float,
        raised: Sequence[tuple[Stratum, float]],
        clusters: Clusters,
        values: Values,
    ) -> Sample:
        log, pilot = self.logs[side], self.pilots[side]
        terms, uniform = Terms(self.scoring, log), uniform_rate(log)
        query = terms.query
        u = draws(query, self.seed + side)
        each = [indicator(s.expression(terms).fill_null(False)) * (f * base) for s, f in raised]
        rate = nw.max_horizontal(nw.lit(base), *each)
        # Each part appears once, since an engine may copy what a filter uses into the filter.
        where = u < 2 * nw.max_horizontal(nw.lit(uniform), rate)
        own = {"u": u, "rate": rate, "position": query.position(), "key": clusters.key(query, side)}
        drawn = query.draw(where, {**own, **values(terms)})
        draw, rates, position, key = map(drawn.values.pop, own)
        if isinstance(log, MemoryLog):
            rows = replace(pilot, notes=()).take(position.astype(np.intp))
        else:
            rows = self.scoring.read(*split_target(drawn.frame, log.target), pilot)
        cluster = clusters.codes(key, side)
        if isinstance(clusters, Blocks):
            levels = tuple(f"{code:010}" for code in range(clusters.n_clusters))
            rows = replace(rows, units=Column("block", "category", cluster, levels))
        reach = np.maximum(rates, uniform)
        parts = draw < reach, draw < uniform, draw < rates
        return Sample(rows, drawn.values, cluster, *parts, uniform / reach)


def _log_of(rows: Scored) -> Log:
    if isinstance(rows, Pilot):
        return rows.log
    assert rows.truth is not None  # weak labels have been refused
    return MemoryLog(rows.table, rows.truth, rows.output)


def _check(sums: Any, log: Log, side: int) -> None:
    n_rows, n_unusable = (int(numbers_in(sums, name).sum()) for name in ("n", "unusable"))
    if n_rows != log.n_rows:
        raise ValueError(changed(log.n_rows, n_rows))
    if n_unusable:
        raise ValueError(
            f"The error is NaN or infinite in {n_unusable:,} of the {_SETS[side]}'s {n_rows:,} "
            "rows. Mend their labels and predictions, or leave those rows out."
        )
