"""From the ``regions`` parameter to a family."""

from __future__ import annotations

from typing import Any

from .._parameters import is_choice, refuse
from .._table import Table
from ._balls._family import Balls
from ._balls._space import EMBEDDING_WIDTH, is_embedding
from ._listed import Listed
from ._region import Region
from ._rules._family import Rules
from ._search import Family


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
    wide = len(table.names) >= EMBEDDING_WIDTH
    if table.is_sparse or is_embedding(table, table.names):
        # The columns of an embedding already share a scale, and their spreads carry meaning.
        return Balls(scale=not wide)
    return Rules()
