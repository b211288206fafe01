"""For each column of each file, the SQL that gives its cells the column's type."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import duckdb

from .._messages import Refusal, count, listed, say, shown
from . import _forms as forms
from ._census import Column, Tally, take_census
from ._kinds import kind_of, present, stray
from ._locale import DATE_ORDER, DECIMAL, Locale
from ._options import ReadOptions
from ._parts import Field, Part, select

_TYPES = {"boolean": "BOOLEAN", "date": "TIMESTAMP", "clock": "TIME", "text": "VARCHAR"}
_OFFSET = re.compile(r":\d\d\S*? ?[-+](?!00:?00)\d\d(:?\d\d)?$")
# A time that says its own zone, or Unix time.
_IS_UTC = re.compile(r"(Z|UTC|GMT|:\d\d\S*?( ?[AaPp]\.?[Mm]\.?)? ?[-+]\d\d(:?\d\d)?|^\d{9,}.*)$")
_PLAIN = {"whole", "code", "fraction"}  # which DuckDB's own cast reads


@dataclass(frozen=True)
class Request:
    """A column to read. The roles are those of ``kind_of``."""

    name: str
    role: str
    fields: Column
    expects_dates: bool = False


@dataclass(frozen=True)
class Typed:
    kind: str
    type: str
    sql: dict[Part, str]

    def of(self, part: Part) -> str:
        return f"({self.sql.get(part, 'NULL')})::{self.type}"


def type_columns(
    connection: duckdb.DuckDBPyConnection,
    parts: Sequence[Part],
    requests: Sequence[Request],
    options: ReadOptions,
) -> list[Typed]:
    census = take_census(connection, parts, [request.fields for request in requests], options)
    kinds = [kind_of(r.name, tallies, r.role) for r, tallies in zip(requests, census, strict=True)]
    values = [tallies for tallies, kind in zip(census, kinds, strict=True) if kind != "text"]
    converter = _Converter(
        connection,
        options,
        Locale(DECIMAL, options.decimal, values),
        Locale(DATE_ORDER, None if options.date_order == "ymd" else options.date_order, values),
    )
    typed = [converter.convert(*column) for column in zip(requests, census, kinds, strict=True)]
    absent = [
        (request.name, tally)
        for request, tallies, kind in zip(requests, census, kinds, strict=True)
        for tally in tallies
        if tally.form == "missing" or (tally.form == "placeholder" and kind != "text")
    ]
    if absent:
        say(
            f"Read {count(sum(tally.n for _, tally in absent), 'cell')} such as "
            f"{listed(dict.fromkeys(tally.example for _, tally in absent), 3)} as missing, in "
            f"{listed(dict.fromkeys(name for name, _ in absent), 5)} (see --not-missing)."
        )
    return typed


@dataclass(frozen=True)
class _Converter:
    connection: duckdb.DuckDBPyConnection
    options: ReadOptions
    decimal: Locale
    date_order: Locale

    def convert(self, request: Request, tallies: Sequence[Tally], kind: str) -> Typed:
        cells, name = present(tallies), request.name
        by_part = defaultdict(list)
        for tally in cells:
            by_part[tally.part].append(tally)
        if kind == "text":
            return Typed(kind, "VARCHAR", self._texts(request, cells, by_part))
        if unit := next((tally for tally in cells if tally.unit), None):
            how = "hundredths" if unit.unit == "%" else f"numbers, without the {shown(unit.unit)}"
            say(f"{unit.part.name}: read {shown(name)} as {how}.")
        sql, numeric = {}, []
        for part, found in by_part.items():
            sql[part] = self._values(name, request.fields[part], found)
            if found[0].form in forms.NUMBERS:
                numeric.append(part)
        if kind == "number" and request.role == "time" and sql:
            dates = {p: forms.number_as_timestamp(sql[p], request.expects_dates) for p in sql}
            if not self._first_failure(request, dates):
                kind = "date"
        if kind == "number":
            is_whole = all(tally.form == "whole" and not tally.unit for tally in cells)
            is_key = is_whole and request.role == "key"  # a float would merge long ones
            return Typed(kind, "HUGEINT" if is_key else "DOUBLE", sql)
        for part in numeric:
            sql[part] = (
                forms.number_as_timestamp(sql[part], True)
                if kind == "date"
                else f"CASE {sql[part]} WHEN 1 THEN true WHEN 0 THEN false END"
            )
        doubtful = {p: sql[p] for p in sql if p in numeric or not request.fields[p].form}
        if (kind == "date" or numeric) and (bad := self._first_failure(request, doubtful)):
            raise stray(name, bad, "date" if kind == "date" else "truth value", request.role)
        if numeric and kind == "date":
            self._say_dates(request, numeric[0], sql[numeric[0]])
        if kind == "date" and (
            zone := next((f.zone for f in request.fields.values() if f.zone), "")
        ):
            for part, found in by_part.items():
                if not request.fields[part].zone and not _IS_UTC.search(found[0].example):
                    say(f"{part.name}: read {shown(name)} in the other file's zone, {zone}.")
                    sql[part] = forms.from_local_time(sql[part], zone)
        return Typed(kind, _TYPES[kind], sql)

    def _cell(self, field: Field, is_text: bool = False) -> str:
        """The field, with what stands for no value as NULL."""
        if field.form:
            numbers = [n for n in map(_number, self.options.missing) if math.isfinite(n)]
            if numbers and field.form in forms.NUMBERS:
                return f"if({field.sql} IN ({str(numbers)[1:-1]}), NULL, {field.sql})"
            return field.sql
        absent = forms.is_missing(field.sql, self.options)
        if not is_text:
            absent += f" OR {forms.is_placeholder(field.sql, self.options)}"
        return f"if({absent}, NULL, {field.sql})"

    def _values(self, name: str, field: Field, found: Sequence[Tally]) -> str:
        seen = {tally.form for tally in found}
        if field.form:
            return self._cell(field)
        # A word for no value fails to convert, and is NULL by that. "NaN" and -999 do convert.
        if seen <= forms.DATES:
            is_year_first = self._is_year_first(name, field, found[0])
            order = "ymd" if is_year_first else self.date_order.settle(name, found)
            if found[0].part.index == 0 and _OFFSET.search(found[0].example):
                say(f"Times such as {shown(found[0].example)} are converted to UTC.")
            dates = forms.as_timestamp(field.sql, seen, order)
            if seen == {"ymd"}:
                dates = f"coalesce({forms.as_plain_timestamp(field.sql)}, {dates})"
            is_listed = forms.is_missing(field.sql, self.options)
            return f"if({is_listed}, NULL, {dates})" if self.options.missing else dates
        if not seen <= forms.NUMBERS:
            return f"try_cast({self._cell(field)} AS {_TYPES[found[0].form]})"
        decimal, has_unit = self.decimal.settle(name, found), any(tally.unit for tally in found)
        if decimal == "point" and seen <= {*_PLAIN, "either_point"} and not has_unit:
            number = f"try_cast({field.sql} AS DOUBLE)"
        else:
            number = forms.as_number(field.sql, decimal, has_unit)
        return self._cell(Field(name, f"nullif({number}, 'nan')", "stored"))

    def _texts(
        self, request: Request, cells: Sequence[Tally], by_part: dict[Part, list[Tally]]
    ) -> dict[Part, str]:
        """Codes are spelled alike in all files: 7.0 is 7, and 7 is 007 if another file has that."""
        codes = [tally for tally in cells if tally.form == "code" and tally.example[0] == "0"]
        widest = max((tally.widths[1] for tally in codes), default=0)
        padded = {tally.part for tally in codes}
        is_numeric = all(tally.form in forms.NUMBERS for tally in cells)
        has_floats = any(tally.form in ("stored", "fraction") for tally in cells)
        if codes and is_numeric and request.role == "input":
            say(f"Read {shown(request.name)} as codes, since it has {shown(codes[0].example)}.")
        sql, stripped = {}, []
        for part, field in request.fields.items():
            text = f"{self._cell(field, is_text=True)}::VARCHAR"
            if has_floats:
                text = f"ltrim({text}, chr(1))"
            if has_floats and is_numeric:
                text = f"regexp_replace({text}, '^(-?\\d+)\\.0$', '\\1')"
            is_short = (t.form in forms.NUMBERS and t.widths[0] < widest for t in by_part[part])
            if part not in padded and any(is_short):
                stripped.append(part)
                text = self._with_zeros(text, request, codes)
            sql[part] = f"nfc_normalize({text})"
        if stripped:
            say(
                f"{stripped[0].name}: gave the codes in {shown(request.name)} their leading "
                f"zeros, to match {shown(codes[0].example)} in {codes[0].part.name}."
            )
        return sql

    def _with_zeros(self, text: str, request: Request, codes: Sequence[Tally]) -> str:
        """Codes of one width are padded to it. Of several, each is looked up in the other files."""
        width, *others = {width for tally in codes for width in tally.widths}
        if not others:
            is_short = f"regexp_full_match({text}, '\\d+') AND strlen({text}) < {width}"
            return f"if({is_short}, lpad({text}, {width}, '0'), {text})"
        parts = list(dict.fromkeys(tally.part for tally in codes))
        cells = select(parts, lambda part: f"{request.fields[part].sql} AS code")
        spellings = (
            f"SELECT regexp_replace(code, '^0+(.)', '\\1') AS bare, min(code) AS code "
            f"FROM ({cells}) "
            "WHERE regexp_full_match(code, '\\d+') GROUP BY bare HAVING min(code) = max(code)"
        )
        return f"coalesce((SELECT code FROM ({spellings}) WHERE bare = {text}), {text})"

    def _is_year_first(self, name: str, field: Field, cell: Tally) -> bool:
        """25/03/14 may be in 2025. In a log the years seldom outnumber the days of the month."""
        if cell.form == "mdy" or not re.match(r"\d\d[-/.]\d\d[-/.]\d\d(?!\d)", cell.example):
            return False
        if self.options.date_order:
            return self.options.date_order == "ymd"
        cells = select([cell.part], lambda _: f"{field.sql} AS cell")
        [(n_starts, n_ends)] = self.connection.execute(
            f"SELECT count(DISTINCT cell[1:5]), count(DISTINCT cell[4:8]) FROM ({cells})"
        ).fetchall()
        if n_ends > n_starts:
            raise Refusal(
                f"{cell.part.at(cell.line)}, column {shown(name)}: {shown(cell.example)} may have "
                "the year first or last. Add --date-order ymd, dmy or mdy."
            )
        return False

    def _first_failure(self, request: Request, sql: dict[Part, str]) -> Tally | None:
        """The first cell that holds something, and converts to nothing."""
        if not sql:
            return None
        cells = select(
            list(sql),
            lambda p: f"{self._cell(request.fields[p])}::VARCHAR AS cell, {sql[p]} AS value",
        )
        found = self.connection.execute(
            f"SELECT part, line, cell FROM ({cells}) WHERE cell IS NOT NULL AND value IS NULL "
            "ORDER BY part, line LIMIT 1"
        ).fetchall()
        for index, line, cell in found:
            part = next(part for part in sql if part.index == index)
            return Tally(part, "text", "", 1, line, cell.lstrip(forms.STORED))
        return None

    def _say_dates(self, request: Request, part: Part, sql: str) -> None:
        cells = select([part], lambda _: f"{request.fields[part].sql}::VARCHAR, {sql} AS value")
        query = f"FROM ({cells}) WHERE value IS NOT NULL ORDER BY line LIMIT 1"
        for _, _, cell, value in self.connection.execute(query).fetchall():
            say(
                f"{part.name}: read the numbers in {shown(request.name)} as dates, so that "
                f"{cell.lstrip(forms.STORED)} is {str(value).removesuffix(' 00:00:00')}."
            )


def _number(word: str) -> float:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return math.nan
