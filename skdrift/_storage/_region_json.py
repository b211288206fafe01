"""Regions in the JSON format. Each key is spelled out, so renaming a field changes no file."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._formatting import visible
from .._table import Table
from .._table._encoding import Axis
from ..regions._balls._region import Ball
from ..regions._balls._space import Space
from ..regions._region import Everything, Region
from ..regions._rules._region import Interval, Levels, Rule
from ._fields import Field, write_number

_ORDERED_KINDS = ("number", "boolean", "datetime", "duration", "time")
_METRICS = ("euclidean", "haversine", "cosine")


@dataclass(frozen=True, repr=False)
class DescribedRegion(Region):
    """What is left of a region that JSON cannot hold."""

    description: str

    def _mask(self, table: Table) -> np.ndarray:
        raise ValueError(
            f"The region {self.description!r} was stored as a description only, so it cannot "
            "select rows. JSON does not hold your own code (a callable, a clusterer or a "
            "transformer), nor a column name that is not text or a number. Scan again, or keep "
            "the original result with pickle."
        )

    def __str__(self) -> str:
        return visible(self.description)


class UnstorableError(Exception):
    pass


def write_region(region: Region) -> dict[str, Any]:
    """A region as JSON values, or just its description if they cannot define it."""
    described = {"type": "description", "description": _description(region)}
    try:
        if type(region) is Everything:
            return {**described, "type": "everything"}
        if type(region) is Rule:
            conditions = [_write_condition(condition) for condition in region.conditions]
            return {**described, "type": "rule", "conditions": conditions}
        if type(region) is Ball and region.space.transformer is None:
            return {**described, "type": "ball", **_write_ball(region)}
    except UnstorableError:
        pass
    return described


def read_region(field: Field) -> Region:
    """The region that ``write_region`` wrote."""
    description = field["description"].text()
    match field["type"].choice(("everything", "rule", "ball", "description")):
        case "everything":
            return Everything()
        case "rule":
            return Rule(tuple(map(_read_condition, field["conditions"].items())))
        case "ball":
            return _read_ball(field, description)
    return DescribedRegion(description)


def _description(region: Region) -> str:
    """As it was made, where ``str`` would add escapes, so that the region comes back equal."""
    return region.description if isinstance(region, Ball | DescribedRegion) else str(region)


def write_column(name: Any) -> Any:
    if isinstance(name, tuple):
        return [write_column(part) for part in name]
    if isinstance(name, np.number | np.bool_) and not isinstance(name, np.timedelta64):
        name = name.item()
    if name is None or isinstance(name, str | int):
        return name
    if isinstance(name, float) and math.isfinite(name):
        return name
    raise UnstorableError


def read_column(field: Field) -> Hashable:
    if isinstance(field.value, list):
        return tuple(map(read_column, field.items()))
    if isinstance(field.value, dict):
        field.refuse("a column's name or position")
    return field.finite() if isinstance(field.value, float) else field.value


def _write_condition(condition: Interval | Levels) -> dict[str, Any]:
    shared = {"column": write_column(condition.column), "missing": bool(condition.missing)}
    if isinstance(condition, Levels):
        levels = {"levels": list(condition.levels), "negate": bool(condition.negate)}
        order = {"order": list(condition.order)} if condition.order else {}
        return {"type": "levels", **shared, **levels, **order}
    bounds = {"above": write_number(condition.low), "at_most": write_number(condition.high)}
    periods = {"above_period": condition.low_name, "at_most_period": condition.high_name}
    named = {key: name for key, name in periods.items() if name}
    return {"type": "interval", **shared, "kind": condition.kind, **bounds, **named}


def _read_condition(field: Field) -> Interval | Levels:
    column, missing = read_column(field["column"]), field["missing"].flag()
    if field["type"].choice(("interval", "levels")) == "levels":
        levels, negate = field["levels"].texts(), field["negate"].flag()
        order = field["order"].texts() if "order" in field.value else ()
        start = order.index(levels[0]) if levels and levels[0] in order else 0
        is_run = levels and levels == order[start : start + len(levels)]
        if order and (negate or not is_run or len(set(order)) < len(order)):
            field["order"].refuse("distinct levels, of which the condition's own are a run")
        return Levels(column, levels, missing, negate, order)
    kind = field["kind"].choice(_ORDERED_KINDS)
    low, high = (_read_bound(field[key], kind) for key in ("above", "at_most"))
    if low is not None and high is not None and low > high:
        field["at_most"].refuse(f"at least {low:g}")
    keys = ("above_period", "at_most_period")
    names = (field[key].text() if key in field.value else None for key in keys)
    return Interval(column, kind, low, high, missing, *names)


def _read_bound(field: Field, kind: str) -> float | None:
    if field.is_null:
        return None
    if kind == "time":
        return field.finite(0, 86400)
    # A date is kept in microseconds, in 64 bits.
    return field.finite(-9.2e12, 9.2e12) if kind == "datetime" else field.number()


def _write_ball(ball: Ball) -> dict[str, Any]:
    space = ball.space
    return {
        "metric": space.metric,
        "radius": write_number(ball.radius),
        "centre": [float(value) for value in ball.centre],
        "columns": [write_column(name) for name in space.columns],
        "axes": [_write_axis(axis) for axis in space.axes],
        "scales": [float(value) for value in space.scales],
    }


def _read_ball(field: Field, description: str) -> Ball:
    metric = field["metric"].choice(_METRICS)
    columns = tuple(map(read_column, field["columns"].items(2 if metric == "haversine" else None)))
    axes = tuple(map(_read_axis, field["axes"].items()))
    scales = field["scales"].items(len(columns)) if field["scales"].items() else []
    if metric == "haversine":
        n_dimensions = 3
    else:
        n_dimensions = sum(axis.width for axis in axes) if axes else len(columns)
    centre = tuple(item.finite() for item in field["centre"].items(n_dimensions))
    radius = field["radius"].number()
    if not radius >= 0:
        field["radius"].refuse("a number, 0 or more")
    space = Space(metric, columns, axes, tuple(map(_read_scale, scales)))
    return Ball(space, centre, radius, description)


def _write_axis(axis: Axis) -> dict[str, Any]:
    shared = {
        "column": write_column(axis.column),
        "kind": axis.kind,
        "missing": bool(axis.missing),
    }
    if axis.kind == "category":
        return {**shared, "levels": list(axis.levels)}
    numbers = {"scale": axis.scale, "fill": axis.fill, "low": axis.low, "high": axis.high}
    return {**shared, **{key: float(value) for key, value in numbers.items()}}


def _read_axis(field: Field) -> Axis:
    column, missing = read_column(field["column"]), field["missing"].flag()
    kind = field["kind"].choice((*_ORDERED_KINDS, "category"))
    if kind == "category":
        return Axis(column, kind, levels=field["levels"].texts(), missing=missing)
    fill, low, high = (field[key].finite() for key in ("fill", "low", "high"))
    return Axis(column, kind, _read_scale(field["scale"]), fill, low, high, missing=missing)


def _read_scale(field: Field) -> float:
    if field.finite() <= 0:
        field.refuse("a positive number")
    return field.finite()
