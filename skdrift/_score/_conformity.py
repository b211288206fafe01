"""Conformity scores: one for each row, and larger is worse.

For a prediction f of a number y, "absolute" is |f - y|, "over" is f - y and "under" is y - f. For a
classifier the score is 1 less the probability of the true class, which is the 0/1 loss if it gives
only labels. A weak label, an interval or a set, gets the least score of any value that it allows:
the min-score of Ali, Cauchois and Duchi (2022).
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.metrics import get_scorer_names

from .._parameters import is_choice, refuse
from .._table import Column, listed
from ._labels import allowed_classes, numbers_of
from ._output import Output, class_key, class_positions, distinct
from ._rows import Rows

NAMES = {"absolute": "absolute error", "over": "over-prediction", "under": "under-prediction"}


def check_score(score: Any) -> None:
    """Refuse what cannot give a score for each row, above all a metric, which gives their mean."""
    if is_choice(score, "auto", "precomputed", *NAMES):
        return
    wanted = "a callable (y, prediction, X) -> scores, one for each row, where larger is worse"
    example = "lambda y, prediction, X: (y - prediction) ** 2"
    if _is_metric(score):
        refuse(
            "conformity_score",
            score,
            f"{wanted}, such as {example}. A scikit-learn metric or scorer gives one number for "
            "all rows; the default, 'auto', is each row's own error",
        )
    if not callable(score):
        refuse(
            "conformity_score",
            score,
            f"'auto', 'absolute', 'over', 'under', 'precomputed' or {wanted}",
        )
    try:
        inspect.signature(score).bind("y", "prediction", "X")
    except TypeError:
        refuse("conformity_score", score, f"{wanted}. It takes all three, as in {example}")
    except ValueError:  # compiled code may have no signature
        pass


def _is_metric(score: Any) -> bool:
    if isinstance(score, str):
        return score in get_scorer_names() or f"neg_{score}" in get_scorer_names()
    module = getattr(getattr(score, "func", score), "__module__", None)  # func: of a partial
    code = getattr(score, "__code__", None)
    is_scorer = code is not None and code.co_varnames[:3] == ("estimator", "X", "y")
    return is_scorer or str(module).startswith("sklearn.metrics")


def score_name(score: Any, output: Output | None) -> str:
    """The score in words."""
    if callable(score):
        name = getattr(score, "__name__", "<lambda>")
        return "score" if name == "<lambda>" else name.replace("_", " ").strip()
    if output is None:
        return "score"
    if score != "auto" or output.kind == "number":
        return NAMES.get(score, NAMES["absolute"])
    is_hard = output.kind == "label" or all(np.isin(c.values, (0, 1)).all() for c in output.columns)
    return "0/1 loss" if is_hard else "1 - probability of the true class"


def compute_scores(score: Any, labels: str, rows: Rows, role: str) -> tuple[np.ndarray, str]:
    """One score for each row, and a sentence if some have a class that the model never saw.

    Only a one-sided score of an open interval may be -inf.
    """
    y, output = rows.labels, rows.output
    if output is not None and (missing := output.missing).any():
        raise ValueError(
            f"The prediction is missing (NaN) or infinite in {missing.sum():,} of the {role}'s "
            f"{len(missing):,} rows, the first at position {missing.argmax()}. That is a failure "
            "in itself: mend it, or leave those rows out."
        )
    if output is not None and callable(score):
        return _custom(score, labels, rows, output), ""
    if labels == "exact" and len(y) > 1:
        raise ValueError(
            f"y has {len(y)} columns. Watch a multi-output model one target at a time, or pass a "
            "callable conformity_score that gives one score for each row. For weak labels, set "
            "labels='interval' or labels='set'."
        )
    if output is None:
        return _finite(numbers_of(y[0]).copy(), "y, the precomputed score, is"), ""
    if score == "auto" and output.kind != "number":
        note = _unknown_classes(y[0], output, role) if labels == "exact" else ""
        return _class_loss(labels, y, output), note
    return _numeric_loss(score, labels, y, output), ""


def _numeric_loss(score: str, labels: str, y: list[Column], output: Output) -> np.ndarray:
    prediction = _point_prediction(output, score)
    if labels == "set":
        allowed = allowed_classes(y, labels, output.classes)
        each = [_residual(score, prediction, c, c) for c in _numeric_classes(output, score)]
        return np.where(allowed, np.column_stack(each), np.inf).min(axis=1)
    if labels == "interval":
        return _residual(score, prediction, y[0].values, y[1].values)
    if (y[0].kind in ("datetime", "duration")) != (
        output.columns[0].kind in ("datetime", "duration")
    ):
        raise ValueError(
            f"y holds {y[0].kind} values and the predictions hold {output.columns[0].kind} values. "
            "Convert both to numbers in the same unit."
        )
    truth = _finite(numbers_of(y[0]), "y is")
    return _finite(_residual(score, prediction, truth, truth), "The error is")


def _unknown_classes(y: Column, output: Output, role: str) -> str:
    """A sentence if ``y`` holds classes that the model cannot predict; an error if only those."""
    classes = output.classes or distinct(output.columns[0])
    unknown = class_positions(y, classes) < 0
    if not unknown.any():
        return ""
    values = distinct(y.take(unknown))
    # Without a list of classes, a small batch may just happen to be all wrong.
    if unknown.all() and (output.classes or len(unknown) >= 30):
        raise ValueError(
            f"No label in y ({listed(values, 5)}) is one of the model's classes "
            f"({listed(classes)}). Encode y in the same way as when the model was trained."
        )
    if not output.classes:
        return ""
    return (
        f"{unknown.sum():,} of the {role}'s {len(unknown):,} rows have a class that the model "
        f"never saw ({listed(values, 5)}). They count as wrong; if that is a typo, mend y."
    )


def _residual(score: str, prediction: np.ndarray, low: Any, high: Any) -> np.ndarray:
    if score == "over":
        return prediction - high
    if score == "under":
        return low - prediction
    return np.abs(prediction - (low if low is high else np.clip(prediction, low, high)))


def _class_loss(labels: str, y: list[Column], output: Output) -> np.ndarray:
    if output.kind == "label":
        classes = output.classes if labels == "set" else distinct(output.columns[0])
        predicted = class_positions(output.columns[0], classes)
        if labels == "exact":
            return (class_positions(y[0], classes) != predicted).astype(float)
        allowed = allowed_classes(y, labels, classes)
        return 1.0 - (allowed[np.arange(len(predicted)), predicted] & (predicted >= 0))
    if labels == "exact":
        truth = class_positions(y[0], output.classes)
        is_allowed = (truth == j for j in range(len(output.classes)))
    else:
        is_allowed = (column for column in allowed_classes(y, labels, output.classes).T)
    best = np.zeros(len(y[0].values))
    for column, mask in zip(output.columns, is_allowed, strict=True):
        np.maximum(best, column.values, out=best, where=mask)
    return np.maximum(1 - best, 0)


def _point_prediction(output: Output, score: str) -> np.ndarray:
    if output.kind == "probability":
        return output.array() @ _numeric_classes(output, score)  # the expected class
    if len(output.columns) > 1:
        raise ValueError(
            f"The model predicts {len(output.columns)} targets. Watch a multi-output model one "
            "target at a time, or pass a callable conformity_score."
        )
    if output.columns[0].kind == "category":
        _numeric_classes(Output("label", output.columns, distinct(output.columns[0])), score)
    return numbers_of(output.columns[0])


def _numeric_classes(output: Output, score: str) -> np.ndarray:
    try:
        return np.array([class_key(value) for value in output.classes], dtype=float)
    except ValueError:
        raise ValueError(
            f"conformity_score={score!r} needs numbers, but the classes are "
            f"{listed(output.classes)}. Use conformity_score='auto' or a callable."
        ) from None


def _custom(score: Callable[..., Any], labels: str, rows: Rows, output: Output) -> np.ndarray:
    y, n = rows.labels, len(rows.table)

    def call(truth: np.ndarray) -> np.ndarray:
        # Copies, so that code which works in place cannot change the user's data.
        scores = np.asarray(score(truth.copy(), output.array().copy(), rows.X))
        if scores.shape not in ((n,), (n, 1)) or scores.dtype.kind not in "biuf":
            raise ValueError(
                f"conformity_score returned {scores.dtype} values of shape {scores.shape} for "
                f"{n:,} rows. It must return one number for each row, not their mean."
            )
        return _finite(scores.astype(float).ravel(), "The result of conformity_score is")

    if labels == "exact":
        return call(rows.y_array())
    if labels == "interval" and output.kind == "number":
        # Exact for a score that is monotone in y, or falls towards the prediction.
        nearest = np.clip(_point_prediction(output, "auto"), y[0].values, y[1].values)
        ends = [np.where(np.isfinite(end.values), end.values, nearest) for end in y]
        return np.min([call(candidate) for candidate in (nearest, *ends)], axis=0)
    allowed = allowed_classes(y, labels, output.classes)
    each = np.column_stack([call(np.full(n, value)) for value in output.classes])
    return np.where(allowed.any(axis=1), np.where(allowed, each, np.inf).min(axis=1), each.max(1))


def _finite(values: np.ndarray, subject: str) -> np.ndarray:
    bad = ~np.isfinite(values)
    if bad.any():
        raise ValueError(
            f"{subject} NaN or infinite in {bad.sum():,} of {len(bad):,} rows, the first at "
            f"position {bad.argmax()}. Mend those rows or leave them out."
        )
    return values
