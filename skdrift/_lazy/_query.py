"""What is asked of a table that stays in its engine: some of its rows, or sums by group.

A query is one pass over the rows. It is written in narwhals expressions, on a few readings of the
columns that mean the same in every engine: as in ``Column``, a date is seconds since 1970, a level
is known by its label, and NaN is missing.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from .._table import Kind
from ..regions._region import Region

Expressions = Mapping[str, nw.Expr]
OWN = "__skdrift_"  # starts the name of each column that a query adds


class ModelOutput(NamedTuple):
    """Stands for a column of the model's output, where a column's name is expected."""

    position: int


class Drawn(NamedTuple):
    """Some rows as a frame in memory, in the table's order, and what was computed for each."""

    frame: Any
    values: dict[str, np.ndarray]


class Log(ABC):
    """A table of ``n_rows`` rows, whose labels are in the column ``target``."""

    n_rows: int
    names: tuple[Hashable, ...]  # of the other columns
    target: Hashable
    runs_python: bool  # whether the user's own code can be called on its rows

    @abstractmethod
    def query(self, predictor: Any = None) -> Query:
        """A new pass. The ``predictor`` gives the columns that ``ModelOutput`` stands for."""

    def without_unusable(self, names: Sequence[Hashable]) -> Log:
        """The table less its rows in which one of these columns is missing or infinite."""
        raise NotImplementedError


class Query(ABC):
    """Builds expressions, and is then run once, by ``draw`` or by ``sums``."""

    def __init__(self) -> None:
        self.steps: list[dict[str, nw.Expr]] = []

    def define(self, expression: nw.Expr) -> nw.Expr:
        """The same as a column, so that it is computed once however often it is used."""
        name = f"{OWN}step_{len(self.steps)}"
        self.steps.append({name: expression})
        return nw.col(name)

    @abstractmethod
    def position(self) -> nw.Expr:
        """The row's number, from 0."""

    @abstractmethod
    def number(self, name: Hashable, kind: Kind = "number") -> nw.Expr:
        """The column as floats. A missing value is null or NaN: see ``at_most``."""

    @abstractmethod
    def among(self, name: Hashable, levels: Sequence[str]) -> nw.Expr:
        """Whether the value is one of these. Never null."""

    @abstractmethod
    def missing(self, name: Hashable) -> nw.Expr:
        """Whether there is no value."""

    @abstractmethod
    def unusable(self, name: Hashable) -> nw.Expr:
        """Whether the value is missing or infinite."""

    @abstractmethod
    def same(self, first: Hashable, second: Hashable) -> nw.Expr:
        """Whether two columns hold the same class."""

    @abstractmethod
    def hashed(self, name: Hashable) -> nw.Expr:
        """A whole number below 2^31: the same for equal values, and else as if random."""

    @abstractmethod
    def raw(self, name: Hashable) -> nw.Expr:
        """The column in its own type, to group by."""

    @abstractmethod
    def call(self, region: Region) -> nw.Expr:
        """Whether a row is in a region that only its own code can tell."""

    @abstractmethod
    def draw(self, where: nw.Expr, values: Expressions) -> Drawn:
        """The rows where this is true."""

    @abstractmethod
    def sums(self, keys: Expressions, values: Expressions) -> nw.DataFrame:
        """A row for each combination of the keys, with the sum of each value."""


def at_most(number: nw.Expr, bound: float) -> nw.Expr:
    """False for a missing value. Engines differ over ``NaN > x``, and agree on ``NaN <= x``."""
    return (number <= bound).fill_null(False)


def is_finite(number: nw.Expr) -> nw.Expr:
    return at_most(number.abs(), float(np.finfo(float).max))


def indicator(condition: nw.Expr) -> nw.Expr:
    return condition.cast(nw.Float64)


def with_steps(frame: Any, steps: Sequence[Expressions]) -> Any:
    for step in steps:
        frame = frame.with_columns(**step)
    return frame


def sum_by(frame: Any, keys: Sequence[str], values: Sequence[str]) -> Any:
    sums = [nw.col(name).sum() for name in values]
    return frame.group_by(*keys).agg(sums) if keys else frame.select(sums)


def numbers_in(frame: nw.DataFrame, name: str) -> np.ndarray:
    return np.asarray(frame[name].cast(nw.Float64).to_numpy(), dtype=float)
