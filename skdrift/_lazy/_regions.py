"""Regions as expressions."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import reduce
from operator import add

import narwhals.stable.v2 as nw
import numpy as np

from .._table._encoding import Axis
from ..regions._balls._region import Ball
from ..regions._balls._space import Space
from ..regions._region import Everything, Region, UserRegion, as_regions
from ..regions._rules._region import Interval, Levels, Rule
from ..regions._search import Family
from ..regions._union import Union
from ._query import Log, Query, at_most, indicator

BITS = 50  # regions to a key: a float holds that many bits, and every engine has floats


def inside(query: Query, region: Region) -> nw.Expr:
    """What ``region.contains`` gives in memory."""
    if isinstance(region, Ball) and (region.space.axes or region.space.metric == "haversine"):
        return _in_ball(query, region)
    if isinstance(region, Union):
        return nw.any_horizontal((inside(query, part) for part in region.parts), ignore_nulls=False)
    if not isinstance(region, Rule | Everything):
        return query.call(region)
    each = [_holds(query, condition) for condition in getattr(region, "conditions", ())]
    return nw.all_horizontal(each, ignore_nulls=False) if each else query.position() >= 0


def columns_of(regions: Sequence[Region]) -> set[Hashable] | None:
    """Those that the regions read; None if that cannot be told."""
    names: set[Hashable] = set()
    for part in (part for region in regions for part in getattr(region, "parts", [region])):
        if isinstance(part, Ball):
            names.update(part.space.columns)
        elif isinstance(part, Rule | Everything):
            names.update(condition.column for condition in getattr(part, "conditions", ()))
        else:
            return None
    return names


def check_regions(logs: Sequence[Log], regions: Sequence[Region]) -> None:
    """Refuse now what would otherwise fail only on the day on which it is flagged."""
    for query in (log.query() for log in logs):
        for region in regions:
            inside(query, region)


def check_family(logs: Sequence[Log], family: Family) -> None:
    """Likewise for the regions that a search may find."""
    source = getattr(family, "source", ())
    if hasattr(source, "candidates") or getattr(family, "transformer", None) is not None:
        check_regions(logs, [UserRegion(None, f"of {type(source or family).__name__}")])
    else:
        check_regions(logs, as_regions(source))


def membership(query: Query, regions: Sequence[Region]) -> list[nw.Expr]:
    """Keys whose bits say which regions hold the row. The rows that share them all are a cell."""
    return [
        nw.sum_horizontal(
            inside(query, region).cast(nw.Int64) * 2**bit
            for bit, region in enumerate(regions[start : start + BITS])
        )
        for start in range(0, len(regions), BITS)
    ]


def cells_of(keys: np.ndarray, n_regions: int) -> tuple[np.ndarray, np.ndarray]:
    """From entries x keys, the cells in each region (regions x cells), and the entries' cells."""
    cells, cell = np.unique(keys.astype(np.int64), axis=0, return_inverse=True)
    region = np.arange(n_regions)
    return (cells.T[region // BITS] >> (region % BITS)[:, None]) & 1 == 1, cell.ravel()


def _holds(query: Query, condition: Interval | Levels) -> nw.Expr:
    name = condition.column
    if isinstance(condition, Interval):
        value = query.number(name, condition.kind)
        holds = at_most(value, np.inf if condition.high is None else float(condition.high))
        if condition.low is not None:
            holds &= ~at_most(value, float(condition.low))
        return holds | ~at_most(value, np.inf) if condition.missing else holds
    holds = query.among(name, condition.levels)
    if condition.missing:
        holds |= query.missing(name)
    return ~holds if condition.negate else holds


def _in_ball(query: Query, ball: Ball) -> nw.Expr:
    space = ball.space
    point = [query.define(coordinate) for coordinate in _coordinates(query, space)]
    if space.metric == "cosine":
        length = query.define(nw.sum_horizontal(x * x for x in point).sqrt().clip(1e-300))
        point = [x / length for x in point]
    squares = [(x - float(c)) * (x - float(c)) for x, c in zip(point, ball.centre, strict=True)]
    # Not a horizontal sum, which would skip a missing coordinate.
    return at_most(reduce(add, squares), space.to_distance(ball.radius) ** 2)


def _coordinates(query: Query, space: Space) -> Iterator[nw.Expr]:
    if space.metric == "haversine":
        latitude, longitude = (query.number(name) * (math.pi / 180) for name in space.columns)
        yield from (latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin())
        yield latitude.sin()
        return
    for axis in space.axes:
        if axis.kind == "category":
            yield from (indicator(query.among(axis.column, [level])) for level in axis.levels)
        else:
            yield _filled(query.number(axis.column, axis.kind), axis) / axis.scale
        if axis.missing:
            yield indicator(query.missing(axis.column))


def _filled(value: nw.Expr, axis: Axis) -> nw.Expr:
    largest = float(np.finfo(float).max)
    value_or_low = nw.when(at_most(value, -largest)).then(nw.lit(axis.low)).otherwise(value)
    high_or_fill = nw.when(at_most(value, np.inf)).then(nw.lit(axis.high)).otherwise(axis.fill)
    return nw.when(at_most(value, largest)).then(value_or_low).otherwise(high_or_fill)
