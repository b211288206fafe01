"""Signs that the calibration scores are not the model's honest errors."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._table import Column
from .._user_model import own_columns
from ._labels import numbers_of
from ._output import Output, class_positions, distinct

_ENOUGH_ROWS = 30  # on fewer, the checks would fire by chance

TRAINING_ROWS = (
    "The calibration rows seem to be the ones that the model was trained on, so its errors on "
    "them are too small and any batch will look worse. Calibrate on rows that it has not seen."
)
WORSE_THAN_CONSTANT = (
    "On the calibration set the predictions are clearly worse than a constant would be. Check "
    "that no scaler stands before a fitted model or between ConformalScorer and the last step, "
    "and that the predictions and y are the right columns, in the same units and row order."
)


def check_calibration(model: Any, X: Any, y: Column, output: Output, plain: bool) -> str | None:
    """A sentence if something is plainly amiss. The checks are made to be quiet otherwise.

    Unless the score is a ``plain`` error, the model may aim elsewhere, such as at a quantile.
    """
    if len(y.values) < _ENOUGH_ROWS:
        return None
    if output.kind != "number":
        classes = output.classes or distinct(y)
        truth = class_positions(y, classes)
        if plain and _loses_to_one_class(truth, output, classes):
            return WORSE_THAN_CONSTANT
        seen = model is not None and _balance((truth == len(classes) - 1) - _last(output))
    elif plain or (y.kind == "number" and np.isfinite(y.values).all()):
        truth = numbers_of(y)
        residuals = truth - output.columns[0].values
        if plain and _loses_to_constant(truth, residuals):
            return WORSE_THAN_CONSTANT
        seen = model is not None and (_balance(residuals) or _memorized(truth, residuals))
    else:
        seen = False
    return TRAINING_ROWS if seen or _fills_the_leaves(model, X, len(y.values)) else None


def _last(output: Output) -> np.ndarray | float:
    return output.columns[-1].values if output.kind == "probability" else 0.0


def _clearly_larger(loss: np.ndarray, other: np.ndarray | float) -> bool:
    """A paired z-test: over 10% larger, by 3 standard errors, so that a weak model passes."""
    excess = loss - 1.1 * other
    return bool(excess.mean() > 3 * excess.std() / np.sqrt(len(excess)))


def _loses_to_constant(truth: np.ndarray, residuals: np.ndarray) -> bool:
    # Each loss has its own best constant, and a sound model wins under at least one.
    scale = np.abs(truth).max() or 1.0
    return (
        np.ptp(truth) > 0
        and np.mean((residuals / scale) ** 2) > 1.1 * np.var(truth / scale)
        and _clearly_larger(np.abs(residuals) / scale, np.abs(truth - np.median(truth)) / scale)
    )


def _loses_to_one_class(truth: np.ndarray, output: Output, classes: tuple[Any, ...]) -> bool:
    if output.kind == "label":
        predicted, is_hard = class_positions(output.columns[0], classes), True
    else:
        probabilities = output.array().reshape(len(truth), -1)
        predicted, is_hard = probabilities.argmax(axis=1), (probabilities.max(axis=1) == 1).all()
    counts = np.bincount(truth + 1)
    recalls = np.bincount(truth + 1, predicted == truth)[counts > 0] / counts[counts > 0]
    # A model with class weights loses to a constant by design, but it does tell classes apart.
    if len(recalls) < 2 or recalls.mean() > 1 / len(recalls) + 0.1:
        return False
    if is_hard:
        return _clearly_larger(1.0 * (predicted != truth), 1.0 * (truth != counts.argmax() - 1))
    right = np.where(truth >= 0, probabilities[np.arange(len(truth)), truth], 0)
    brier = np.einsum("ij,ij->i", probabilities, probabilities) - 2 * right + 1
    return _clearly_larger(brier, 1 - 1 / len(classes))


def _balance(residuals: np.ndarray) -> bool:
    """Least squares, boosting and logistic fits leave residuals that sum to zero.

    On fresh rows the sum is this close to zero about once in 10,000 times.
    """
    is_continuous = len(np.unique(np.abs(residuals[:200]))) >= 10
    scaled = residuals / (np.abs(residuals).max() or 1.0)
    return is_continuous and abs(scaled.sum()) < 1e-4 * np.sqrt(scaled @ scaled)


def _memorized(truth: np.ndarray, residuals: np.ndarray) -> bool:
    return not residuals.any() and len(np.unique(truth[:200])) >= _ENOUGH_ROWS


def _fills_the_leaves(model: Any, X: Any, n_rows: int) -> bool:
    """Whether a tree, or a forest's first tree, counted exactly these rows in its leaves."""
    model = getattr(model, "best_estimator_", model)
    final = model.steps[-1][1] if hasattr(model, "steps") else model
    if not hasattr(final, "apply"):
        return False
    trees = getattr(final, "estimators_", [final])
    tree = getattr(trees[0], "tree_", None)
    if tree is None or tree.n_leaves < 10 or tree.weighted_n_node_samples[0] != n_rows:
        return False
    X = own_columns(model, X)
    if final is not model and len(model.steps) > 1:
        X = model[:-1].transform(X)
    leaves = final.apply(X).reshape(n_rows, -1)[:, 0]
    if getattr(final, "bootstrap", False):
        leaves = leaves[final.estimators_samples_[0]]
    is_leaf = tree.children_left < 0
    counts = np.bincount(leaves, minlength=tree.node_count)
    return np.array_equal(counts[is_leaf], tree.weighted_n_node_samples[is_leaf])
