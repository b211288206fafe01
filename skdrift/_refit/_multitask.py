"""The paper's multi-task fit: one linear model, pulled toward the local ones.

beta = argmin  sum_i w_i loss(y_i, x_i beta) + lambda sum_j |beta - beta_j|^2
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.pipeline import Pipeline

from .._table import Table
from ._data import RefitData
from ._local import Local
from ._losses import Loss
from ._model import Model, chosen, last_step

LAMBDAS = 2.0 ** np.arange(-10, 11)  # from next to no pull to next to no freedom
_MAX_FEATURES = 2000  # the fit is dense, and its cost grows with the cube of this


@dataclass(frozen=True, eq=False)
class MultiTask:
    """A linear model of the base model's own features."""

    model: Model
    loss: Loss
    coef: np.ndarray  # the intercept, then a row for each feature
    strength: float

    def rows(self, table: Table) -> np.ndarray:
        return np.zeros(len(table), dtype=np.intp)

    def output(self, table: Table, base: np.ndarray, codes: np.ndarray) -> np.ndarray:
        return self.loss.inverse_link(self.coef[0] + features_of(self.model, table) @ self.coef[1:])


def check_linear(model: Model) -> None:
    final = last_step(model.estimator)
    has_link = type(final).__name__ in ("PoissonRegressor", "GammaRegressor", "TweedieRegressor")
    if has_link or not hasattr(final, "coef_"):
        raise ValueError(
            "strategy='shared_strength' with scope='everywhere' pulls the coefficients of a "
            f"linear model together, and {type(final).__name__} is not one. Use a linear model, "
            "or scope='regions', which works with any."
        )
    if np.shape(final.coef_)[-1] > _MAX_FEATURES:
        raise ValueError(
            f"The multi-task fit takes at most {_MAX_FEATURES:,} features, and the base model "
            f"has {np.shape(final.coef_)[-1]:,}. Use scope='regions'."
        )


def features_of(model: Model, table: Table) -> np.ndarray:
    """What the last step of the base model sees."""
    X: Any = model.inputs(table)
    estimator = chosen(model.estimator)
    while isinstance(estimator, Pipeline):
        X = estimator[:-1].transform(X) if len(estimator) > 1 else X
        estimator = chosen(estimator[-1])
    return np.asarray(X.toarray() if sparse.issparse(X) else X, dtype=np.float64)


def fit_multitask(
    data: RefitData,
    features: np.ndarray,
    rows: np.ndarray,
    base: Model,
    locals_: Sequence[Local | None],
    strengths: Sequence[float] | np.ndarray,
) -> list[np.ndarray]:
    """For each lambda, the minimizer of  loss + lambda * sum_j |beta - beta_j|^2  on ``rows``.

    The sum runs over the local models and the base model, so it equals their number times the
    squared distance to their mean, plus a constant. Their mean is read off their outputs.
    """
    table, loss = data.table.take(rows), data.loss
    own = base.output(table)
    outputs = [own, *(own if local is None else local.output(table, own) for local in locals_)]
    mean_output = np.mean([loss.link(output) for output in outputs], axis=0)
    if mean_output.shape[1] > 1:
        mean_output -= mean_output.mean(axis=1, keepdims=True)
    centre = features[rows].mean(axis=0)
    design = np.column_stack([np.ones(len(rows)), features[rows] - centre])
    mean = np.linalg.lstsq(design, mean_output, rcond=None)[0]
    penalized = len(outputs) * (np.arange(design.shape[1]) > 0)
    target, weight, offset = data.target[rows], data.weight[rows], design @ mean
    coefs = [mean + loss.solve(design, target, offset, weight, s * penalized) for s in strengths]
    return [np.vstack([coef[0] - centre @ coef[1:], coef[1:]]) for coef in coefs]
