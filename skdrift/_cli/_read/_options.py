"""What the user may say about a file, and the limits on what is read."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass

MAX_COLUMNS = 2_000
MAX_LINE = 1_000_000  # characters
MAX_TITLE_ROWS = 100


@dataclass(frozen=True)
class ReadOptions:
    """Each settles what a file leaves open, and none overrules what a file makes plain."""

    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    date_order: str | None = None  # "dmy", "mdy" or, for years of two digits, "ymd"
    missing: tuple[str, ...] = ()
    not_missing: tuple[str, ...] = ()
    sheet: str | None = None


def tidy(name: str) -> str:
    """A column's name without stray spaces or byte-order marks, and with accents composed."""
    return " ".join(unicodedata.normalize("NFC", name).replace("\ufeff", "").split())


def fold(name: str) -> str:
    """What two spellings of one column's name have in common."""
    return tidy(name).casefold()
