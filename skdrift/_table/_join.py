"""One column out of several tables, which may disagree about its type."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._warn import warn
from ._column import Column, Kind, category, parse
from ._order import merge_orders

_FEW_LEVELS = 32  # so few decimals may be versions or sizes, and work as categories anyway
_DECIMAL = re.compile(r"\s*[-+]?(0|[1-9]\d*)?\.\d+(e[-+]?\d+)?\s*", re.IGNORECASE)
_PADDED = re.compile(r"0\d+")


def join_columns(columns: Sequence[Column]) -> Column:
    """Stack columns end to end, read as one kind."""
    if len(columns) == 1:
        return columns[0]
    kind = _common_kind(columns)
    if kind == "category":
        joined = _join_levels(columns)
        order = merge_orders(column.order for column in columns)
        return replace(joined, order=order if order and set(order) >= set(joined.levels) else ())
    parts = [column.as_kind(kind) for column in columns]
    return Column(
        columns[0].name,
        kind if all(part.kind == kind for part in parts) else "number",
        np.concatenate([part.values for part in parts]),
        spelling=tuple(text for part in parts for text in part.spelling),
        periods=_join_periods(parts),
    )


def read_measurements(column: Column) -> Column:
    """Text that spells many decimals, as numbers. As categories they could form no region.

    Whole numbers stay as they are, since text is how a user says that they are codes.
    """
    if not column.is_text or len(column.levels) <= _FEW_LEVELS:
        return column
    sample = column.levels[:: len(column.levels) // 200 + 1]
    if sum(bool(_DECIMAL.fullmatch(text)) for text in sample) < 0.45 * len(sample):
        return column
    stray = next((text for text in column.levels if parse(text, "number") is None), None)
    if stray is None:
        return column.as_kind("number")
    warn(
        f"Column {column.name!r} looks like measurements but holds text such as {stray!r}, so each "
        "value is a category of its own. Replace that text with NaN; or if these are codes, give "
        "the column a categorical type."
    )
    return column


def _common_kind(columns: Sequence[Column]) -> Kind:
    """That of the first column with any value, unless it is only text for the others' kind."""
    if all(column.kind == columns[0].kind for column in columns):
        return columns[0].kind
    filled = [column for column in columns if not column.missing.all()] or columns
    if any(c.periods for c in filled) and any(c.kind == "category" for c in filled):
        return "category"  # text such as "2024Q1" is matched to the periods' names
    kind: Kind = next((column.kind for column in filled if not column.is_text), "category")
    if filled[0].is_text and kind != "category":
        for text in filled[0].levels:
            if parse(text, kind) is None or _PADDED.fullmatch(text):
                return "category"
    return kind


def _join_periods(columns: Sequence[Column]) -> dict[float, str]:
    """The periods' names, unless some rows are plain dates or periods of another length."""
    periods = {start: text for column in columns for start, text in column.periods.items()}
    agree = periods and all(
        column.periods.items() <= periods.items() if column.periods else column.missing.all()
        for column in columns
    )
    return periods if agree else {}


def _join_levels(columns: Sequence[Column]) -> Column:
    given = [column for column in columns if column.kind == "category"]
    like = max((column.levels for column in given), key=len)
    parts = [column.as_category(like=like) for column in columns]
    is_text = all(column.is_text for column in given)
    if all(part.levels == like for part in parts):
        values = np.concatenate([part.values for part in parts])
        return replace(parts[0], values=values, is_text=is_text)
    labels: list[str] = []
    codes = []
    for part in parts:
        codes.append(np.where(part.missing, -1, part.values + len(labels)))
        labels.extend(part.levels)
    return category(columns[0].name, np.concatenate(codes), labels, is_text)
