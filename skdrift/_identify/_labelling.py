"""Which unlabelled rows are worth a label.

Within a region, rows are drawn one by one as in k-means++ (Arthur and Vassilvitskii, 2007), with

    P(row) proportional to e^2 * (d^2 + mean(d^2) / 10),

where ``d`` is the distance to the nearest row already drawn. In a "hard" or an "unseen" region the
model may lack rows. There ``e`` is the mean Savage score of the errors of the nearest batch rows,
and the calibration rows count as drawn, since they stand for the training rows. In other regions
the old rows are out of date, and ``e`` is 1: on real logs, weighing by error did worse than chance.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.neighbors import NearestNeighbors

from .._findings import Finding
from .._score._scored import Scored
from .._stats.ranks import Ranking
from .._table import Table, read_table
from .._table._encoding import learn_axis
from ..regions._balls._region import Ball
from ..regions._balls._space import Space, distances
from ..regions._region import Region, distance_to

_MAX_ROWS = 5000  # of each set, and of a region's part of the pool: it bounds time and memory
_N_NEIGHBOURS = 5  # few, since a wide average blurs the small places where the errors are
_FLOOR = 0.1  # or a column of few values would leave its commonest ones with a single label
_LACKS_ROWS = ("hard", "unseen")


@dataclass(frozen=True, eq=False)
class Labelled:
    """Some rows of each set, and the Savage scores of the batch's errors."""

    calibration: Table
    batch: Table
    errors: np.ndarray


def keep_labelled(
    findings: Sequence[Finding], calibration: Scored, batch: Scored, rng: np.random.Generator
) -> Labelled | None:
    """What a later choice of rows needs from a scan, if anything."""
    if not any(finding.kind in _LACKS_ROWS for finding in findings):
        return None
    old, new = (
        rng.choice(len(rows), min(len(rows), _MAX_ROWS), replace=False)
        for rows in (calibration, batch)
    )
    errors = 1.0 + Ranking(batch.scores[new]).savage_scores(np.zeros(len(new), dtype=np.intp))
    return Labelled(_extract(calibration.table, old), _extract(batch.table, new), errors)


def choose_for_labelling(
    findings: Sequence[Finding],
    pool: Table,
    names: Sequence[Hashable],
    labelled: Labelled | None,
    n: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Positions in the pool: those in a region first, and then the nearest to one.

    The regions take turns. ``names`` are the scan's inputs. A larger ``n`` only adds to the list.
    """
    gaps = [distance_to(finding.region, pool) for finding in findings]
    inside = np.any([gap == 0 for gap in gaps], axis=0)
    given = set(pool.names)  # a frame needs only the columns that the regions use
    names = [name for name in names if name in given]
    turns = []
    for finding, gap, own in zip(findings, gaps, rng.spawn(len(gaps)), strict=True):
        order, n_inside = np.lexsort((own.random(len(pool)), gap)), np.count_nonzero(gap == 0)
        first = order[: min(n_inside, _MAX_ROWS)]
        if len(first) > 1:
            terms = _terms(finding, _extract(pool, first), names, labelled)
            first[:] = first[_draw(*terms, n, own)]
        turn = np.empty(len(pool))
        turn[order] = np.arange(len(pool))
        turns.append(np.where(inside & (gap > 0), np.inf, turn - n_inside * (gap > 0)))
    return np.lexsort((np.argmin(turns, axis=0), np.min(turns, axis=0), ~inside))[:n]


def _terms(
    finding: Finding, rows: Table, names: Sequence[Hashable], labelled: Labelled | None
) -> tuple[Any, np.ndarray, np.ndarray]:
    """A region's rows as points, with their ``e`` and their ``d`` before the first draw."""
    if labelled is None or finding.kind not in _LACKS_ROWS:
        (points,) = _embed(finding.region, names, rows)
        return points, np.ones(len(rows)), np.full(len(rows), np.inf)
    old, new, points = _embed(finding.region, names, labelled.calibration, labelled.batch, rows)
    expected = labelled.errors[_nearest(new, points, _N_NEIGHBOURS)[1]].mean(axis=1)
    return points, expected, _nearest(old, points, 1)[0][:, 0]


def _draw(
    points: Any, expected: np.ndarray, gap: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray:
    """An order of the points, whose first ``n`` are drawn by the formula above."""
    n_points = len(gap)
    turn = np.full(n_points, n_points)
    for step in range(min(n, n_points)):
        free = turn == n_points
        level = np.mean(gap[free] ** 2)
        chance = free * expected**2 * (gap**2 / level + _FLOOR if 0 < level < np.inf else 1.0)
        row = rng.choice(n_points, p=chance / chance.sum())
        point = points[[row]].toarray()[0] if sparse.issparse(points) else points[row]
        turn[row], gap = step, np.minimum(gap, distances(points, point))
    return np.argsort(turn, kind="stable")


def _nearest(among: Any, points: Any, k: int) -> tuple[np.ndarray, np.ndarray]:
    return NearestNeighbors(n_neighbors=min(k, among.shape[0])).fit(among).kneighbors(points)


def _embed(region: Region, names: Sequence[Hashable], *parts: Table) -> list[Any]:
    """Each table as points: in a ball's own space, or else on these columns, scaled."""
    table = reduce(Table.stack, parts)
    if isinstance(region, Ball):
        points = region.space.embed(table)
    elif table.is_sparse:
        points = Space("euclidean", tuple(names)).embed(table)
    else:
        axes = tuple(learn_axis(table.column(name), True) for name in names if table.has_columns)
        if any(axis.width for axis in axes):
            points = Space("euclidean", tuple(names), axes).embed(table)
        else:  # no row is nearer than another
            points = np.zeros((len(table), 1))
    if not sparse.issparse(points):
        points = np.nan_to_num(points)  # a row with no place on the globe goes to its centre
    ends = np.cumsum([len(part) for part in parts])
    return [points[end - len(part) : end] for part, end in zip(parts, ends, strict=True)]


def _extract(table: Table, rows: np.ndarray) -> Table:
    """A copy of these rows alone, so that no other is kept or handed to a transformer."""
    own = read_table(table.take(rows).native(table.sources[0].names), copy=True)
    return Table(own.sources, table.names)
