"""Any table as numbers, for corrections, distances and the default base model."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from .._table import Column, Table, read_table
from .._table._encoding import Axis, commonest, learn_axis


@dataclass(frozen=True)
class Term:
    """One coordinate of a column: its value, whether it is missing, or whether it is some level."""

    axis: Axis
    position: int  # among the axis's coordinates
    centre: float = 0.0

    @property
    def column(self) -> Hashable:
        return self.axis.column


def learn_terms(table: Table) -> list[Term]:
    """The terms of every column that varies."""
    return [term for name in table.names for term in _terms_of(table.column(name))]


def encode(terms: Sequence[Term], table: Table) -> np.ndarray:
    matrix = np.empty((len(table), len(terms)), order="F")
    for j, term in enumerate(terms):
        if not j or terms[j - 1].column != term.column:
            coordinates = term.axis.coordinates(table.column(term.column))
        matrix[:, j] = coordinates[term.position] - term.centre
    return matrix


def _terms_of(column: Column) -> list[Term]:
    # Numbers keep the user's units. Times are held in seconds, which the user never chose.
    axis = learn_axis(column, scale=column.kind in ("datetime", "duration", "time"))
    varies = axis.low < axis.high
    axis = replace(axis, low=axis.fill, high=axis.fill)  # an infinite value supports no slope
    terms = [Term(axis, axis.width - 1)] if axis.missing and not column.missing.all() else []
    if column.kind != "category":
        return [*terms, Term(axis, 0, axis.fill / axis.scale)] if varies else terms
    codes = column.codes_in(axis.levels)
    return terms + [Term(axis, k) for k in commonest(codes, axis.width) if (codes != k).any()]


class TableEncoder(TransformerMixin, BaseEstimator):
    """The first step of the default base model: levels one-hot, and missing values filled."""

    def fit(self, X: Any, y: Any = None) -> TableEncoder:
        self.terms_ = learn_terms(read_table(X))
        return self

    def transform(self, X: Any) -> np.ndarray:
        table = read_table(X)
        return encode(self.terms_, table) if self.terms_ else np.zeros((len(table), 1))
