"""How numbers and the user's own text are written, alike in print, on a page and in a plot."""

from __future__ import annotations

import math
import unicodedata
from datetime import datetime, time

NOT_AVAILABLE = "-"

# Control characters, line breaks and halves of surrogate pairs, then what reverses nearby text.
_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_UNSAFE_CHARACTERS = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff")


def visible(text: str) -> str:
    """The text, with whatever would act on a terminal or break a line spelled as an escape."""
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in _UNSAFE_CATEGORIES or character in _UNSAFE_CHARACTERS
        else character
        for character in text
    )


def columns_taken(text: str) -> int:
    """The width of text in a terminal, where a Chinese character takes two columns."""
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def number(value: float) -> str:
    """Three significant digits, and every digit before the point of an ordinary number."""
    if math.isnan(value):
        return NOT_AVAILABLE
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.2e}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.2e}"))))
    return f"{value:,.{max(0, 2 - magnitude)}f}"


def change(before: float, after: float) -> str:
    """The relative change, or the difference where a ratio would mean nothing."""
    if math.isnan(after - before):
        return NOT_AVAILABLE
    if after == before:
        return "0%"
    if before <= 0 or after < 0:
        return ("+" if after > before else "") + number(after - before)
    ratio = after / before
    if ratio >= 10:
        return f"x{number(ratio)}"
    points = round(100 * (ratio - 1))
    return f"{points:+d}%" if points else "0%"


def probability(value: float, alpha: float | None = None) -> str:
    """A p-value in two significant digits, or in more if two would carry it across ``alpha``."""
    if math.isnan(value):
        return NOT_AVAILABLE
    if value < 1e-4 and (alpha is None or alpha >= 1e-4):
        return "<0.0001"
    for digits in range(2, 18):
        text = f"{value:.{digits}g}"
        if alpha is None or (float(text) <= alpha) == (value <= alpha):
            break
    return text


def share(part: int, whole: int) -> str:
    """A percentage that reads 0% only for none, and 100% only for all."""
    return percent(part / max(whole, 1))


def percent(fraction: float) -> str:
    """The same for a fraction."""
    value = round(100 * fraction, 9)
    if 0 < value < 1:
        return f"{value:.1f}%" if value >= 0.1 else "<0.1%"
    return ">99%" if 99 < value < 100 else f"{value:.0f}%"


def count(n: int, noun: str) -> str:
    """Such as "1 region" or "4,000 rows"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def moment(start: datetime | float, period: str) -> str:
    """The start of a period, as finely as such periods need."""
    if not isinstance(start, datetime):
        return f"{start:.15g}"
    if period == "month":
        return f"{start:%Y-%m}"
    is_date = period != "hour" and start.time() == time()
    return f"{start:%Y-%m-%d}" if is_date else f"{start:%Y-%m-%d %H:%M}"
