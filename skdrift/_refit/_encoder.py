"""Any table as numbers, for corrections, distances and the default base model."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from .._table import Column, Kind, Table, read_table

_MAX_LEVELS = 50  # of one column; rarer levels share the row of zeros


@dataclass(frozen=True)
class Term:
    """One numeric column: a value, whether it is missing, or whether it is some level."""

    column: Hashable
    kind: Kind
    fill: float | None = None  # stands in for a missing value; None asks whether it is missing
    level: str | None = None
    unit: float = 1.0

    def of(self, column: Column) -> np.ndarray:
        if self.level is not None:
            return column.codes_in((self.level,)) == 0
        if self.fill is None:
            return column.missing
        values = column.as_kind(self.kind).values
        return np.where(np.isfinite(values), values - self.fill, 0.0) / self.unit


def learn_terms(table: Table) -> list[Term]:
    """The terms of every column that varies."""
    return [term for name in table.names for term in _terms_of(table.column(name))]


def encode(terms: Sequence[Term], table: Table) -> np.ndarray:
    matrix = np.empty((len(table), len(terms)), order="F")
    column = None
    for j, term in enumerate(terms):
        if column is None or terms[j - 1].column != term.column:
            column = table.column(term.column)
        matrix[:, j] = term.of(column)
    return matrix


def _terms_of(column: Column) -> list[Term]:
    name, kind, missing = column.name, column.kind, column.missing
    terms = [Term(name, kind)] if 0 < missing.sum() < len(missing) else []
    if kind == "category":
        counts = np.bincount(column.values[~missing], minlength=len(column.levels))
        common = np.argsort(-counts, kind="stable")[:_MAX_LEVELS]
        levels = [column.levels[code] for code in common if 1 < counts[code] < len(missing)]
        return terms + [Term(name, kind, level=level) for level in levels]
    values = column.values[np.isfinite(column.values)]
    if len(values) and values.min() < values.max():
        # Numbers keep the user's units. Times are held in seconds, which the user never chose.
        unit = float(values.std()) if kind in ("datetime", "duration", "time") else 1.0
        terms.append(Term(name, kind, fill=float(np.median(values)), unit=unit))
    return terms


class TableEncoder(TransformerMixin, BaseEstimator):
    """The first step of the default base model: levels one-hot, and missing values filled."""

    def fit(self, X: Any, y: Any = None) -> TableEncoder:
        self.terms_ = learn_terms(read_table(X))
        return self

    def transform(self, X: Any) -> np.ndarray:
        table = read_table(X)
        return encode(self.terms_, table) if self.terms_ else np.zeros((len(table), 1))
