"""What a column is, judged once from its cells in all the files."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from dataclasses import replace

from .._messages import Refusal, shown
from ._census import Tally
from ._forms import DATES, NUMBERS

_ABSENT = ("missing", "placeholder")
_FRACTIONS = NUMBERS - {"whole", "code", "neutral"}
# Past this many different fractions a column is a measurement, whatever else it holds. The library
# draws the same line.
_MANY = 32


def present(tallies: Sequence[Tally]) -> list[Tally]:
    """The cells that hold a value. A number is text if its unit is not that of its column."""
    found = [tally for tally in tallies if tally.form not in _ABSENT]
    units = {tally.unit for tally in found if tally.form in NUMBERS}
    bare = {tally.part for tally in found if tally.form in NUMBERS and not tally.unit}
    return [
        replace(tally, form="text")
        if tally.unit and (len(units - {""}) > 1 or (tally.part in bare and tally.unit.isalpha()))
        else tally
        for tally in found
    ]


def kind_of(name: str, tallies: Sequence[Tally], role: str) -> str:
    """ "number", "boolean", "date", "clock" or "text".

    ``role`` is "input", "value" (a target or a prediction), "time", "key" (which only has to
    match, so that text among its numbers is no cause for doubt) or "category".
    """
    cells = present(tallies)
    forms = {tally.form for tally in cells}
    if role == "category":
        return "text"
    if forms <= NUMBERS:
        is_declared_text = any(tally.part.is_parquet and tally.example for tally in cells)
        is_code = "code" in forms or (is_declared_text and all(tally.example for tally in cells))
        is_whole = all(t.form in ("whole", "code") or not t.example for t in cells)
        return "text" if is_code and is_whole and role in ("input", "key") else "number"
    for kind, own in (("boolean", {"boolean"}), ("date", DATES), ("clock", {"clock"})):
        # Another file may hold the same things as numbers: 0 and 1, or a spreadsheet's days.
        with_own = {tally.part for tally in cells if tally.form in own}
        if all(
            tally.form in own
            or (kind != "clock" and tally.form in NUMBERS and tally.part not in with_own)
            for tally in cells
        ):
            return kind
    if role != "key":
        _refuse_strays(name, cells, NUMBERS, "number", role)
        _refuse_strays(name, cells, DATES, "date", role)
    return "text"


def _refuse_strays(
    name: str, cells: Sequence[Tally], forms: frozenset[str], noun: str, role: str
) -> None:
    """Refuse a column that is mostly of ``forms`` in one argument's files, but not wholly."""
    strays = [tally for tally in cells if tally.form not in forms]
    is_mostly = any(
        sum(t.n if t.form in forms else -t.n for t in cells if t.part.source == source) > 0
        for source in {tally.part.source for tally in cells}
    )
    is_measured = noun == "number" and (
        max((t.n_distinct for t in cells if t.form in _FRACTIONS), default=0) > _MANY
        and max(tally.n_distinct for tally in strays) <= _MANY
    )
    with_units = [tally for tally in strays if tally.unit]
    if noun == "number" and with_units == strays and max(t.n_distinct for t in strays) > _MANY:
        is_measured = True  # in several units, of which the rarest is to blame
        strays = [min(strays, key=lambda tally: tally.n)]
    if is_mostly or is_measured:
        raise stray(name, strays[0], noun, role, sum(tally.n for tally in strays))


def stray(name: str, cell: Tally, noun: str, role: str, n: int = 1) -> Refusal:
    """The refusal of a cell that is not what its column is."""
    if not cell.example:
        return Refusal(
            f"{cell.part.name}, column {shown(name)} does not hold a {noun}, as it does in the "
            "other files. Export it with one type, or leave it out with --ignore."
        )
    ways = f"If it stands for no value, add --missing {shlex.quote(cell.example[:60])}."
    if role != "time":
        ways += f" If the column holds categories, add --categorical {shlex.quote(name)}."
    if role == "input":
        ways += f" To leave the column out, add --ignore {shlex.quote(name)}."
    others = f" ({n:,} cells are not)" if n > 1 else ""
    return Refusal(
        f"{cell.part.at(cell.line)}, column {shown(name)}: {shown(cell.example)} is not a {noun}, "
        f"as the rest of the column is{others}. {ways}"
    )
