"""Metrics, suspects and the decomposition in JSON. Earlier files of version 1 have none."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Any

from .._findings import Decomposition, Metric, Metrics, Shares, Suspect, shares
from .._stats.histogram import Histogram
from ._fields import Field, write_number
from ._region_json import UnstorableError, read_column, write_column

_OF_A_METRIC = ("before", "after", "change", "low", "high")
_PARTS = ("same_inputs", "mix", "unseen")


def write_metric(metric: Metric | None) -> dict[str, Any] | None:
    if metric is None:
        return None
    return {key: write_number(getattr(metric, key)) for key in _OF_A_METRIC}


def read_metric(field: Field) -> Metric:
    return Metric(*(field[key].number() for key in _OF_A_METRIC))


def write_metrics(metrics: Metrics) -> dict[str, Any]:
    return {name: write_metric(metric) for name, metric in metrics.items()}


def read_metrics(field: Field) -> Metrics:
    return Metrics({name: read_metric(item) for name, item in field.entries().items()})


def write_suspects(suspects: Iterable[Suspect]) -> list[dict[str, Any]]:
    return [
        {
            "column": _write_name(suspect.column),
            "change": suspect.change,
            "error_share": write_number(suspect.error_share),
            "pvalue": write_number(suspect.pvalue),
            "shares": (values := shares(suspect)) and dict(vars(values)),
        }
        for suspect in suspects
    ]


def read_suspects(field: Field) -> tuple[Suspect, ...]:
    return tuple(
        Suspect(
            read_column(item["column"]),
            item["change"].text(),
            item["error_share"].finite(0, 1),
            item["pvalue"].probability(),
            None if (values := item.optional("shares")).is_null else _read_shares(values),
        )
        for item in field.items()
    )


def write_decomposition(parts: Decomposition | None) -> dict[str, Any] | None:
    if parts is None:
        return None
    return {
        **{key: write_number(getattr(parts, key)) for key in _PARTS},
        "columns": [_write_name(name) for name in parts.columns],
        "moves": list(parts.moves),
    }


def read_decomposition(field: Field) -> Decomposition | None:
    if field.is_null:
        return None
    same_inputs, mix, unseen = (field[key].finite() for key in _PARTS)
    columns = tuple(map(read_column, field["columns"].items()))
    return Decomposition(same_inputs, mix, unseen, columns, field["moves"].texts())


def write_histogram(counts: Histogram | None) -> dict[str, Any] | None:
    if counts is None:
        return None
    return {"edges": counts.edges, "before": counts.before, "after": counts.after}


def read_histogram(field: Field) -> Histogram | None:
    if field.is_null:
        return None
    edges = tuple(item.finite() for item in field["edges"].items())
    if len(edges) < 2 or any(left >= right for left, right in pairwise(edges)):
        field["edges"].refuse("two or more rising numbers")
    before, after = (
        tuple(item.count() for item in field[key].items(len(edges) + 1))
        for key in ("before", "after")
    )
    return Histogram(edges, before, after)


def _write_name(name: Hashable) -> Any:
    try:
        return write_column(name)
    except UnstorableError:
        return str(name)


def _read_shares(field: Field) -> Shares:
    labels = field["labels"].texts()
    before, after = (
        tuple(item.finite(0, 1) for item in field[key].items(len(labels)))
        for key in ("before", "after")
    )
    return Shares(labels, before, after)
