"""Working out, once at ``fit``, what a model's output or the logged predictions stand for."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any, NoReturn

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.base import BaseEstimator, is_regressor

from .._table import Column, Table, label_of, listed
from ._output import (
    PREDICTION,
    PROBABILITY,
    Predictor,
    are_probabilities,
    class_key,
    class_positions,
    distinct,
)

_MAX_GUESSED_CLASSES = 20  # more distinct whole numbers are likelier counts than classes
_MAX_TRAILING = 1000  # last columns that are read in search of probabilities that sum to 1
_APPENDED = re.compile(rf"{PREDICTION}(_\d+)?|{PROBABILITY}.*", re.DOTALL)


def describe_model(
    model: Any, columns: list[Column], y: list[Column], classes: Sequence[Any] | None, guess: bool
) -> Predictor:
    """``columns`` is the model's output on the calibration set."""
    if classes is None and isinstance(model, BaseEstimator) and is_regressor(model):
        return Predictor("number", (), model, width=len(columns))
    own = getattr(model, "classes_", None)
    if own is not None and len(own) and np.ndim(own[0]) == 0:
        own = tuple(np.asarray(own).tolist())
        if classes is not None and list(map(class_key, classes)) != list(map(class_key, own)):
            raise ValueError(
                f"Got classes={list(classes)!r}, but the model's own are {list(own)!r}. "
                "Leave classes unset."
            )
        if hasattr(model, "predict_proba") and len(columns) == len(own):
            return Predictor("probability", own, model)
        if len(columns) == 1 and not hasattr(model, "predict_proba"):
            return Predictor("label", own, model)
        classes = own
    kind, found = _describe(columns, y, classes, guess, named=True)
    return Predictor(kind, found, model, width=len(columns))


def describe_logged(
    table: Table, prediction: Any, y: list[Column], classes: Sequence[Any] | None, guess: bool
) -> Predictor:
    """``table`` holds every column that may be a prediction."""
    names = _default_columns(table, classes) if prediction is None else resolve(table, prediction)
    columns = [table.column(name) for name in names]
    if classes is None and all(str(name).startswith(PROBABILITY) for name in names):
        classes = [_class_named(str(name).removeprefix(PROBABILITY), y) for name in names]
    kind, found = _describe(columns, y, classes, guess, named=prediction is not None)
    return Predictor(kind, found, logged=names)


def resolve(table: Table, prediction: Any) -> tuple[Hashable, ...]:
    """The names of the columns that the ``prediction`` parameter stands for."""
    keys = [prediction] if np.ndim(prediction) == 0 else list(prediction)
    try:
        return tuple(table.resolve(key) for key in keys)
    except ValueError as error:
        raise ValueError(f"Got prediction={prediction!r}. {error}") from None


def appended_columns(table: Table) -> tuple[Hashable, ...]:
    """The columns of a frame that a ConformalScorer put there."""
    names = table.names if table.is_frame else ()
    return tuple(filter(is_appended, names))


def is_appended(name: Hashable) -> bool:
    return isinstance(name, str) and bool(_APPENDED.fullmatch(name))


def _default_columns(table: Table, classes: Sequence[Any] | None) -> tuple[Hashable, ...]:
    if names := appended_columns(table):
        return names
    positional = table.names == tuple(range(len(table.names)))
    if (table.is_frame and not positional) or not table.names or table.sources[0].X.ndim != 2:
        raise ValueError(
            "There is no model and X has no column of predictions. Pass estimator=your_model, or "
            "name the logged predictions with prediction='column', or pass the errors as y with "
            "conformity_score='precomputed'."
        )
    trailing: list[Column] = []
    total = np.zeros(len(table))
    for name in table.names[: -_MAX_TRAILING - 1 : -1]:
        trailing.insert(0, table.column(name))
        values = trailing[0].values
        if trailing[0].kind == "category" or ((values < -1e-6) | (values > 1 + 1e-6)).any():
            break
        total += values
        if (total > 1.5).any():
            break
        enough = len(trailing) >= (2 if classes is None else len(classes))
        if enough and not (abs(total - 1) > 1e-4).any() and are_probabilities(trailing):
            return table.names[-len(trailing) :]
    return table.names[-1:]


def _describe(
    columns: list[Column], y: list[Column], classes: Sequence[Any] | None, guess: bool, named: bool
) -> tuple[Any, tuple[Any, ...]]:
    """The kind of output and its classes. ``named`` is false for ConformalScorer's own columns."""
    first = columns[0]
    if len(columns) > 1:
        if classes is not None:
            return "probability", tuple(classes)
        if len(y) == len(columns) and not are_probabilities(columns):
            return "number", ()
        return "probability", _order_of_classes(columns, y, named)
    if classes is not None:
        is_class = (class_positions(first, classes) >= 0) | first.missing
        if first.kind == "category" or len(classes) > 2 or is_class.all():
            return "label", tuple(classes)
        return "probability", tuple(classes)
    if first.kind == "boolean" or (first.kind == "category" and not _is_numeric(first)):
        return "label", ()
    if len(y) == 1 and first.kind == "number":
        if guess and _are_class_codes(first, y[0]):
            return "label", ()
        if named or y[0].kind == "category":
            _refuse_unexplained_probability(first, y[0])
    return "number", ()


def _order_of_classes(columns: list[Column], y: list[Column], named: bool) -> tuple[Any, ...]:
    names = [column.name for column in columns]
    if len(y) == len(columns):  # sets of labels, whose columns are the classes
        classes = tuple(column.name for column in y)
        return _match_names(names, classes) or classes
    if len(y) > 1 or not are_probabilities(columns):
        if len(y) == 1 and not are_probabilities(columns):
            raise ValueError(
                f"The predictions have {len(columns)} columns ({listed(names)}) and y has one, but "
                "they are not class probabilities that sum to 1. Give one column of predictions, "
                "or a probability for every class."
            )
        _ask_for_classes(names)
    classes = distinct(y[0])
    if len(classes) != len(columns):
        _ask_for_classes(names)
    if by_name := _match_names(names, classes):
        return by_name
    if named:
        # Sorted order is only a habit. Take it where the labels bear it out.
        truth = class_positions(y[0], classes)
        counts = np.bincount(truth)
        means = [np.bincount(truth, np.nan_to_num(column.values)) / counts for column in columns]
        if (linear_sum_assignment(means, maximize=True)[1] != np.arange(len(classes))).any():
            _ask_for_classes(names)
    return classes


def _match_names(names: list[Hashable], classes: Sequence[Any]) -> tuple[Any, ...]:
    """The class that each column is named after, as in "p_yes" or "p0", if that is plain."""
    found = []
    for name in names:
        if not isinstance(name, str):
            return ()
        matches = [value for value in classes if _is_named_after(name, label_of(value))]
        if not matches:
            return ()
        found.append(max(matches, key=lambda value: len(label_of(value))))
    return tuple(found) if len(set(found)) == len(classes) else ()


def _is_named_after(name: str, label: str) -> bool:
    edge = r"\d" if label[:1].isdigit() else r"[^\W_]"
    return bool(re.search(rf"(?<!{edge}){re.escape(label)}(?![^\W_])", name, re.IGNORECASE))


def _class_named(label: str, y: list[Column]) -> Any:
    """The class itself rather than its text, for the sake of the user's scoring function."""
    if y[0].kind == "category":
        return label
    try:
        return {"True": True, "False": False}[label] if label.isalpha() else float(label)
    except (KeyError, ValueError):
        return label


def _is_numeric(column: Column) -> bool:
    """Whether text is really measurements, as from a CSV file read without types."""
    try:
        values = column.as_kind("number").values
    except ValueError:
        return False
    return bool((values[np.isfinite(values)] % 1 != 0).any())


def _are_class_codes(predictions: Column, y: Column) -> bool:
    """Whether a few whole numbers are predicted, and the labels are those same numbers."""
    head = predictions.values[:1000]
    if (head[np.isfinite(head)] % 1 != 0).any():
        return False
    predicted = distinct(predictions)
    if not 2 <= len(predicted) <= _MAX_GUESSED_CLASSES:
        return False
    if y.kind != "category" and (y.values[np.isfinite(y.values)] % 1 != 0).any():
        return False
    truth = class_positions(y, predicted)
    return bool(np.mean(truth >= 0) >= 0.99) and not _are_near_misses(
        class_positions(predictions, predicted), truth, len(predicted)
    )


def _are_near_misses(predicted: np.ndarray, truth: np.ndarray, n_values: int) -> bool:
    """Whether mistakes land close to the truth, as with counts and ratings and unlike codes."""
    wrong = (predicted != truth) & (predicted >= 0) & (truth >= 0)
    if n_values < 5 or wrong.sum() < 20:
        return False
    gaps = np.abs(np.subtract.outer(np.arange(n_values), np.arange(n_values)))
    pairs = np.outer(*(np.bincount(side[wrong], minlength=n_values) for side in (predicted, truth)))
    by_chance = np.average(gaps, weights=pairs * (gaps > 0))
    return bool(np.abs(predicted - truth)[wrong].mean() < 0.8 * by_chance)


def _refuse_unexplained_probability(prediction: Column, y: Column) -> None:
    if ((prediction.values < 0) | (prediction.values > 1)).any():
        return
    classes = distinct(y)
    if len(classes) == 2 and not set(map(class_key, classes)) <= {"0", "1"}:
        if y.kind == "number" and classes[0] >= 0 and classes[1] <= 1:
            return
        raise ValueError(
            f"The predictions look like probabilities, but of which of the classes "
            f"{listed(classes)}? Set classes=[other, that one]."
        )


def _ask_for_classes(names: list[Hashable]) -> NoReturn:
    raise ValueError(
        f"Cannot tell for sure which class each of the probability columns {listed(names)} stands "
        "for. Set classes to the classes in that order, such as classes=model.classes_."
    )
