"""Tables whose parts pass through Python: a Dask DataFrame, or rows that are in memory anyway.

A query runs on each part by itself. The columns are read as they are in memory, and the user's
model and regions can be called.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import accumulate
from typing import Any
from zlib import crc32

import narwhals.stable.v2 as nw
import numpy as np

from .._score._output import Output, class_positions, distinct
from .._table import Column, Kind, Table, read_table
from ..regions._region import Region
from ._query import (
    OWN,
    Drawn,
    Expressions,
    Log,
    ModelOutput,
    Query,
    numbers_in,
    sum_by,
    with_steps,
)

_FAN_IN = 8  # parts whose sums are added at once, so that no process holds all of them


@dataclass(eq=False)
class _Part:
    """Consecutive rows, of which the first has the position ``start``."""

    table: Table
    start: int = 0
    predictor: Any = None
    known: dict[Hashable, Column] = field(default_factory=dict)

    @cached_property
    def output(self) -> Output:
        return self.predictor(self.table.native(self.table.names), self.table)

    def column(self, name: Hashable) -> Column:
        if name in self.known:
            return self.known[name]
        is_output = isinstance(name, ModelOutput)
        return self.output.columns[name.position] if is_output else self.table.column(name)  # type: ignore[attr-defined]

    def position(self) -> np.ndarray:
        return np.arange(self.start, self.start + len(self.table))

    def number(self, name: Hashable, kind: Kind) -> np.ndarray:
        column = self.column(name)
        return (column.as_kind(kind) if column.kind == "category" else column).values

    def among(self, name: Hashable, levels: tuple[str, ...]) -> np.ndarray:
        return self.column(name).codes_in(levels) >= 0

    def missing(self, name: Hashable) -> np.ndarray:
        return self.column(name).missing

    def unusable(self, name: Hashable) -> np.ndarray:
        column = self.column(name)
        return column.missing | np.isinf(column.values)

    def same(self, first: Hashable, second: Hashable) -> np.ndarray:
        classes = distinct(self.column(second))
        ours, theirs = (class_positions(self.column(name), classes) for name in (first, second))
        return ours == theirs

    def hashed(self, name: Hashable) -> np.ndarray:
        column = self.column(name)
        if column.kind == "category":
            texts = (level.encode(errors="replace") for level in (*column.levels, ""))
            bits = np.array(list(map(crc32, texts)), dtype=np.uint64)[column.values]
        else:
            bits = (column.values + 0.0).view(np.uint64)
        bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        return (bits >> np.uint64(33)).astype(np.int64)

    def raw(self, name: Hashable) -> Any:
        column = nw.from_native(self.table.native([name]), eager_only=True)
        return nw.maybe_reset_index(column).get_column(column.columns[0])

    def call(self, region: Region) -> np.ndarray:
        return region.contains(self.table)


class _PartQuery(Query):
    """Holds no table, so that it is light to send to a worker."""

    def __init__(self) -> None:
        super().__init__()
        self.readings: list[tuple[Any, ...]] = [("position",)]
        self.needed: set[Hashable] | None = set()  # None is every column

    def position(self) -> nw.Expr:
        return self._read("position")

    def number(self, name: Hashable, kind: Kind = "number") -> nw.Expr:
        return self._read("number", name, kind, uses=[name])

    def among(self, name: Hashable, levels: Sequence[str]) -> nw.Expr:
        return self._read("among", name, tuple(levels), uses=[name])

    def missing(self, name: Hashable) -> nw.Expr:
        return self._read("missing", name, uses=[name])

    def unusable(self, name: Hashable) -> nw.Expr:
        return self._read("unusable", name, uses=[name])

    def same(self, first: Hashable, second: Hashable) -> nw.Expr:
        return self._read("same", first, second, uses=[first, second])

    def hashed(self, name: Hashable) -> nw.Expr:
        return self._read("hashed", name, uses=[name])

    def raw(self, name: Hashable) -> nw.Expr:
        return self._read("raw", name, uses=[name])

    def call(self, region: Region) -> nw.Expr:
        self.needed = None
        return self._read("call", region)

    def draw(self, where: nw.Expr, values: Expressions) -> Drawn:
        self.needed = None
        return self._run(partial(_draw, self.readings, self.steps, where, values), _stack)

    def sums(self, keys: Expressions, values: Expressions) -> nw.DataFrame:
        each = partial(_sums, self.readings, self.steps, keys, values)
        native = self._run(each, partial(_add, list(keys), list(values)))
        return nw.from_native(native, eager_only=True)

    @abstractmethod
    def _run(self, each: Callable[[_Part], Any], combine: Callable[..., Any]) -> Any: ...

    def _read(self, *reading: Any, uses: Sequence[Hashable] = ()) -> nw.Expr:
        if any(isinstance(name, ModelOutput) for name in uses):
            self.needed = None
        elif self.needed is not None:
            self.needed.update(uses)
        if reading not in self.readings:
            self.readings.append(reading)
        return nw.col(f"{OWN}read_{self.readings.index(reading)}")


def _evaluate(
    readings: Sequence[tuple[Any, ...]], steps: Sequence[Expressions], part: _Part
) -> Any:
    backend = nw.from_native(part.table.sources[0].X).implementation
    columns = {
        f"{OWN}read_{i}": getattr(part, method)(*arguments)
        for i, (method, *arguments) in enumerate(readings)
    }
    return with_steps(nw.from_dict(columns, backend=backend), steps)


def _draw(readings: Any, steps: Any, where: nw.Expr, values: Expressions, part: _Part) -> Drawn:
    rows = _evaluate(readings, steps, part).filter(where).select(f"{OWN}read_0", **values)
    table = part.table.take(rows[f"{OWN}read_0"].to_numpy() - part.start)
    return Drawn(
        table.native(table.sources[0].names), {name: numbers_in(rows, name) for name in values}
    )


def _stack(*parts: Drawn) -> Drawn:
    frames = [nw.from_native(part.frame, eager_only=True) for part in parts]
    values = {name: np.concatenate([p.values[name] for p in parts]) for name in parts[0].values}
    return Drawn(nw.maybe_reset_index(nw.concat(frames)).to_native(), values)


def _sums(readings: Any, steps: Any, keys: Expressions, values: Expressions, part: _Part) -> Any:
    frame = _evaluate(readings, steps, part).select(**keys, **values)
    return sum_by(frame, list(keys), list(values)).to_native()


def _add(keys: list[str], values: list[str], *parts: Any) -> Any:
    frames = [nw.from_native(part, eager_only=True) for part in parts]
    return sum_by(nw.maybe_reset_index(nw.concat(frames)), keys, values).to_native()


class MemoryLog(Log):
    """Rows that fit in memory, beside others that do not."""

    runs_python = True

    def __init__(
        self, table: Table, truth: Column, output: Output | None = None, labels: Any = None
    ) -> None:
        """``labels`` is ``y`` as it was given. Without an ``output``, a model is asked for it."""
        self.table, self.labels, self.n_rows = table, labels, len(table)
        self.names, self.target = table.sources[0].names, f"{OWN}y"
        self.known: dict[Hashable, Column] = {self.target: truth}
        if output is not None:
            self.known |= {ModelOutput(j): column for j, column in enumerate(output.columns)}

    def query(self, predictor: Any = None) -> Query:
        return _MemoryQuery(_Part(self.table, 0, predictor, self.known))


class _MemoryQuery(_PartQuery):
    def __init__(self, part: _Part) -> None:
        super().__init__()
        self.part = part

    def _run(self, each: Callable[[_Part], Any], combine: Callable[..., Any]) -> Any:
        return each(self.part)


class DaskLog(Log):
    """Every task is a function of its partition and its position, so any can be run again."""

    runs_python = True

    def __init__(self, native: Any, target: Hashable) -> None:
        import dask

        self.native, self.target = native, target
        self.names = tuple(name for name in native.columns if name != target)
        self.sizes = dask.compute(*map(dask.delayed(len), self.partitions([target])))
        self.n_rows = sum(self.sizes)

    def query(self, predictor: Any = None) -> Query:
        return _DaskQuery(self, predictor)

    def without_unusable(self, names: Sequence[Hashable]) -> Log:
        frame = self.native
        for name in names:
            frame = frame[frame[name].notnull()]
            if frame[name].dtype.kind == "f":
                frame = frame[frame[name].abs() < np.inf]
        return DaskLog(frame, self.target)

    def partitions(self, names: Sequence[Hashable]) -> list[Any]:
        import dask

        # Tuning joins partitions when few columns are read, and positions would lose their meaning.
        with dask.config.set({"optimization.tune.active": False}):
            return list(self.native[list(names)].to_delayed())


class _DaskQuery(_PartQuery):
    def __init__(self, log: DaskLog, predictor: Any) -> None:
        super().__init__()
        self.log, self.predictor = log, predictor

    def _run(self, each: Callable[[_Part], Any], combine: Callable[..., Any]) -> Any:
        from dask import delayed

        log, needed = self.log, self.needed
        names = [name for name in log.names if needed is None or name in needed]
        partitions = log.partitions([*names, log.target])
        if len(partitions) != len(log.sizes):
            raise ValueError(changed(len(log.sizes), len(partitions), "partitions"))
        job = delayed(_Job(each, self.predictor, log.target), traverse=False)
        starts = accumulate(log.sizes, initial=0)
        tasks = [
            delayed(_Job.run)(job, partition, start, size)
            for partition, start, size in zip(partitions, starts, log.sizes, strict=False)
            if size
        ]
        while len(tasks) > 1:
            groups = (tasks[i : i + _FAN_IN] for i in range(0, len(tasks), _FAN_IN))
            tasks = [delayed(combine)(*group) for group in groups]
        return tasks[0].compute()


class _Job:
    """What every partition's task shares, sent to each worker once."""

    def __init__(self, each: Callable[[_Part], Any], predictor: Any, target: Hashable) -> None:
        self.each, self.predictor, self.target = each, predictor, target

    def run(self, frame: Any, start: int, size: int) -> Any:
        if len(frame) != size:
            raise ValueError(changed(size, len(frame), "rows in one partition"))
        return self.each(_Part(read_table(frame).drop([self.target]), start, self.predictor))


def changed(was: int, now: int, what: str = "rows") -> str:
    return (
        f"A lazy table had {was:,} {what} when it was first read, and has {now:,} now. It is read "
        "several times, the calibration set at every scan, and must not change meanwhile. Pin it "
        "to a fixed list of files or range of dates, and call fit again."
    )
