"""From the ``regions`` parameter to a family."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._parameters import is_choice, refuse
from .._table import Table
from ._balls._family import Balls
from ._listed import Listed
from ._region import Region
from ._rules._family import Rules
from ._search import Family

# Narrower tables of numbered columns are often plain features, on which rules read better.
_EMBEDDING_WIDTH = 64


def check_regions(regions: Any) -> None:
    """Refuse a ``regions`` parameter that is wrong whatever the table."""
    if not is_choice(regions, "auto"):
        _stated(regions)._check()


def as_family(regions: Any, table: Table) -> Family:
    """The family that ``regions`` stands for; an error if it does not suit the table."""
    family = _automatic(table) if is_choice(regions, "auto") else _stated(regions)
    family._check()
    family._columns(table)
    return family


def _stated(regions: Any) -> Family:
    if isinstance(regions, Family):
        return regions
    if is_choice(regions, "rules", "balls"):
        return Rules() if regions == "rules" else Balls()
    if not isinstance(regions, type):
        if isinstance(regions, list | tuple) or hasattr(regions, "candidates"):
            return Listed(regions)
        if isinstance(regions, Region) or callable(regions):
            return Listed([regions])
    refuse(
        "regions",
        regions,
        "'auto', 'rules', 'balls', a family such as Rules(), Balls() or Segments('column'), or a "
        "list of regions or callables",
    )


def _automatic(table: Table) -> Family:
    wide = len(table.names) >= _EMBEDDING_WIDTH
    if table.is_sparse or (wide and _is_embedding(table)):
        # The columns of an embedding already share a scale, and their spreads carry meaning.
        return Balls(scale=not wide)
    return Rules()


def _is_embedding(table: Table) -> bool:
    """Whether the columns are continuous numbers whose names differ only by a counter."""
    if len({re.sub(r"\d+", "", str(name)) for name in table.names}) > 1:
        return False
    for name in table.names[:: max(1, len(table.names) // 16)]:
        column = table.column(name)
        values = column.values[:1000]
        if column.kind != "number" or np.isnan(values).any() or (values == values.round()).all():
            return False
    return True
