"""A summary laid out for a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from .._formatting import columns_taken
from ._summary import HEADER, Row, Summary

_WIDTH = 100
_GAP = "  "
_LEFT_ALIGNED = 3  # position, where and kind


def as_text(summary: Summary) -> str:
    """The headline, the table, the notes and the legend."""
    blocks = [
        _wrapped((summary.headline, *summary.reasons)),
        _table(summary),
        _wrapped(summary.explanation, indent="  "),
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
    findings, others = summary.findings, summary.unflagged
    header = HEADER if findings.rows or summary.hotspot else HEADER._replace(kind="")
    if not any(row.pvalue for row in (*findings.rows, *summary.totals, *others.rows)):
        header = header._replace(pvalue="")
    rows = [header, *summary.hotspot, *findings.rows, *summary.totals, *others.rows]
    widths = [max(map(columns_taken, cells)) for cells in zip(*rows, strict=True)]
    room = max(_WIDTH - sum(widths) + widths[1] - len(_GAP) * (len(widths) - 1), 20)
    widths[1] = max(n for n in (columns_taken(row.where) for row in rows) if n <= room)

    def lay_out(rows: Sequence[Row], last_words: str = "") -> Iterator[str]:
        for row in rows:
            if columns_taken(row.where) > room:
                # A long region gets a line to itself, unbroken, so that it can be copied.
                yield _line(row[:2], widths)
                row = row._replace(position="", where="")
            yield _line(row, widths)
        if last_words:
            yield _line(("", last_words), widths)

    lines = [*lay_out((header, *summary.hotspot, *findings.rows), findings.omitted)]
    lines += lay_out(summary.totals)
    if others.rows:
        lines += ["", "Groups not flagged:", *lay_out(others.rows, others.omitted)]
    return lines


def _line(cells: Row | tuple[str, ...], widths: list[int]) -> str:
    padded = []
    for i, (cell, width) in enumerate(zip(cells, widths, strict=False)):
        padding = " " * (width - columns_taken(cell))
        if width:
            padded.append(cell + padding if i < _LEFT_ALIGNED else padding + cell)
    return _GAP.join(padded).rstrip()
