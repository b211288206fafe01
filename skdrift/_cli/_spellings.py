"""Levels that look like one thing spelled in two ways, such as "Paris" and "PARIS".

They are pointed out and not merged: the model may have seen both, and that may be its failure.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence

import pyarrow as pa

_MAX_LEVELS = 10_000  # beyond this a column holds identifiers or free text


def find_twins(tables: Sequence[pa.Table]) -> Iterator[tuple[str, str, str]]:
    """For each column that has such levels: its name, and the first pair."""
    for field in tables[0].schema:
        if not (pa.types.is_string(field.type) or pa.types.is_dictionary(field.type)):
            continue
        levels = [table[field.name].cast(pa.string()).unique().drop_null() for table in tables]
        if sum(map(len, levels)) > _MAX_LEVELS:
            continue
        first: dict[str, str] = {}
        for level in (level for found in levels for level in found.to_pylist()):
            key = " ".join(unicodedata.normalize("NFKC", level).casefold().rstrip(".").split())
            if first.setdefault(key, level) != level:
                yield field.name, first[key], level
                break
