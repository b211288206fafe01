"""A model whose ``predict`` gives probabilities, as a classifier with those probabilities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._table import listed
from .._user_model import call_model

_ROUNDING = 1e-3  # how far outside [0, 1] half precision can put a probability


@dataclass(frozen=True, eq=False)
class ProbabilityClassifier:
    """The usual methods for a native booster, a statsmodels fit or a network."""

    model: Any
    classes_: np.ndarray

    def predict_proba(self, X: Any) -> np.ndarray:
        output = _by_class(self.model, call_model(self.model, "predict", X))
        if ((output < -_ROUNDING) | (output > 1 + _ROUNDING)).any():
            raise ValueError(
                "The model's predict gave probabilities at fit, and now gives values outside "
                "[0, 1]. Give it a predict_proba, or repair its scores with LocalRefitRegressor."
            )
        return output

    def predict(self, X: Any) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


def as_classifier(model: Any, X: Any, labels: np.ndarray) -> Any:
    """The model itself if it names classes, or else a classifier around its probabilities."""
    if hasattr(model, "predict_proba") and hasattr(model, "classes_"):
        return model
    output = np.asarray(call_model(model, "predict", X))
    if output.dtype.kind != "f":
        return model
    values = output[np.isfinite(output)]
    if output.size == len(labels) and (values % 1 == 0).all():
        return model
    output = _by_class(model, output)
    if ((output < -_ROUNDING) | (output > 1 + _ROUNDING)).any():
        raise ValueError(
            f"The model's predict gives scores from {values.min():.3g} to {values.max():.3g}, "
            "which are neither classes nor probabilities. Make it return one of those, or "
            "repair the scores with LocalRefitRegressor and set its loss."
        )
    return ProbabilityClassifier(model, _classes(model, labels, output.shape[1]))


def _by_class(model: Any, output: Any) -> np.ndarray:
    """A column for each class. A single column is the probability of the second."""
    output = np.array(output, dtype=np.float64)
    output = output.reshape(len(output), -1)
    if type(model).__name__ == "CatBoost" and len(model.classes_):  # it predicts log odds
        output = special.expit(output) if output.shape[1] == 1 else special.softmax(output, axis=1)
    if output.shape[1] == 1:
        return np.hstack([1 - output, output])
    if ((output >= 0) & (output <= 1)).all():  # those of a one-vs-all model need not sum to 1
        return output / output.sum(axis=1, keepdims=True)
    return output


def _classes(model: Any, labels: np.ndarray, k: int) -> np.ndarray:
    """The class of each column: the model's own, or the sorted labels, or else 0 to k - 1."""
    own, seen = getattr(model, "classes_", None), np.unique(labels)
    if own is not None and len(own) == k:
        return np.asarray(own)
    if len(seen) == k:
        return seen
    if seen.dtype.kind in "biuf" and (seen[0] == 0 or 0 < seen[0] <= seen[-1] < k):
        return np.arange(k).astype(seen.dtype)
    raise ValueError(
        f"The model's predict gives probabilities of {k} classes, and y holds "
        f"{listed(seen.tolist())}. Pass each label as the position of its column, from 0."
    )
