"""Labelled rows on their way to being scored."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._stats.splits import random_units
from .._table import Column, Table, read_table
from ._output import Output, values_of


@dataclass(frozen=True, eq=False)
class Rows:
    """``X`` and ``y`` as the user gave them, for the user's code, and as they were read."""

    X: Any
    y: Any
    table: Table
    labels: list[Column]
    output: Output | None = None

    def take(self, rows: np.ndarray) -> Rows:
        X = self.table.take(rows).native(self.table.names)
        labels = [column.take(rows) for column in self.labels]
        output = None if self.output is None else self.output.take(rows)
        return Rows(X, self.y_array()[rows], read_table(X), labels, output)

    def y_array(self) -> np.ndarray:
        """``y`` with its own type of values, flat if there is one target."""
        y = np.asarray(self.y)
        if y.dtype == object and all(c.kind in ("number", "boolean") for c in self.labels):
            y = np.column_stack([values_of(column) for column in self.labels])
        return y.ravel() if len(self.labels) == 1 else y


def halves(n_rows: int, units: Column | None, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The positions of two random halves of the rows. A unit stays whole."""
    index = np.arange(n_rows) if units is None else np.unique(units.values, return_inverse=True)[1]
    count = int(index.max()) + 1
    if count < 2:
        what = "1 sample" if units is None else f"one value of {units.name!r}"
        raise ValueError(f"Cannot split the rows in two, as there is only {what}. Pass more.")
    first = random_units(index, count // 2, np.random.default_rng([seed, 2]))
    return np.flatnonzero(first), np.flatnonzero(~first)
