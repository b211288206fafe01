"""A model's output for some rows, whether it was just computed or was logged."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .._table import Column, Table, label_of, listed, read_target
from .._user_model import call_model, without_columns

PREDICTION = "model_prediction"
PROBABILITY = "model_probability_"
ROUNDING = 0.02  # logged probabilities are often kept to two decimals

OutputKind = Literal["number", "label", "probability"]


@dataclass(frozen=True, eq=False)
class Output:
    """Numbers (one column for each target), labels (one column), or a column for each class."""

    kind: OutputKind
    columns: list[Column]
    classes: tuple[Any, ...] = ()
    decisions: np.ndarray | None = None  # positions in classes, if not always the likeliest's

    @property
    def missing(self) -> np.ndarray:
        bad = np.zeros(len(self.columns[0].values), dtype=bool)
        for column in self.columns:
            bad |= column.missing if column.kind == "category" else ~np.isfinite(column.values)
        return bad

    def array(self) -> np.ndarray:
        """As a model would have returned it."""
        arrays = [values_of(column) for column in self.columns]
        return arrays[0] if len(arrays) == 1 else np.column_stack(arrays)

    def take(self, rows: np.ndarray) -> Output:
        decisions = None if self.decisions is None else self.decisions[rows]
        return Output(self.kind, [c.take(rows) for c in self.columns], self.classes, decisions)


@dataclass(frozen=True, eq=False)
class Predictor:
    """Where the output comes from: a model's method, or columns of ``X``."""

    kind: OutputKind
    classes: tuple[Any, ...] = ()
    model: Any = None
    logged: tuple[Hashable, ...] = ()
    width: int = 1  # of a model's output
    hidden: tuple[Hashable, ...] = ()  # columns of X that the model is not given
    decides: bool = False  # the model has a threshold of its own, so its predict is asked too

    def __call__(self, X: Any, table: Table) -> Output:
        if self.model is None:
            return self.interpret([table.column(name) for name in self.logged])
        output = self.interpret(predict(self.model, without_columns(X, self.hidden), len(table)))
        return self.with_decisions(output, X) if self.decides else output

    def with_decisions(self, output: Output, X: Any) -> Output:
        """The probabilities with the model's own classes, where those are not the likeliest."""
        n_rows = len(output.columns[0].values)
        answer = call_model(self.model, "predict", without_columns(X, self.hidden))
        decisions = class_positions(read_target(answer, n_rows)[0], self.classes)
        probabilities = output.array()
        is_plain = probabilities[np.arange(n_rows), decisions] >= probabilities.max(axis=1)
        if not self.decides and (is_plain.all() or (decisions < 0).any()):
            return output
        return replace(output, decisions=decisions)

    def interpret(self, columns: list[Column]) -> Output:
        if self.kind == "label":
            return Output("label", columns, self.classes)
        columns = [_as_numbers(column) for column in columns]
        if self.kind == "probability":
            if len(columns) == 1 and len(self.classes) == 2:
                columns = [Column("rest", "number", 1 - columns[0].values), *columns]
            _check_probabilities(columns, self.classes)
        return Output(self.kind, columns, self.classes)


def predict(model: Any, X: Any, n_rows: int) -> list[Column]:
    """The columns of the model's richest output."""
    method = "predict_proba" if hasattr(model, "predict_proba") else "predict"
    answer = call_model(model, method, X)
    if method == "predict_proba" and isinstance(answer, list) and np.ndim(answer[0]) == 2:
        answer = call_model(model, "predict", X)  # one matrix for each of several targets
    try:
        return read_target(answer, n_rows)
    except ValueError as error:
        raise ValueError(
            f"The model's {method} returned a {type(answer).__name__} of shape "
            f"{getattr(answer, 'shape', 'unknown')} for {n_rows:,} rows. It must return one "
            "prediction for each row of X."
        ) from error


def values_of(column: Column) -> np.ndarray:
    """A column with nothing missing, as plain values."""
    if column.kind == "category":
        return np.array(column.levels, dtype=object)[column.values]
    return column.values.astype(bool) if column.kind == "boolean" else column.values


def class_key(value: Any) -> str:
    """What identifies a class: 1, 1.0, "1" and True are the same one."""
    label = label_of(value)
    return {"True": "1", "False": "0"}.get(label, label)


def class_positions(column: Column, classes: Sequence[Any]) -> np.ndarray:
    """For each row the position of its class in ``classes``, or -1."""
    column = column.as_category(like=[label_of(value) for value in classes])
    position = {class_key(value): j for j, value in enumerate(classes)}
    lookup = [position.get(class_key(level), -1) for level in column.levels]
    return np.array([*lookup, -1], dtype=np.intp)[column.values]


def distinct(column: Column) -> tuple[Any, ...]:
    """The values in a column, in scikit-learn's order of classes."""
    values = np.unique(column.values[~column.missing])
    return tuple(values_of(Column(column.name, column.kind, values, column.levels)).tolist())


def are_probabilities(columns: Sequence[Column]) -> bool:
    if any(column.kind == "category" or _leaves_unit_range(column) for column in columns):
        return False
    gap = np.abs(sum(column.values for column in columns) - 1)
    return not (gap > ROUNDING * max(1, len(columns) / 4)).any() and not np.isnan(gap).all()


def _leaves_unit_range(column: Column) -> bool:
    return bool(((column.values < -1e-6) | (column.values > 1 + 1e-6)).any())


def _check_probabilities(columns: list[Column], classes: Sequence[Any]) -> None:
    if len(columns) != len(classes):
        raise ValueError(
            f"There are {len(columns)} columns of probabilities for the {len(classes)} classes "
            f"{listed(classes)}. Set classes to one class for each column, in their order."
        )
    if not are_probabilities(columns) and not all(column.missing.all() for column in columns):
        raise ValueError(
            f"The columns {listed([column.name for column in columns])} should be class "
            "probabilities, but are not between 0 and 1 with a sum of 1 in each row. Give one "
            "column for every class, and put no scaler between the model's output and this step."
        )


def _as_numbers(column: Column) -> Column:
    try:
        return column.as_kind("number") if column.kind == "category" else column
    except ValueError as error:
        raise ValueError(
            f"The predictions should be numbers, but hold text such as {listed(column.levels, 3)}. "
            "Give them the same form in the calibration set and in the batch."
        ) from error
