"""JSON Lines: an object on each line. Nested objects give columns such as ``inputs.price``."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from .._messages import Refusal, shown
from ._forms import stored
from ._layout import Grid, Row, check_width
from ._options import tidy
from ._text import Text


def read_json_lines(text: Text) -> Grid:
    keys: dict[str, None] = {}
    for line, record in _records(text):  # a key may first appear on the last line
        keys.update(dict.fromkeys(record))
        check_width(f"{text.file.name}, line {line:,}", len(keys))
    rows: Iterator[Row] = (
        (line, [_spelled(record.get(key)) for key in keys]) for line, record in _records(text)
    )
    return Grid(text.file.name, "line", [tidy(key) for key in keys], rows)


def _records(text: Text) -> Iterator[tuple[int, dict[str, Any]]]:
    for number, line in enumerate(text.lines(), 1):
        if not line.strip():
            continue
        try:
            value = json.loads(line)
            records = value if isinstance(value, list) else [value]
            if not all(isinstance(record, dict) for record in records):
                raise ValueError("it is a value of another kind")
            flat = [_flat(record) for record in records]
        except (ValueError, RecursionError) as error:
            raise Refusal(
                f"{text.file.name}, line {number:,} is not a JSON object "
                f"({getattr(error, 'msg', error)}): {shown(line.strip())}. JSON Lines has one "
                "whole object on each line, and nothing else."
            ) from None
        for record in flat:
            yield number, record


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    if dict not in map(type, record.values()):
        return record
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat.update({f"{key}.{inner}": cell for inner, cell in _flat(value).items()})
        else:
            flat[key] = value
    return flat


def _spelled(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):  # JSON can hold half of a surrogate pair, and UTF-8 cannot
        return value if value.isascii() else value.encode(errors="backslashreplace").decode()
    return json.dumps(value) if isinstance(value, list) else stored(value)
