"""The reader's two steps: open the files to learn their columns, then read the chosen ones."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import duckdb
import pyarrow as pa

from .._messages import Refusal, count, nearest, say, shown
from ._convert import Request, type_columns
from ._files import File
from ._options import ReadOptions, fold, tidy
from ._parts import Field, Part, connect, partition_fields, read_part, select


@dataclass(frozen=True)
class Source:
    """One argument of the command: a file, a folder or a glob."""

    name: str
    files: Sequence[File]
    options: ReadOptions


@dataclass(frozen=True)
class Log:
    """Typed rows, not yet fetched.

    The relation has ``part`` and ``line``, which say where a row is from, and ``c0``, ``c1``, ...
    for the columns of ``kinds``. Their names come back only in ``named``.
    """

    name: str
    relation: duckdb.DuckDBPyRelation
    kinds: dict[str, str]
    parts: Sequence[Part]
    zones: dict[str, str]  # of the times that have one; the relation holds them in UTC
    connection: duckdb.DuckDBPyConnection

    def column(self, name: str) -> str:
        return f"c{list(self.kinds).index(name)}"

    def where(self, condition: str) -> Log:
        return replace(self, relation=self.relation.filter(condition))

    def count(self) -> int:
        return self.relation.aggregate("count(*)").fetchall()[0][0]

    def find(self, condition: str) -> tuple[int, str]:
        """How many rows meet the condition, and where the first one is."""
        [(n, first)] = (
            self.where(condition).relation.aggregate("count(*), min([part, line])").fetchall()
        )
        return n, self.parts[first[0]].at(first[1]) if n else ""

    def named(self, names: Sequence[str]) -> duckdb.DuckDBPyRelation:
        """These columns in file order, which DuckDB keeps across files only when it is told to."""
        columns = (duckdb.ColumnExpression(self.column(name)).alias(name) for name in names)
        return self.relation.order("part, line").select(*columns)

    def lazy(self, names: Sequence[str], time: str | None) -> duckdb.DuckDBPyRelation:
        """These columns, to be read several times, and so without the sort that ``named`` needs."""
        columns = {name: self.column(name) for name in names}
        if time in self.zones:
            # A moment is given in the connection's zone, by which the library then counts days.
            self.connection.execute("SET TimeZone = ?", [self.zones[time]])
            columns[time] = f"timezone('UTC', {columns[time]})"
        return self.relation.select(*(duckdb.SQLExpression(c).alias(n) for n, c in columns.items()))

    def fetch(self, names: Sequence[str], categorical: Collection[str] = ()) -> pa.Table:
        """The one step that brings rows into memory."""
        table = pa.table(self.named(names))
        columns = dict(zip(names, table.columns, strict=True))
        for name, column in columns.items():
            if name in self.zones:
                columns[name] = column.cast(pa.timestamp("us", self.zones[name]))
            elif name in categorical:
                columns[name] = column.combine_chunks().dictionary_encode()
        return pa.table(columns)


class Reader:
    """The files of one call. The ``wanted`` names tell a header from a title."""

    def __init__(self, sources: Sequence[Source], wanted: Collection[str], scratch: Path) -> None:
        self.connection, self.sources = connect(scratch), sources
        self.parts: list[Part] = []
        keys, others = {fold(name) for name in wanted}, [source.files[0] for source in sources]
        for number, source in enumerate(sources):
            folders = partition_fields(source.files, len(self.parts))
            for file in source.files:
                place = len(self.parts), number
                part = read_part(
                    self.connection, file, place, scratch, keys, source.options, others
                )
                own = {fold(field.name) for field in part.fields}
                added = (field for field in folders if fold(field.name) not in own)
                self.parts.append(replace(part, fields=(*part.fields, *added)))
        self._exact = {key for part in self.parts for key in _differing_by_case(part)}
        self._fields: dict[str, list[tuple[Part, Field]]] = defaultdict(list)
        for part in self.parts:
            for field in part.fields:
                if field.name:
                    self._fields[self._key(field.name)].append((part, field))
        # Of a column's spellings the one with the fewest capitals, whichever file comes first.
        self._names = {
            key: min((field.name for _, field in found), key=lambda s: sum(map(str.isupper, s)))
            for key, found in self._fields.items()
        }

    def columns(self, source: int) -> list[str]:
        return [
            self._names[key]
            for key, found in self._fields.items()
            if any(part.source == source for part, _ in found)
        ]

    def resolve(self, option: str, values: Sequence[str]) -> list[str]:
        """The columns that an option names. A comma parts names, unless it is in one."""
        names = []
        for value in values:
            for name in [value] if self._key(value) in self._names else value.split(","):
                if self._key(name) not in self._names:
                    raise Refusal(
                        f"{option}: there is no column {shown(name)} in "
                        f"{' or '.join(dict.fromkeys(source.name for source in self.sources))}. "
                        f"{nearest(tidy(name), self._names.values())}"
                    )
                names.append(self._names[self._key(name)])
        return list(dict.fromkeys(names))

    def read(self, roles: dict[str, str], expects_dates: bool = False) -> list[Log]:
        """One log for each source. Each has all the columns, NULL where a file lacks one."""
        requests = [
            Request(name, role, self._column(name, role), expects_dates)
            for name, role in roles.items()
        ]
        typed = type_columns(self.connection, self.parts, requests, self.sources[0].options)
        kinds = {name: column.kind for name, column in zip(roles, typed, strict=True)}
        zones = {
            request.name: field.zone
            for request in requests
            for field in request.fields.values()
            if field.zone and kinds[request.name] == "date"
        }

        def columns(part: Part) -> str:
            return ", ".join(f"{column.of(part)} AS c{j}" for j, column in enumerate(typed))

        logs = []
        for number, source in enumerate(self.sources):
            parts = [part for part in self.parts if part.source == number]
            for request in requests:
                lacking = [part for part in parts if part not in request.fields]
                if 0 < len(lacking) < len(parts):
                    say(
                        f"{source.name}: {shown(request.name)} is read as missing in "
                        f"{count(len(lacking), 'file')} without it, such as {lacking[0].name}."
                    )
            relation = self.connection.sql(select(parts, columns))
            logs.append(Log(source.name, relation, kinds, self.parts, zones, self.connection))
        return logs

    def _key(self, name: str) -> str:
        return tidy(name) if fold(name) in self._exact else fold(name)

    def _column(self, name: str, role: str) -> dict[Part, Field]:
        found = self._fields[self._key(name)]
        for part, n in Counter(part for part, _ in found).items():
            if n > 1:
                raise Refusal(
                    f"{part.name} has {n} columns named {shown(name)}. Rename all but one, or "
                    "leave them out with --ignore."
                )
        return {part: _with_day(field) if role == "time" else field for part, field in found}


def _with_day(field: Field) -> Field:
    """As a time, 2025-03 is the start of a month. Elsewhere it may be a season or a code."""
    if field.form:
        return field
    return replace(field, sql=f"regexp_replace({field.sql}, '^(\\d{{4}}-\\d\\d)$', '\\1-01')")


def _differing_by_case(part: Part) -> list[str]:
    counts = Counter(map(fold, {field.name for field in part.fields}))
    return [key for key, n in counts.items() if n > 1]
