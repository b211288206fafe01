"""The inputs as numbers, for the small models that say what is usual where."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

from .._table import Column, Table

_MAX_DENSE, _N_COMPONENTS = 200, 48
_SAMPLE = 10_000


@dataclass(frozen=True, eq=False)
class Features:
    matrix: np.ndarray  # float32, finite
    categories: tuple[int, ...] = ()  # the columns that hold codes from 0


def read_features(table: Table, embedded: Any, rng: np.random.Generator) -> Features:
    """The table's columns, and the points that a family's transformer made of them, if any."""
    blocks = [] if embedded is None else [_dense(embedded, rng)]
    names = table.names if table.has_columns and not table.is_sparse else ()
    if table.is_sparse and embedded is None:
        blocks.append(_dense(table.matrix(table.names), rng))
    width = len(names) + sum(block.shape[1] for block in blocks)
    matrix = np.empty((len(table), width), dtype=np.float32, order="F")
    categories = []
    for j, name in enumerate(names):
        column = table.column(name)
        matrix[:, j] = column.values + 1 if column.kind == "category" else _bounded(column)
        categories += [j] * (column.kind == "category")
    for block in blocks:
        matrix[:, len(names) :] = block / (np.abs(block[:_SAMPLE]).max(initial=0.0) or 1.0)
    return Features(matrix, tuple(categories))


def _bounded(column: Column) -> np.ndarray:
    """The values in their order and within single precision, with the missing ones lowest."""
    finite = np.isfinite(column.values)
    clean = finite.all()
    values = column.values if clean else column.values[finite]
    if not len(values):
        return np.zeros(len(finite))
    low, high = values.min() / 2, values.max() / 2
    # Dates differ in digits that single precision would lose, unless they are counted from nearby.
    scaled = (column.values / 2 - np.clip(0.0, low, high)) / (high - low or 1.0)
    return scaled if clean else np.nan_to_num(scaled, nan=-3.0, neginf=-2.0, posinf=2.0)


def _dense(points: Any, rng: np.random.Generator) -> np.ndarray:
    if not sparse.issparse(points):
        return points
    if points.shape[1] <= _MAX_DENSE:
        return points.toarray()
    sample = points[rng.permutation(points.shape[0])[:_SAMPLE]]
    n_components = min(_N_COMPONENTS, *sample.shape)
    axes = randomized_svd(sample, n_components, n_iter=2, random_state=rng.integers(2**31))[2]
    return points @ axes.T
