"""Workbooks, read by calamine."""

from __future__ import annotations

import datetime as dt
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from .._messages import Refusal, listed, nearest, say, shown
from ._files import File
from ._forms import stored
from ._layout import Grid, Row, as_grid, check_width, find_header
from ._options import MAX_TITLE_ROWS, fold


def read_excel(file: File, wanted: Collection[str], sheet: str | None) -> Grid:
    """The sheet that is named, or else the one that has the ``wanted`` columns."""
    try:
        with file.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
            chosen = [name for name in names if sheet is None or fold(name) == fold(sheet)]
            sheets = {name: book.get_sheet_by_name(name) for name in chosen}
    except CalamineError as error:
        raise Refusal(
            f"{file.name} cannot be opened as a workbook ({error}). If it is a zip archive, unpack "
            "it; if it has a password, save a copy without one."
        ) from None
    if sheet is not None and not sheets:
        raise Refusal(f"{file.name} has no sheet {shown(sheet)}. {nearest(sheet, names)}")
    fits = {
        name: find_header(list(islice(_rows(cells), 2 * MAX_TITLE_ROWS)), wanted)
        for name, cells in sheets.items()
        if cells.height
    }
    name = max(fits, key=lambda name: fits[name][0], default="")
    if not fits or not fits[name][0][1]:
        raise Refusal(f"{file.name} is empty. Check the export that wrote it.")
    (hits, _), header_at = fits[name]
    if hits and len(alike := [other for other in fits if fits[other][0][0] == hits]) > 1:
        raise Refusal(
            f"{file.name} has the columns on several sheets: {listed(alike)}. Choose with --sheet."
        )
    check_width(f"{file.name}, sheet {shown(name)}", sheets[name].width)
    if len(names) > 1 and sheet is None:
        say(f"{file.name}: read the sheet {shown(name)}, one of {len(names)}.")
    label = f"{file.name} [{name}]" if len(names) > 1 else file.name
    return as_grid(label, "row", _rows(sheets[name]), header_at)


def _rows(sheet: Any) -> Iterator[Row]:
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield number, [cell if type(cell) is str else _spelled(cell) for cell in cells]


def _spelled(cell: Any) -> str:
    if isinstance(cell, dt.timedelta):
        return stored(cell.total_seconds())
    return cell.isoformat() if isinstance(cell, dt.date | dt.time) else stored(cell)
