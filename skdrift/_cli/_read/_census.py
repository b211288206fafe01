"""How many cells of each form every column has in every file. No cell goes unseen."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import duckdb

from ._forms import STORED, form_of, unit_of, without_unit
from ._options import ReadOptions
from ._parts import Field, Part, select

Column = Mapping[Part, Field]  # in the files that have it


@dataclass(frozen=True)
class Tally:
    """The cells of one form and unit, in one column of one file. ``example`` is on ``line``."""

    part: Part
    form: str
    unit: str
    n: int
    line: int
    example: str
    n_distinct: int = 0  # roughly
    widths: tuple[int, int] = (0, 0)


def take_census(
    connection: duckdb.DuckDBPyConnection,
    parts: Sequence[Part],
    columns: Sequence[Column],
    options: ReadOptions,
) -> list[list[Tally]]:
    """For each column its tallies, in file order. A typed column has one, and is not read."""
    tallies: dict[int, list[Tally]] = defaultdict(list)
    texts: dict[Part, dict[int, str]] = defaultdict(dict)
    for j, column in enumerate(columns):
        for part, field in column.items():
            if field.form:
                tallies[j].append(Tally(part, field.form, "", 1, 1, ""))
            else:
                texts[part][j] = field.sql

    def stacked(part: Part) -> str:
        numbers, cells = list(texts[part]), ", ".join(texts[part].values())
        return f"unnest({numbers}) AS j, unnest([{cells}]) AS cell"

    if with_text := [part for part in parts if part in texts]:
        found = connection.execute(
            f"""
            WITH cells AS ({select(with_text, stacked)}),
            units AS (SELECT *, {unit_of("cell")} AS unit FROM cells WHERE cell IS NOT NULL),
            bare AS (SELECT *, {without_unit("cell", "unit")} AS bare FROM units)
            SELECT j, part, {form_of("bare", options)} AS form, unit, count(*), min(line),
                arg_min(cell, line), approx_count_distinct(cell),
                min(strlen(cell)), max(strlen(cell))
            FROM bare GROUP BY ALL
            """
        ).fetchall()
        for j, index, form, unit, n, line, example, n_distinct, *widths in found:
            example = example.lstrip(STORED)
            tallies[j].append(
                Tally(parts[index], form, unit, n, line, example, n_distinct, tuple(widths))
            )
    return [
        sorted(tallies[j], key=lambda tally: (tally.part.index, tally.line))
        for j in range(len(columns))
    ]
