"""The inputs as numbers, for the trees that serve a scan as nuisance models."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

from .._threads import map_threads
from ._column import Column
from ._encoding import commonest
from ._table import Table

# A wider sparse matrix is reduced by a truncated SVD. More components keep more, in more memory.
_MAX_DENSE, _N_COMPONENTS = 200, 48
_SAMPLE = 10_000  # rows, which place a quantile or an axis well enough
# A large matrix is held in half precision, which has whole numbers to 2,048 and none past 65,504.
_MANY_NUMBERS, _MAX_LEVELS, _BOUND = 1 << 23, 2000, 50_000.0


@dataclass(frozen=True, eq=False)
class Features:
    matrix: np.ndarray  # finite
    categories: tuple[int, ...] = ()  # the columns that hold codes from 0


def read_features(table: Table, embedded: Any, rng: np.random.Generator) -> Features:
    """The table's columns, and the points that a family's transformer made of them, if any."""
    blocks = [] if embedded is None else [_dense(embedded, rng)]
    names = table.names if table.has_columns and not table.is_sparse else ()
    if table.is_sparse and embedded is None:
        blocks.append(_dense(table.matrix(table.names), rng))
    width = len(names) + sum(block.shape[1] for block in blocks)
    dtype = np.float16 if len(table) * width > _MANY_NUMBERS else np.float32
    matrix = np.empty((len(table), width), dtype=dtype, order="F")

    def fill(j: int) -> bool:
        column = table.column(names[j])
        matrix[:, j] = _codes(column) if column.kind == "category" else _bounded(column.values)
        return column.kind == "category"

    categories = np.flatnonzero(list(map_threads(fill, range(len(names)), len(table)))).tolist()
    for block in blocks:
        for j, values in enumerate(block.T, start=len(names)):
            matrix[:, j] = _bounded(values)
    return Features(matrix, tuple(categories))


def _codes(column: Column) -> np.ndarray:
    """The commonest levels from 1, missing among them, and 0 for the others."""
    common = np.sort(commonest(column.values + 1, _MAX_LEVELS))
    lookup = np.zeros(len(column.levels) + 1, dtype=np.uint16)
    lookup[common] = 1 + np.arange(len(common))
    return lookup[column.values + 1]


def _bounded(values: np.ndarray) -> np.ndarray:
    """The values in their order, in a range that few digits can hold; the missing ones lowest."""
    finite = np.isfinite(values)
    clean = finite.all()
    sample = values if clean else values[finite]
    sample = np.sort(sample[:: 1 + len(sample) // _SAMPLE]) / 2
    if not len(sample):
        return np.zeros(len(values))
    tail = len(sample) // 100
    spread = (sample[-1 - tail] - sample[tail]) or (sample[-1] - sample[0]) or 1.0
    with np.errstate(over="ignore"):
        scaled = np.clip((values / 2 - sample[len(sample) // 2]) / spread, -_BOUND, _BOUND)
    return scaled if clean else np.nan_to_num(scaled, nan=min(np.nanmin(scaled), 0.0) * 1.01 - 1.0)


def _dense(points: Any, rng: np.random.Generator) -> np.ndarray:
    if not sparse.issparse(points):
        return points
    if points.shape[1] <= _MAX_DENSE:
        return points.toarray()
    sample = points[rng.permutation(points.shape[0])[:_SAMPLE]]
    n_components = min(_N_COMPONENTS, *sample.shape)
    axes = randomized_svd(sample, n_components, n_iter=2, random_state=rng.integers(2**31))[2]
    return points @ axes.T
