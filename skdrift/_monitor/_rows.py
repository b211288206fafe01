"""Rows as the monitor keeps them, in an order that does not depend on how they came."""

from __future__ import annotations

import zlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from .._score._scored import Scored
from .._table import Table, join_columns, read_table

_MOST_HASHED = 32  # columns: enough to tell rows apart
_MIX = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, as in Fibonacci hashing


@dataclass(frozen=True, eq=False)
class Rows:
    """Labelled rows. ``observed`` and ``expected`` are on the scale of the charts."""

    scored: Scored
    time: np.ndarray
    key: np.ndarray  # a hash of the row of X
    codes: np.ndarray  # rows x columns of bins
    observed: np.ndarray
    expected: np.ndarray

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: np.ndarray) -> Rows:
        arrays = (self.time, self.key, self.codes, self.observed, self.expected)
        return Rows(self.scored.take(rows), *(values[rows] for values in arrays))

    def detached(self, names: Sequence[Hashable]) -> Rows:
        """With a copy of just these rows of ``X``, which is safe from edits and quick to read."""
        table = self.scored.table
        own = replace(read_table(table.native(names)), names=table.names)
        return replace(self, scored=replace(self.scored, table=own))


def join_rows(parts: Sequence[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    names = ("time", "key", "codes", "observed", "expected")
    arrays = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
    return Rows(_join_scored([part.scored for part in parts]), *arrays)


def canonical_order(scored: Scored, time: np.ndarray, key: np.ndarray) -> np.ndarray:
    """Rows that still tie differ in nothing that is read, so every sum comes out the same."""
    truth = [] if scored.truth is None else [scored.truth.values]
    return np.lexsort((*truth, scored.scores, key, time))


def row_keys(table: Table, names: Sequence[Hashable]) -> np.ndarray:
    keys = np.zeros(len(table), dtype=np.uint64)
    for name in names[:_MOST_HASHED] if table.has_columns else ():
        column = table.column(name)
        values = column.values
        if column.kind == "category":
            sums = [zlib.crc32(level.encode("utf-8", "replace")) for level in column.levels]
            values = np.array([*sums, np.nan])[values]
        keys = (keys ^ np.where(np.isnan(values), np.pi, values + 0.0).view(np.uint64)) * _MIX
        keys ^= keys >> np.uint64(32)
    return keys


def _join_scored(parts: Sequence[Scored]) -> Scored:
    first = parts[0]
    time, truth = (
        None if any(column is None for column in columns) else join_columns(columns)
        for columns in ([getattr(part, name) for part in parts] for name in ("time", "truth"))
    )
    output = first.output
    if output is not None:
        columns = zip(*(part.output.columns for part in parts if part.output), strict=True)
        output = replace(output, columns=[join_columns(each) for each in columns])
    table = reduce(Table.stack, (part.table for part in parts))
    scores = np.concatenate([part.scores for part in parts])
    return replace(first, table=table, scores=scores, time=time, truth=truth, output=output)
