"""The user's model: what state it is in, which columns it takes, and what it predicts."""

from __future__ import annotations

import re
import sys
from collections.abc import Hashable, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.utils.validation import check_is_fitted

from ._table import listed, read_table

_STAND_INS = ("Column_", "")  # how LightGBM and CatBoost number the columns of an array


def unfreeze(model: Any) -> Any:
    """The model inside a ``FrozenEstimator``, which breaks around an object with only predict."""
    while isinstance(model, FrozenEstimator):
        model = model.estimator
    return model


def looks_fitted(model: Any) -> bool:
    """Whether the model holds something learned, as far as can be told without data."""
    if _is_a(model, "catboost", "CatBoost"):
        return bool(model.is_fitted())
    if isinstance(model, FrozenEstimator) or not hasattr(model, "__sklearn_tags__"):
        return True
    try:
        check_is_fitted(model)
    except NotFittedError:
        return False
    except (TypeError, AttributeError):  # it has no fit, or no tags: it is not ours to train
        return True
    return True


def seeded_clone(model: Any, seed: int) -> Any:
    """An unfitted copy that repeats under ``seed`` and leaves NumPy's global generator alone."""
    twin = clone(model)
    unset = [
        name
        for name, value in twin.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    ]
    for name in unset:
        if not _is_under_frozen(twin, name):
            twin.set_params(**{name: seed})
    return twin


def own_columns(model: Any, X: Any) -> Any:
    """The columns of ``X`` that the model was trained on, in its order; all if it cannot say."""
    wanted = _feature_names(unfreeze(model))
    if wanted is None:
        return X
    table = read_table(X)
    if not table.is_frame:
        return X
    # LightGBM stores "wind speed" as "wind_speed", and XGBoost stores the name 0 as "0".
    spelled: dict[str, Hashable] = {re.sub(r"\s", "_", str(name)): name for name in table.names}
    spelled |= {str(name): name for name in table.names}
    absent = [name for name in wanted if name not in spelled]
    if absent and _are_stand_ins(wanted):
        return X
    present = [spelled[name] for name in wanted if name in spelled]
    if absent and not (present and _does_without(model, table.take(np.arange(1)), present)):
        raise ValueError(
            f"X lacks columns that the model was trained on: {listed(absent)}. It has "
            f"{listed(table.names)}. Add or rename them."
        )
    return table.native(present)


def takes_column(model: Any, X: Any, name: Hashable) -> bool:
    """Whether the model was trained on this column of ``X``; False if it is yet to be trained."""
    model, table = unfreeze(model), read_table(X)
    names = _feature_names(model) or []
    if names and not _are_stand_ins(names) and table.is_frame:
        return str(name) in names or re.sub(r"\s", "_", str(name)) in names
    if width := len(names) or getattr(model, "n_features_in_", None):
        return bool(width >= len(table.names))
    others = [other for other in table.names if other != name]
    return looks_fitted(model) and not _does_without(model, table.take(np.arange(1)), others)


def without_columns(X: Any, names: Sequence[Hashable]) -> Any:
    if not names:
        return X
    table = read_table(X)
    return table.native(table.drop(names).names)


def call_model(model: Any, method: str, X: Any) -> Any:
    """The model's own answer. Its errors keep their type, and say where they came from."""
    if _is_a(model, "catboost", "CatBoost") and not model.is_fitted():
        raise NotFittedError("This CatBoost model is not fitted yet.")  # its own error is generic
    X = own_columns(model, X)
    try:
        if _is_a(unfreeze(model), "xgboost", "Booster"):
            X = _as_dmatrix(unfreeze(model), X)
        return getattr(model, method)(X)
    except Exception as error:
        error.add_note(
            f"This comes from the model's own {method}. It is given X unconverted (only its own "
            "columns, if it has feature_names_in_), so X must be in the form it was trained on."
        )
        raise


def _feature_names(model: Any) -> list[str] | None:
    for holder in (model, getattr(model, "best_estimator_", model)):
        names = getattr(holder, "feature_names_in_", None)
        if names is None and callable(getattr(holder, "feature_name", None)):
            names = holder.feature_name()  # a LightGBM Booster
        if names is None and _is_a(holder, "xgboost", "Booster"):
            names = holder.feature_names
        if names is None and _is_a(holder, "catboost", "CatBoost"):
            names = holder.feature_names_ or None
        if names is not None:
            return [str(name) for name in names]
    steps = getattr(getattr(model, "best_estimator_", model), "steps", None)
    return _feature_names(steps[0][1]) if isinstance(steps, list) and steps else None


def _are_stand_ins(names: list[str]) -> bool:
    return any(names == [f"{stem}{j}" for j in range(len(names))] for stem in _STAND_INS)


def _is_a(model: Any, library: str, name: str) -> bool:
    """``isinstance`` without the import: whoever holds such a model has loaded its library."""
    return isinstance(model, getattr(sys.modules.get(library), name, ()))


def _as_dmatrix(booster: Any, X: Any) -> Any:
    """The only input that a native XGBoost model takes."""
    xgboost = sys.modules["xgboost"]
    types = booster.feature_types
    if not nw.dependencies.is_into_dataframe(X):
        names = booster.feature_names
        return xgboost.DMatrix(X, feature_names=names, feature_types=types, enable_categorical=True)
    frame = nw.from_native(X, eager_only=True)
    categories = [
        name for name, kind in zip(frame.columns, types or (), strict=False) if kind == "c"
    ]
    if any(frame.schema[name].is_numeric() for name in categories):  # the user's own codes
        return xgboost.DMatrix(X, feature_types=types, enable_categorical=True)
    return xgboost.DMatrix(X, enable_categorical=True)


def _does_without(model: Any, row: Any, present: list[Hashable]) -> bool:
    """A ColumnTransformer lists the columns that it drops too, and does not need them."""
    try:
        model.predict(row.native(present))
    except Exception:
        return False
    return True


def _is_under_frozen(model: Any, name: str) -> bool:
    parameters, path = model.get_params(), name.split("__")
    parents = ("__".join(path[:depth]) for depth in range(1, len(path)))
    return any(isinstance(parameters.get(parent), FrozenEstimator) for parent in parents)
