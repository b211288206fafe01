"""Columns of ``X`` that are not plain inputs: the time, and logged predictions."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._score._infer_output import describe_logged
from .._score._output import are_probabilities, class_key, class_positions, distinct, values_of
from .._table import Column, Table, listed, read_table
from .._user_model import own_columns, takes_column


@dataclass(frozen=True)
class LoggedPredictions:
    """Stands in for the model that wrote them. It is given their columns, and returns them."""

    columns: tuple[Hashable, ...]
    are_labels: bool
    order: tuple[int, ...]  # of the columns, such that their classes are sorted

    def predict(self, X: Any) -> np.ndarray:
        table = read_table(X)
        columns = [table.column(table.names[j]) for j in self.order]
        if n_missing := np.any([column.missing for column in columns], axis=0).sum():
            raise ValueError(
                f"The logged predictions in {listed(self.columns)} are missing in {n_missing:,} "
                "rows. Fill them in, or leave those rows out."
            )
        if self.are_labels:
            return np.array(values_of(columns[0]).tolist())
        values = np.column_stack([column.as_kind("number").values for column in columns])
        return values[:, 0] if len(columns) == 1 else values


def read_logged(
    table: Table, names: tuple[Hashable, ...], y: Column, classifier: bool
) -> LoggedPredictions:
    columns, classes = [table.column(name) for name in names], distinct(y)
    order = tuple(range(len(names)))
    if len(names) > 1 and not (classifier and are_probabilities(columns)):
        raise ValueError(
            f"prediction names {len(names)} columns: {listed(names)}. Name one column, or for "
            "LocalRefitClassifier one for each class, with probabilities that sum to 1."
        )
    if not classifier:
        try:
            columns[0].as_kind("number")
        except ValueError:
            raise ValueError(
                f"The logged predictions in {names[0]!r} are not numbers. Convert them, or use "
                "LocalRefitClassifier if they are classes."
            ) from None
    elif len(names) == len(classes) > 1:
        try:
            found = describe_logged(table, names, [y], None, guess=False).classes
        except ValueError:
            _ask_for_order(names, classes)
        order = tuple(list(map(class_key, found)).index(class_key(value)) for value in classes)
    elif len(names) == 1 and len(classes) == 2 and y.kind == "category":
        # Of "churn" and "stay", the logged probability is seldom that of the second.
        first, values = class_positions(y, classes) == 0, columns[0].values
        if columns[0].kind == "number" and np.nanmean(values[first]) > np.nanmean(values[~first]):
            _ask_for_order(names, classes)
    return LoggedPredictions(names, classifier and columns[0].kind != "number", order)


def _ask_for_order(names: Sequence[Hashable], classes: Sequence[Any]) -> None:
    raise ValueError(
        f"The probabilities in {listed(names)} do not seem to be in the order of the classes "
        f"{listed(classes)}. Give a column for each class in that order, or for two classes the "
        "probability of the second, or pass y as True where the logged class occurred."
    ) from None


def model_columns(frozen: Any, table: Table, timed: Sequence[Hashable]) -> tuple[Hashable, ...]:
    """The base model's columns. The time is among them only if a frozen model was trained on it."""
    hidden = [name for name in timed if frozen is None or not takes_column(frozen, table, name)]
    names = table.drop(hidden).names
    if not names:
        raise ValueError(f"X has no column but the time, {listed(timed)}. Add the model's inputs.")
    if frozen is None or not table.is_frame:
        return names
    return read_table(own_columns(frozen, table.native(names))).names


def with_placeholder(X: Any, position: int | None, width: int) -> Any:
    """An array that lacks the time column gets one back, so that the others keep their places."""
    if position is None or not (sparse.issparse(X) or isinstance(X, np.ndarray | list | tuple)):
        return X
    array: Any = (
        X
        if sparse.issparse(X)
        else np.asarray(X, dtype=None if isinstance(X, np.ndarray) else object)
    )
    if array.shape[1:] != (width - 1,):
        return X
    if sparse.issparse(array):
        array, gap = array.tocsr(), sparse.csr_array((array.shape[0], 1))
        return sparse.hstack([array[:, :position], gap, array[:, position:]], format="csr")
    array = np.insert(array, position, 0, axis=1)
    return array if isinstance(X, np.ndarray) else array.tolist()
