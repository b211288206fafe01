"""A refitter's ``y``: one number, or one class, for each row."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.multiclass import check_classification_targets

from .._score._labels import numbers_of, read_labels
from .._score._output import class_positions, values_of
from .._table import Column, listed
from .._user_model import call_model
from .._warn import warn
from ..exceptions import LabelWarning


def read_y(y: Any, n_rows: int, owner: str) -> Column:
    columns = read_labels(y, n_rows, "exact", owner)
    if len(columns) > 1:
        raise ValueError(
            f"{owner} repairs one target, and y has {len(columns)} columns. Fit one for each "
            "column, as MultiOutputRegressor and MultiOutputClassifier do."
        )
    if np.asarray(y).ndim == 2:
        message = "A column-vector y was passed when a 1d array was expected. It is flattened."
        warnings.warn(message, DataConversionWarning, stacklevel=4)
    if np.isinf(columns[0].values).any():
        raise ValueError("y holds infinity. Leave those rows out.")
    return columns[0]


def as_numbers(column: Column) -> np.ndarray:
    return np.array(numbers_of(column))


def as_labels(column: Column, y: Any) -> np.ndarray:
    """The labels as plain text, or as the booleans or numbers that ``y`` holds them in."""
    given = np.asarray(y).ravel()
    if given.dtype == object:
        given = np.array(given.tolist())
    numeric = given.dtype.kind in "biuf" and given.shape == column.values.shape
    if column.kind == "category" and not (numeric and (given % 1 == 0).all()):
        return values_of(column)
    labels = given if numeric else values_of(column)
    check_classification_targets(labels)
    return labels if numeric or column.kind == "boolean" else labels.astype(np.int64)


def match_classes(
    column: Column, labels: np.ndarray, estimator: Any, X: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The labels as a frozen model spells them, and its classes followed by any new ones."""
    known, numeric = getattr(estimator, "classes_", None), labels.dtype.kind in "biuf"
    if known is None:
        known = np.unique(call_model(estimator, "predict", X))
        if numeric and known.dtype.kind in "biuf" and (known.astype(labels.dtype) == known).all():
            known = known.astype(labels.dtype)
    known = np.asarray(known)
    is_new = class_positions(column, known.tolist()) < 0
    new = np.unique(labels[is_new])
    if len(new) and numeric == isinstance(known[0], str):
        raise ValueError(
            f"y holds {listed(new.tolist())}, and the model's classes are "
            f"{listed(known.tolist())}. Spell the labels as the model does."
        )
    if len(new) and hasattr(estimator, "classes_"):
        warn(
            f"y holds classes that the model never saw: {listed(new.tolist())}. They are added to "
            "classes_, and only a refit can give them any probability.",
            LabelWarning,
        )
    if len(new) and known.dtype.kind in "iu":
        new = new.astype(np.int64)
    classes = np.concatenate([known, new]) if len(new) else known
    return classes[class_positions(column, classes.tolist())], classes
