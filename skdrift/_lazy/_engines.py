"""Tables in an engine that plans its own queries: DuckDB, polars or Spark.

narwhals has no row number without a sort, no hash, and no timestamp in SQL engines. So each engine
spells those three for itself, and all else is shared.
"""

from __future__ import annotations

import sys
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from itertools import accumulate
from typing import Any, NoReturn

import narwhals.stable.v2 as nw
import numpy as np

from .._table import Kind
from .._table._column import parse
from ..regions._region import Region
from ._query import (
    OWN,
    Drawn,
    Expressions,
    Log,
    Query,
    at_most,
    is_finite,
    numbers_in,
    sum_by,
    with_steps,
)

_TEXT = (nw.String, nw.Categorical, nw.Enum)
_OPAQUE = (nw.List, nw.Array, nw.Struct, nw.Binary, nw.Object)
_SHORT_LIST = 16  # levels
_KINDS: dict[Any, Kind] = {
    nw.Boolean: "boolean",
    nw.Date: "datetime",
    nw.Datetime: "datetime",
    nw.Duration: "duration",
    nw.Time: "time",
}


class EngineLog(Log):
    runs_python = False

    def __init__(self, native: Any, target: str) -> None:
        self.native, self.target = native, target
        self.schema = dict(nw.from_native(native).collect_schema())
        self.names = tuple(name for name in self.schema if name != target)
        self.n_rows = self.count()

    def query(self, predictor: Any = None) -> Query:
        return _EngineQuery(self)

    def without_unusable(self, names: Sequence[Hashable]) -> Log:
        query = self.query()
        usable = nw.from_native(self.native).filter(*(~query.unusable(name) for name in names))
        return type(self)(usable.to_native(), str(self.target))

    def kind(self, name: Hashable) -> Kind:
        dtype = self.schema[str(name)]
        return "number" if dtype.is_numeric() else _KINDS.get(dtype.base_type(), "category")

    def count(self) -> int:
        return int(self.collect(nw.from_native(self.native).select(nw.len())).item())

    def collect(self, frame: Any) -> nw.DataFrame:
        return frame.collect()

    @abstractmethod
    def append(self, native: Any, columns: dict[str, Any]) -> Any:
        """The table with more columns, each given by one of the three methods below."""

    @abstractmethod
    def position(self) -> Any: ...

    @abstractmethod
    def hashed(self, name: str) -> Any: ...

    @abstractmethod
    def number(self, name: str, kind: Kind) -> Any:
        """Seconds for a temporal column. Text is parsed as ``kind``, or else is null."""


class _Connected(EngineLog):
    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "This estimator was fitted on a table that lives in a DuckDB or Spark session and is "
            "read again at each scan, so it cannot be pickled or copied. Store result_ with "
            "to_json, and call fit again in the new session."
        )


class DuckDBLog(_Connected):
    """``row_number`` keeps a query to one thread. Parquet files have their own, which does not."""

    def count(self) -> int:
        self.starts: list[int] | None = None
        if {"file_index", "file_row_number"} & {str(name).lower() for name in self.schema}:
            return super().count()
        try:
            files = self.native.aggregate("file_index, count(*), max(file_row_number) + 1")
        except sys.modules["duckdb"].Error:  # it is no plain scan of files
            return super().count()
        rows = files.fetchall()
        if all(n_rows == end for _, n_rows, end in rows):  # and no filter leaves gaps
            self.starts = _starts({index: n_rows for index, n_rows, _ in rows})
        return sum(n_rows for _, n_rows, _ in rows)

    def append(self, native: Any, columns: dict[str, Any]) -> Any:
        return native.project(", ".join(["*", *(f"{v} AS {name}" for name, v in columns.items())]))

    def position(self) -> str:
        if self.starts is None:
            return "row_number() OVER () - 1"
        return f"{self.starts}[file_index::BIGINT + 1] + file_row_number"

    def hashed(self, name: str) -> str:
        return f"(hash({self._quoted(name)}) % 2147483648)::BIGINT"

    def among(self, name: str, levels: Sequence[str]) -> str:
        """A hashed look-up, where narwhals would have each row go through the list."""
        texts = ", ".join("'" + level.replace("'", "''") + "'" for level in levels)
        return f"coalesce({self._quoted(name)}::VARCHAR IN ({texts}), false)"

    def number(self, name: str, kind: Kind) -> str:
        column = self._quoted(name)
        if self.kind(name) == "category":
            sql = {"datetime": "TIMESTAMP", "time": "TIME"}.get(kind, "DOUBLE")
            column = f"TRY_CAST({column}::VARCHAR AS {sql})"
            if sql == "DOUBLE":
                return column
        return f"epoch({column})::DOUBLE"

    @staticmethod
    def _quoted(name: str) -> str:
        return '"' + name.replace('"', '""') + '"'


class PolarsLog(EngineLog):
    def collect(self, frame: Any) -> nw.DataFrame:
        return frame.collect(engine="streaming")

    def append(self, native: Any, columns: dict[str, Any]) -> Any:
        for name, column in columns.items():
            is_position = column is None
            native = (
                native.with_row_index(name)
                if is_position
                else native.with_columns(**{name: column})
            )
        return native

    def position(self) -> None:
        return None  # only the frame's own method streams

    def hashed(self, name: str) -> Any:
        pl = sys.modules["polars"]
        column = pl.col(name).cast(pl.String) if self.schema[name] in _TEXT else pl.col(name)
        return column.hash() % 2**31

    def number(self, name: str, kind: Kind) -> Any:
        pl = sys.modules["polars"]
        column = pl.col(name)
        if self.kind(name) != "category":
            kind = self.kind(name)
        else:
            text = column.cast(pl.String).str.strip_chars()
            if kind not in ("datetime", "time"):
                return text.cast(pl.Float64, strict=False)
            column = (
                text.str.to_time(strict=False)
                if kind == "time"
                else text.str.to_datetime(time_zone="UTC", strict=False)
            )
        if kind == "time":
            return column.to_physical() // 1000 / 1e6
        return (
            column.dt.epoch("us") if kind == "datetime" else column.dt.total_microseconds()
        ) / 1e6


class SparkLog(_Connected):
    def __init__(self, native: Any, target: str) -> None:
        super().__init__(native, target)
        for name, dtype in native.dtypes:  # narwhals does not know Spark's durations
            if dtype.startswith("interval") and "year" not in dtype and "month" not in dtype:
                self.schema[name] = nw.Duration()

    def count(self) -> int:
        sizes = dict(self.native.groupBy(self._functions.spark_partition_id()).count().collect())
        self.starts = _starts(sizes)
        return self.starts[-1]

    def append(self, native: Any, columns: dict[str, Any]) -> Any:
        return native.withColumns(columns)

    def position(self) -> Any:
        F = self._functions
        start = F.get(F.array(*map(F.lit, self.starts)), F.spark_partition_id())
        return F.coalesce(start, F.lit(0)) + F.monotonically_increasing_id() % 2**33

    def hashed(self, name: str) -> Any:
        return self._functions.expr(f"pmod(xxhash64({self._quoted(name)}), 2147483648)")

    def number(self, name: str, kind: Kind) -> Any:
        column, dtype = self._quoted(name), self.schema[name]
        if dtype == nw.Duration:
            sql = f"CAST(CAST({column} AS INTERVAL DAY TO SECOND) AS DECIMAL(38, 6))"
        elif getattr(dtype, "time_zone", None) or (dtype in _TEXT and kind != "datetime"):
            sql = column
        else:
            moment = f"TRY_CAST({column} AS TIMESTAMP_NTZ)"
            sql = f"timestampdiff(MICROSECOND, TIMESTAMP_NTZ '1970-01-01', {moment}) / 1e6"
        return self._functions.expr(f"TRY_CAST({sql} AS DOUBLE)")

    @property
    def _functions(self) -> Any:
        from pyspark.sql import functions

        return functions

    @staticmethod
    def _quoted(name: str) -> str:
        return "`" + name.replace("`", "``") + "`"


class _EngineQuery(Query):
    def __init__(self, log: EngineLog) -> None:
        super().__init__()
        self.log = log
        self.natives: dict[str, Any] = {}
        self.names: dict[tuple[Any, ...], str] = {}

    def position(self) -> nw.Expr:
        return self._native("position").cast(nw.Int64)

    def number(self, name: Hashable, kind: Kind = "number") -> nw.Expr:
        if self.log.kind(name) in ("number", "boolean"):
            return self.raw(name).cast(nw.Float64)
        return self._native("number", name, kind)

    def among(self, name: Hashable, levels: Sequence[str]) -> nw.Expr:
        kind = self.log.kind(name)
        if isinstance(self.log, PolarsLog) and (dtype := self.log.schema[str(name)]) in _OPAQUE:
            raise ValueError(
                f"The column {name!r} has the type {dtype.base_type().__name__}, whose values "
                "polars cannot compare as text in a large lazy table. Drop it, or make text of it."
            )
        if kind == "category":
            column, wanted = self.raw(name).cast(nw.String), list[Any](levels)
        else:
            parsed = (_parsed(level, kind) for level in levels)
            column, wanted = (
                self.number(name, kind),
                [v for v in parsed if v is not None and v == v],
            )
            if self.log.schema[str(name)] == nw.Float32:  # whose labels are short: 0.7
                wanted = np.array(wanted, dtype=np.float32).tolist()
        if len(wanted) > _SHORT_LIST and kind == "category" and isinstance(self.log, DuckDBLog):
            return self._native("among", name, tuple(wanted))
        return column.is_in(wanted).fill_null(False) if wanted else self.position() < 0

    def missing(self, name: Hashable) -> nw.Expr:
        if self.log.schema[str(name)].is_float():
            return ~at_most(self.number(name), np.inf)
        return self.raw(name).is_null()

    def unusable(self, name: Hashable) -> nw.Expr:
        is_float = self.log.schema[str(name)].is_float()
        return ~is_finite(self.number(name)) if is_float else self.missing(name)

    def same(self, first: Hashable, second: Hashable) -> nw.Expr:
        if self.log.kind(first) == self.log.kind(second) == "category":
            equal = self.raw(first).cast(nw.String) == self.raw(second).cast(nw.String)
        else:
            equal = self._class_number(first) == self._class_number(second)
        return equal.fill_null(False)

    def hashed(self, name: Hashable) -> nw.Expr:
        return self._native("hashed", name).cast(nw.Int64)

    def raw(self, name: Hashable) -> nw.Expr:
        return nw.col(str(name))

    def call(self, region: Region) -> NoReturn:
        raise ValueError(
            f"The region {region} is Python code, which cannot run inside the engine of a large "
            "lazy table. Add what it computes to the table as a column, or pass a Dask DataFrame."
        )

    def draw(self, where: nw.Expr, values: Expressions) -> Drawn:
        own = {OWN + name: value for name, value in values.items()} | {OWN: self.position()}
        columns = list(map(str, (*self.log.names, self.log.target)))
        rows = self.log.collect(self._frame().filter(where).select(*columns, **own))
        if (np.diff(numbers_in(rows, OWN)) < 0).any():
            rows = rows.sort(OWN)
        return Drawn(
            rows.select(columns).to_native(),
            {name: numbers_in(rows, OWN + name) for name in values},
        )

    def sums(self, keys: Expressions, values: Expressions) -> nw.DataFrame:
        frame = self._frame().select(**keys, **values)
        return self.log.collect(sum_by(frame, list(keys), list(values)))

    def _class_number(self, name: Hashable) -> nw.Expr:
        if self.log.kind(name) != "category":
            return self.number(name)
        spelled = self.among(name, ["True", "False"])
        as_number = self.among(name, ["True"]).cast(nw.Float64)
        return nw.when(spelled).then(as_number).otherwise(self.number(name))

    def _native(self, method: str, *arguments: Any) -> nw.Expr:
        name = self.names.setdefault((method, *arguments), f"{OWN}native_{len(self.names)}")
        self.natives[name] = getattr(self.log, method)(*arguments)
        return nw.col(name)

    def _frame(self) -> Any:
        native = self.log.append(self.log.native, self.natives) if self.natives else self.log.native
        return with_steps(nw.from_native(native), self.steps)


def _starts(sizes: dict[int, int]) -> list[int]:
    """The position of each part's first row, and then the number of rows."""
    return [0, *accumulate(sizes.get(part, 0) for part in range(max(sizes, default=0) + 1))]


def _parsed(label: str, kind: Kind) -> float | None:
    """The value that ``label_of`` gave this label."""
    if kind != "duration":
        return parse(label, kind)
    amount, _, unit = label.partition(" ")
    seconds = {"days": 86400, "h": 3600, "min": 60, "s": 1}.get(unit)
    return None if seconds is None else float(amount) * seconds
