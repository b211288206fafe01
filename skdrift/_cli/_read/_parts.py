"""One file as DuckDB sees it: a Parquet file in the scratch folder, with numbered columns."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from pathlib import Path
from urllib.parse import unquote

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .._messages import Refusal, count, say
from ._delimited import read_delimited
from ._excel import read_excel
from ._files import File
from ._forms import literal
from ._jsonl import read_json_lines
from ._layout import Grid, check_width
from ._options import ReadOptions, tidy
from ._text import decode

_CELLS_AT_ONCE = 500_000
_SPACES = " \t\n\r\x00\xa0\u202f\u3000\u200b\ufeff"
_FULL_WIDTH_NUMBER = r"^[-+.,/:\d\x{ff0b}-\x{ff1a}]+$"  # as East Asian keyboards type it
_SPREADSHEET_HABITS = (
    ("=", r'^="(.*)"$', r"\1"),  # ="007", which keeps Excel from dropping the zeros
    ("(", r"^\(([$€£]?\d+[.,][\d.,]+)\)$", r"-\1"),  # an accountant's negative amount
)
# By DuckDB's name for a Parquet type: the form of its cells, and how they are read.
_NATIVE = {
    **{
        sign + size: ("whole", "{}")
        for sign in ("", "u")
        for size in ("tinyint", "smallint", "integer", "bigint")
    },
    **dict.fromkeys(("float", "double", "decimal"), ("stored", "nullif({}::DOUBLE, 'nan')")),
    **dict.fromkeys(
        ("date", "timestamp", "timestamp_s", "timestamp_ms", "timestamp_ns"),
        ("ymd", "{}::TIMESTAMP"),
    ),
    "timestamp with time zone": ("ymd", "make_timestamp(epoch_us({}))"),
    "boolean": ("boolean", "{}"),
    "time": ("clock", "{}"),
    "interval": ("stored", "epoch({})"),
}


@dataclass(frozen=True)
class Field:
    """A column of one file. ``form`` is set where the file gives it a type other than text."""

    name: str
    sql: str
    form: str | None = None
    zone: str | None = None  # of its times, which ``sql`` gives in UTC


@dataclass(frozen=True, eq=False)
class Part:
    """``index`` counts the files of the whole call, and ``source`` its arguments."""

    index: int
    source: int
    name: str
    unit: str
    path: Path
    width: int
    fields: tuple[Field, ...]
    is_parquet: bool = False
    decimal: str | None = None  # what its format makes of 1.234, if anything

    def at(self, line: int) -> str:
        return f"{self.name}, {self.unit} {line:,}"


def connect(scratch: Path) -> duckdb.DuckDBPyConnection:
    """A database that fetches no extension, and spills only into ``scratch``."""
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": os.fspath(scratch / "spill"),
        }
    )
    connection.execute("SET enable_progress_bar = false; SET max_expression_depth = 100000")
    return connection


def read_part(
    connection: duckdb.DuckDBPyConnection,
    file: File,
    place: tuple[int, int],
    scratch: Path,
    wanted: Collection[str],
    options: ReadOptions,
    others: Sequence[File],
) -> Part:
    """``place`` is the part's index and source. The ``wanted`` names mark the header."""
    path, kind, decimal = scratch / f"{place[0]}.parquet", file.kind(), None
    if kind == "parquet":
        fields = _link(connection, file.unpacked(scratch), path)
        return Part(*place, file.name, "row", path, len(fields), fields, True, "point")
    if kind == "excel":
        grid = read_excel(file.unpacked(scratch), wanted, options.sheet)
    else:
        text = decode(file, options.encoding, others)
        start = next(filter(None, ("".join(line.split()) for line in text.lines())), None)
        if start is None:
            raise Refusal(f"{file.name} is empty. Check the export that wrote it.")
        is_named_json = {".jsonl", ".ndjson", ".json"} & {*map(str.lower, file.path.suffixes)}
        if start.startswith(('{"', "[{")) or is_named_json:
            grid, decimal = read_json_lines(text), "point"
        else:
            grid, separator = read_delimited(text, wanted)
            decimal = "point" if separator == "," else None
    fields = _stage(grid, path)
    return Part(*place, grid.name, grid.unit, path, len(grid.header), fields, False, decimal)


def partition_fields(files: Sequence[File], first: int) -> list[Field]:
    """The columns that folders such as ``date=2025-03-01`` stand for. ``first`` is an index."""
    fields = []
    for key in dict.fromkeys(key for file in files for key, _ in file.partition):
        values = (unquote(dict(file.partition).get(key, "")) for file in files)
        cells = ", ".join(literal(v.replace("__HIVE_DEFAULT_PARTITION__", "")) for v in values)
        fields.append(Field(tidy(key), f"nullif([{cells}][part - {first} + 1], '')"))
    return fields


def select(parts: Sequence[Part], columns: Callable[[Part], str]) -> str:
    """SQL for ``part``, ``line`` and the ``columns`` of every row.

    Neighbours that are read alike share one scan, so that a thousand files make a short query.
    """
    scans = []
    for (_, sql, width, is_parquet, _), run in groupby(
        enumerate(parts),
        lambda pair: (
            pair[1].index - pair[0],
            columns(pair[1]),
            pair[1].width,
            pair[1].is_parquet,
            pair[1].is_parquet and pair[1].fields,
        ),
    ):
        alike = [part for _, part in run]
        paths = ", ".join(literal(os.fspath(part.path)) for part in alike)
        cells = ", ".join(f"f{i}" for i in range(width))
        scans.append(
            f"SELECT part, line, {sql} FROM ("
            f"SELECT (file_index + {alike[0].index})::INTEGER AS part, "
            f"{'file_row_number + 1' if is_parquet else 'line'} AS line, {cells} "
            f"FROM read_parquet([{paths}], hive_partitioning = false, union_by_name = true) "
            f"AS cells({cells}))"
        )
    return " UNION ALL ".join(scans)


def _link(connection: duckdb.DuckDBPyConnection, file: File, path: Path) -> tuple[Field, ...]:
    """DuckDB would take brackets and stars in the user's own path for a pattern."""
    try:
        path.symlink_to(file.path.resolve())
    except OSError:  # Windows allows links only to some users
        shutil.copyfile(file.path, path)
    try:
        relation = connection.read_parquet(os.fspath(path), hive_partitioning=False)
    except duckdb.Error as error:
        cause = str(error).splitlines()[0].replace(os.fspath(path), file.name)
        raise Refusal(f"{file.name} is cut off or damaged ({cause}). Copy it again.") from None
    check_width(file.name, len(relation.columns))
    zones = {field.name: getattr(field.type, "tz", None) for field in pq.read_schema(path)}
    fields = []
    for i, (name, kind) in enumerate(zip(relation.columns, relation.types, strict=True)):
        form, sql = _NATIVE.get(kind.id, (None, "nullif(trim({}::VARCHAR), '')"))
        is_index = name.startswith("__index_level_")  # which pandas adds
        fields.append(
            Field("" if is_index else tidy(name), sql.format(f"f{i}"), form, zones.get(name))
        )
    return tuple(fields)


def _stage(grid: Grid, path: Path) -> tuple[Field, ...]:
    """Write the cells as trimmed text, a few at a time, with empty ones as nulls."""
    width, rows = len(grid.header), iter(grid.rows)
    if not width:
        raise Refusal(f"{grid.name} has no columns. Check the export that wrote it.")
    schema = pa.schema([*((f"f{i}", pa.string()) for i in range(width)), ("line", pa.int64())])
    unnamed: set[int] = set()
    with pq.ParquetWriter(path, schema, write_statistics=False) as writer:
        while True:
            lines: list[int] = []
            cells: list[str] = []
            for line, row in islice(rows, _CELLS_AT_ONCE // width):
                lines.append(line)
                cells += row
            if not lines:
                break
            columns = [_cleaned(pa.array(cells[i::width])) for i in range(width)]
            unnamed.update(
                i for i in range(width) if not grid.header[i] and columns[i].null_count < len(lines)
            )
            writer.write_table(pa.table([*columns, lines], schema=schema))
    if unnamed:
        say(
            f"{grid.name}: left out {count(len(unnamed), 'column')} with no name "
            f"(column {min(unnamed) + 1})."
        )
    return tuple(Field(name, f"f{i}") for i, name in enumerate(grid.header))


def _cleaned(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim(cells, _SPACES)
    for start, pattern, plain in _SPREADSHEET_HABITS:
        if pc.any(pc.starts_with(cells, start)).as_py():
            cells = pc.replace_substring_regex(cells, pattern, plain)
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        is_wide = pc.match_substring_regex(cells, _FULL_WIDTH_NUMBER)
        cells = pc.if_else(is_wide, pc.utf8_normalize(cells, "NFKC"), cells)
    return pc.if_else(pc.equal(cells, ""), None, cells)
