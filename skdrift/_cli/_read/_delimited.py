"""CSV and its kin, split by the standard library, which knows the line that a row began on."""

from __future__ import annotations

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import Any

from .._messages import Refusal, say
from ._layout import Grid, Row, as_grid, find_header
from ._options import MAX_LINE, MAX_TITLE_ROWS
from ._text import Text

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_HEAD = 2 * MAX_TITLE_ROWS


def read_delimited(text: Text, wanted: Collection[str]) -> tuple[Grid, str]:
    """The table, and its separator."""
    csv.field_size_limit(MAX_LINE)
    name, head = text.file.name, list(islice(text.lines(), _HEAD))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\s*', head[0], re.IGNORECASE)
    skip = int(bool(declared))
    fits = {
        separator: find_header(list(_split(head[skip:], name, 0, delimiter=separator)), wanted)
        for separator in ([declared[1]] if declared else _SEPARATORS)
    }
    separator = max(fits, key=lambda separator: fits[separator][0])
    (_, width), header_at = fits[separator]
    if not width:
        raise Refusal(f"{name} has no header and no rows. Check the export that wrote it.")
    if separator not in ",\t":
        say(f"{name}: fields are separated by {_SEPARATORS.get(separator, repr(separator))}.")
    quoting = _quoting(text, skip, separator)
    lines = islice(text.lines(), skip, None)
    rows = _split(lines, name, skip, delimiter=separator, strict=True, **quoting)
    return as_grid(name, "line", rows, header_at), separator


def _quoting(text: Text, skip: int, separator: str) -> dict[str, Any]:
    """RFC 4180's quotes, unless they fail where Spark's backslashes or a plain TSV would do."""
    others: list[tuple[str, dict[str, Any]]] = []
    if any('\\"' in line for line in islice(text.lines(), 100_000)):
        others.append(("a backslash escapes a quote", {"escapechar": "\\"}))
    if separator == "\t":
        others.append(("quotes are part of the text", {"quoting": csv.QUOTE_NONE}))
    for how, quoting in [("", {}), *others] if others else []:
        lines = islice(text.lines(), skip, None)
        try:
            for _ in csv.reader(lines, delimiter=separator, strict=True, **quoting):
                pass
        except csv.Error:
            continue
        if how:
            say(f"{text.file.name}: {how}.")
        return quoting
    return {}


def _split(lines: Iterable[str], name: str, skip: int, **dialect: Any) -> Iterator[Row]:
    reader = csv.reader(lines, skipinitialspace=True, **dialect)
    line = skip + 1
    try:
        for cells in reader:
            yield line, cells
            line = skip + reader.line_num + 1
    except csv.Error as error:
        if dialect.get("strict"):
            raise Refusal(
                f"{name}, line {line:,}: a quote is not closed where its field ends ({error}). "
                'Close it, and write a quote inside a field as "".'
            ) from None
