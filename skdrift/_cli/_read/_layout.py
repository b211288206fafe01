"""The table among a sheet's or a text file's rows: titles above, blanks within, totals below."""

from __future__ import annotations

import re
from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from .._messages import Refusal, count, say, shown
from ._forms import STORED
from ._options import MAX_COLUMNS, fold, tidy

Row = tuple[int, list[str]]  # a line number, and the cells

_HELD_BACK = 200  # rows, among which a footer, or a total on top, is sought
_TOTAL = re.compile(
    r"((grand |sub-?)?totals?|sum|average|mean|count|gesamt\w*|summe|totaa?le?"
    r"|итого|合计|合計)\s?:?|totals?[ :(].*",
    re.IGNORECASE,
)
_NUMBER = re.compile(rf"[-+ {STORED}]*\d")
_SUBTOTAL = re.compile(r"sub-?total\b.*|.+ total", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """A header and the rows under it. ``unit`` is what the rows' numbers count."""

    name: str
    unit: str
    header: list[str]
    rows: Iterable[Row]


def find_header(head: Sequence[Row], wanted: Collection[str]) -> tuple[tuple[int, int], int]:
    """How well the first rows fit, and which is the header.

    That is the first row with the most of the ``wanted`` names. If every name is mistyped, it is
    the first that is as wide as most rows are, so that the message can offer the right ones.
    """
    widths = [sum(bool(cell.strip()) for cell in cells) for _, cells in head]
    if not any(widths):
        return (0, 0), 0
    usual = Counter(filter(None, widths)).most_common(1)[0][0]
    hits = [len({fold(cell) for cell in cells[:MAX_COLUMNS]} & {*wanted}) for _, cells in head]
    hits = [n * (width > 1) for n, width in zip(hits, widths, strict=True)]  # not a lone word
    best = max(range(len(head)), key=lambda i: (hits[i], widths[i] >= usual))
    return (hits[best], usual), best


def as_grid(name: str, unit: str, rows: Iterator[Row], header_at: int) -> Grid:
    above = [row for row in (next(rows) for _ in range(header_at)) if "".join(row[1]).strip()]
    line, header = next(rows)
    check_width(f"{name}, {unit} {line:,}", len(header))
    if above:
        say(f"{name}: the header is on {unit} {line:,}; left out {_described(above, unit)}.")
    names = [tidy(cell.lstrip(STORED)) for cell in header]
    return Grid(name, unit, names, _body(name, unit, header, rows))


def check_width(place: str, width: int) -> None:
    if width > MAX_COLUMNS:
        raise Refusal(
            f"{place} has {width:,} columns, and the limit is {MAX_COLUMNS:,}. Export fewer."
        )


def _body(name: str, unit: str, header: list[str], rows: Iterator[Row]) -> Iterator[Row]:
    width, last_name = len(header), header[-1]
    named = max(i for i, cell in enumerate(header) if cell.strip() or not i) + 1
    held: deque[Row] = deque()
    skipped: dict[str, list[Row]] = {}
    n_blank = 0

    def fitted(row: Row) -> Row:
        line, cells = row
        if len(cells) < named or "".join(cells[width:]).strip():
            raise Refusal(
                f"{name}, {unit} {line:,} has {count(len(cells), 'field')}, and the header has "
                f"{named:,}: {shown(', '.join(cells))}. The line is cut off, or a value with the "
                "separator in it lacks its quotes. Mend or remove the line."
            )
        return line, (cells + [""] * width)[:width]

    start = list(islice(rows, _HELD_BACK))
    if len(start) > 1 and _are_units(start[0][1], start[1][1]):
        skipped["of units"] = [start.pop(0)]
    if len(start) > 1 and "".join(start[0][1]).strip() and _is_total(start[0][1], start):
        skipped["of totals"] = [start.pop(0)]
    for row in chain(start, rows):
        cells = row[1]
        joined = "".join(cells)
        if not joined.strip():
            n_blank += 1
        elif cells[-1] == last_name and cells[1:] == header[1:] and width > 1:
            skipped.setdefault("repeating the header", []).append(row)
        elif "otal" in joined and "" in cells and _SUBTOTAL.fullmatch(_label(cells)[1]):
            skipped.setdefault("of totals", []).append(row)
        else:
            held.append(row)
            if len(held) > _HELD_BACK:
                row = held.popleft()
                yield row if len(row[1]) == width else fitted(row)
    while len(held) > 1 and _is_footer(held, named):
        skipped.setdefault("below the table", []).insert(0, held.pop())
    yield from map(fitted, held)
    if n_blank:
        say(f"{name}: left out {count(n_blank, 'blank ' + unit)}.")
    for why, found in skipped.items():
        say(f"{name}: left out {_described(found, unit, ' ' + why)}.")


def _are_units(cells: list[str], below: list[str]) -> bool:
    """Whether a row holds only words or signs, several of them, each above a number."""
    pairs = [(cell, under) for cell, under in zip(cells, below, strict=False) if cell.strip()]
    return len(pairs) > 1 and all(
        _NUMBER.match(under) and not _NUMBER.match(cell) for cell, under in pairs
    )


def _is_footer(rows: deque[Row], width: int) -> bool:
    """Whether the last row is a remark or a total."""
    cells = rows[-1][1]
    n_filled = sum(bool(cell.strip()) for cell in cells)
    if n_filled == 1 and (width > 2 or len(cells) < width):
        return True
    return _is_total(cells, rows)


def _is_total(cells: list[str], rows: Iterable[Row]) -> bool:
    """Of one of the ``rows``. "Total" may also be a value like any other."""
    at, label = _label(cells)
    is_usual = sum(label in "".join(other[at : at + 1]) for _, other in rows) > 1
    return bool(_TOTAL.fullmatch(label)) and not is_usual


def _label(cells: list[str]) -> tuple[int, str]:
    return next((i, cell.strip()) for i, cell in enumerate(cells) if cell.strip())


def _described(rows: list[Row], unit: str, why: str = "") -> str:
    line, cells = rows[0]
    text = " ".join(cell.lstrip(STORED) for cell in cells if cell.strip())
    return f"{count(len(rows), unit)}{why} ({unit} {line:,}: {shown(text)})"
