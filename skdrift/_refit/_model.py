"""The user's models: reading their output, and training copies of them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder
from sklearn.utils import get_tags

from .._table import Table
from .._user_model import call_model, looks_fitted, seeded_clone, unfreeze


@dataclass(frozen=True, eq=False)
class Model:
    """A fitted model, with the columns that it reads and the classes that it is asked about."""

    estimator: Any
    columns: tuple[Hashable, ...] | None  # None is all of them
    classes: np.ndarray | None  # None for a regressor
    # For a classifier without probabilities: how often each class is right when it names each.
    confusion: np.ndarray | None = None

    def inputs(self, table: Table) -> Any:
        return table.native(table.names if self.columns is None else self.columns)

    def labels(self, table: Table) -> np.ndarray:
        """The classes that a classifier names."""
        return np.ravel(call_model(self.estimator, "predict", self.inputs(table)))

    def output(self, table: Table) -> np.ndarray:
        """Predictions as one column, or a probability for each class."""
        X = self.inputs(table)
        if self.classes is None:
            output = np.array(call_model(self.estimator, "predict", X), dtype=np.float64)
            if output.shape not in ((len(table),), (len(table), 1)):
                raise ValueError(
                    f"The model returned predictions of shape {output.shape} for {len(table)} "
                    "rows. A refit needs one number for each row; wrap each output on its own."
                )
            return output.reshape(-1, 1)
        if has_probabilities(self.estimator):
            known = np.asarray(self.estimator.classes_)
            return np.asarray(call_model(self.estimator, "predict_proba", X)) @ one_hot(
                known, self.classes
            )
        named = one_hot(self.labels(table), self.classes)
        return named if self.confusion is None else named @ self.confusion


def has_probabilities(estimator: Any) -> bool:
    return hasattr(estimator, "predict_proba") and hasattr(estimator, "classes_")


def one_hot(labels: np.ndarray, classes: np.ndarray) -> np.ndarray:
    return (labels[:, None] == classes).astype(np.float64)


def is_frozen(estimator: Any) -> bool:
    """Whether the model stays as it is: it is frozen, or there is no way to train it."""
    return isinstance(estimator, FrozenEstimator) or not hasattr(estimator, "fit")


def would_be_retrained(estimator: Any) -> bool:
    """Whether the model holds something learned, which a clone of it will not."""
    if isinstance(estimator, Pipeline):
        return would_be_retrained(estimator[-1])
    trainable = isinstance(estimator, BaseEstimator) and not is_frozen(estimator)
    return trainable and get_tags(estimator).requires_fit and looks_fitted(estimator)


def chosen(estimator: Any) -> Any:
    """The model itself, or the one that a fitted search over parameters settled on."""
    estimator = unfreeze(estimator)
    return chosen(estimator.best_estimator_) if hasattr(estimator, "best_estimator_") else estimator


def last_step(estimator: Any) -> Any:
    estimator = chosen(estimator)
    return last_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def same_kind(estimator: Any) -> Any:
    """An untrained model like this one, or None if there is no way to make one."""
    estimator = chosen(estimator)
    if not (hasattr(estimator, "fit") and hasattr(estimator, "get_params")):
        return None
    try:
        copy = clone(estimator)
    except (TypeError, RuntimeError):
        return None
    return None if isinstance(copy, Pipeline) and is_frozen(copy[-1]) else copy


def partial_clone(estimator: Any, seed: int) -> Any:
    """A clone for a part of the rows, which must later accept levels that this part lacks."""
    copy = seeded_clone(estimator, seed)
    for part in copy.get_params().values():  # a frozen step does not list what is inside it
        if isinstance(part, OneHotEncoder) and part.handle_unknown == "error":
            part.set_params(handle_unknown="ignore")
        elif isinstance(part, OrdinalEncoder) and part.handle_unknown == "error":
            part.set_params(handle_unknown="use_encoded_value", unknown_value=-1)
    return copy
