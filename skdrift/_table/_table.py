"""A view of some rows and columns of one or more of the user's tables."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from .._threads import map_threads
from ._column import Column
from ._join import join_columns, read_measurements
from ._sources import Source, frame_rows, listed


@dataclass(frozen=True, eq=False)
class Table:
    """Rows by position and columns by name; an array's columns are named by their positions.

    Nothing is copied until a column is asked for. ``names`` are the columns that may form
    regions; the others (logged predictions, units) can still be read.
    """

    sources: tuple[Source, ...]
    names: tuple[Hashable, ...]
    rows: np.ndarray | None = None

    def __len__(self) -> int:
        return self._n_source_rows if self.rows is None else len(self.rows)

    @property
    def is_frame(self) -> bool:
        return self.sources[0].is_frame

    @property
    def is_sparse(self) -> bool:
        return any(sparse.issparse(source.X) for source in self.sources)

    @property
    def has_columns(self) -> bool:
        """False for input such as a stack of images, which only a transformer can read."""
        return self.is_frame or self.sources[0].X.ndim <= 2

    def resolve(self, key: Hashable) -> Hashable:
        """The name of the column that the user calls ``key``: its name or its position."""
        return _resolve(self.sources[0], key)

    def column(self, key: Hashable) -> Column:
        name = self.resolve(key)
        parts = [source.read(self._name_in(source, name)) for source in self.sources]
        column = read_measurements(replace(join_columns(parts), name=name))
        return column if self.rows is None else column.take(self.rows)

    def columns(self, keys: Iterable[Hashable]) -> Iterator[Column]:
        """One at a time, while other threads read the next ones."""
        return map_threads(self.column, keys, self._n_source_rows)

    def drop(self, keys: Iterable[Hashable]) -> Table:
        dropped = {self.resolve(key) for key in keys}
        return replace(self, names=tuple(name for name in self.names if name not in dropped))

    def take(self, rows: np.ndarray) -> Table:
        """The rows at these positions, or where this mask is true."""
        return replace(self, rows=self._positions()[rows])

    def copy(self) -> Table:
        """The same table, safe from later edits of the user's ``X``."""
        return replace(self, sources=tuple(Source(source.X, copy=True) for source in self.sources))

    def stack(self, other: Table) -> Table:
        """This table's rows, then the other's."""
        rows = None
        if self.rows is not None or other.rows is not None:
            rows = np.concatenate([self._positions(), other._positions() + self._n_source_rows])
        return Table(self.sources + other.sources, self.names, rows)

    def apply(self, function: Callable[[Any], Any], keys: Sequence[Hashable] | None = None) -> Any:
        """Call the user's code on ``X`` as they gave it (or on some columns), row for row."""
        parts = []
        for source in self.sources:
            names = source.names if keys is None else self._names_in(source, keys)
            part = function(source.native(names))
            part = part if sparse.issparse(part) else np.asarray(part)
            if part.shape[:1] != (source.n_rows,):
                raise ValueError(
                    f"{getattr(function, '__name__', function)} returned shape {part.shape} for "
                    f"{source.n_rows} rows. It must return one entry for each row of X."
                )
            parts.append(part)
        return self._take_stacked(parts)

    def matrix(self, keys: Sequence[Hashable]) -> Any:
        """These columns as float64, sparse if the input is; text is refused."""
        if self.is_sparse:
            return sparse.csr_array(self.apply(sparse.csr_array, keys), dtype=np.float64)
        if all(not s.is_frame and s.X.ndim == 2 and s.X.dtype.kind in "biuf" for s in self.sources):
            return np.asarray(self.apply(np.asarray, keys), dtype=np.float64)
        matrix = np.empty((len(self), len(keys)))
        for j, key in enumerate(keys):
            column = self.column(key)
            matrix[:, j] = (
                column.as_kind("number") if column.kind == "category" else column
            ).values
        return matrix

    def native(self, keys: Sequence[Hashable]) -> Any:
        """These rows and columns as one table of the user's own type."""
        parts = [source.native(self._names_in(source, keys)) for source in self.sources]
        if not all(source.is_frame for source in self.sources):
            return self._take_stacked([p if sparse.issparse(p) else np.asarray(p) for p in parts])
        frames = [nw.from_native(part, eager_only=True) for part in parts]
        frame = frames[0] if len(frames) == 1 else nw.maybe_reset_index(nw.concat(frames))
        return frame.to_native() if self.rows is None else frame_rows(frame.to_native(), self.rows)

    @property
    def _n_source_rows(self) -> int:
        return sum(source.n_rows for source in self.sources)

    def _positions(self) -> np.ndarray:
        return np.arange(len(self)) if self.rows is None else self.rows

    def _take_stacked(self, parts: list[Any]) -> Any:
        if any(sparse.issparse(part) for part in parts):
            stacked = sparse.vstack([sparse.csr_array(part) for part in parts], format="csr")
        else:
            stacked = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return stacked if self.rows is None else stacked[self.rows]

    def _names_in(self, source: Source, keys: Sequence[Hashable]) -> list[Hashable]:
        return [self._name_in(source, self.resolve(key)) for key in keys]

    def _name_in(self, source: Source, name: Hashable) -> Hashable:
        first = self.sources[0]
        if first.is_frame and not source.is_frame:
            return first.positions[name]
        return _resolve(source, name)


def read_table(X: Any, copy: bool = False) -> Table:
    """Read the user's ``X``; ``copy`` guards a table that is kept against later edits."""
    if isinstance(X, Table):
        return X
    source = Source(X, copy)
    return Table((source,), source.names)


def _resolve(source: Source, key: Hashable) -> Hashable:
    if source.is_frame and key in source.positions:
        return key
    if isinstance(key, numbers.Integral) and -len(source.names) <= int(key) < len(source.names):
        return source.names[int(key)]
    if not source.is_frame:
        raise ValueError(
            f"X has no column {key!r}: it is an array with {len(source.names)} columns. "
            "Pass a frame, or give columns by position."
        )
    raise ValueError(f"X has no column {key!r}. Add it, or use one of: {listed(source.names, 20)}.")
