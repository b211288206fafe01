"""A summary laid out for a terminal."""

from __future__ import annotations

import textwrap

from .._wording import columns_taken
from ._summary import HEADER, Row, Summary

_WIDTH = 100
_GAP = "  "
_LEFT_ALIGNED = 3  # position, where and kind


def as_text(summary: Summary) -> str:
    """The headline, the table, the notes and the legend."""
    blocks = [
        _wrapped((summary.headline, *summary.reasons)),
        _table(summary),
        _wrapped(tuple(f"Note: {note}" for note in summary.notes), indent="      "),
        _wrapped(summary.legend, indent="  "),
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _wrapped(paragraphs: tuple[str, ...], indent: str = "") -> list[str]:
    wrapper = textwrap.TextWrapper(
        _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return [line for paragraph in paragraphs for line in wrapper.wrap(paragraph)]


def _table(summary: Summary) -> list[str]:
    header = HEADER if summary.rows else HEADER._replace(kind="")
    rows = [header, *summary.rows, *summary.totals]
    widths = [max(map(columns_taken, cells)) for cells in zip(*rows, strict=True)]
    room = max(_WIDTH - sum(widths) + widths[1] - len(_GAP) * (len(widths) - 1), 20)
    widths[1] = max(n for n in (columns_taken(row.where) for row in rows) if n <= room)

    lines = []
    for row in rows:
        if columns_taken(row.where) > room:
            # A long region gets a line to itself, unbroken, so that it can be copied.
            lines.append(_line(row[:2], widths))
            row = row._replace(position="", where="")
        lines.append(_line(row, widths))
    if summary.omitted:
        lines.insert(len(lines) - len(summary.totals), _line(("", summary.omitted), widths))
    return lines


def _line(cells: Row | tuple[str, ...], widths: list[int]) -> str:
    padded = []
    for i, (cell, width) in enumerate(zip(cells, widths, strict=False)):
        padding = " " * (width - columns_taken(cell))
        if width:
            padded.append(cell + padding if i < _LEFT_ALIGNED else padding + cell)
    return _GAP.join(padded).rstrip()
