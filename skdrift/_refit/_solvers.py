"""The small convex problems behind corrections, stacking and the multi-task fit.

Each regression minimizes ``sum_i weight_i * loss_i + sum_j penalty_j * coef_j ** 2``.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import optimize, special


def simplex_weights(errors: np.ndarray) -> np.ndarray:
    """The weights w >= 0 with sum 1 that minimize ``|errors @ w|``: the paper's stacking.

    Column j holds model j's prediction errors. The objective is homogeneous in w, so the
    non-negative least-squares solution with one more row that asks for a sum of 1 is a multiple
    of the answer.
    """
    reduced = np.asarray(np.linalg.qr(errors, mode="r"))
    reduced = reduced / (np.abs(reduced).max() or 1.0)
    system = np.vstack([reduced, np.ones(errors.shape[1])])
    weights, _ = optimize.nnls(system, np.eye(len(system))[-1], maxiter=100 * errors.shape[1])
    return weights / weights.sum()


def minimize_on_simplex(
    objective: Callable[[np.ndarray], tuple[float, np.ndarray]], size: int
) -> np.ndarray:
    """The weights w >= 0 with sum 1 that minimize a convex loss, given with its gradient."""
    start = np.full(size, 1 / size)
    scale = objective(start)[0] or 1.0  # the tolerance is absolute
    found = optimize.minimize(
        lambda weights: tuple(part / scale for part in objective(weights)),
        start,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * size,
        constraints=optimize.LinearConstraint(np.ones(size), 1, 1),
    )
    weights = np.maximum(found.x, 0)
    return weights / weights.sum()


def squared_regression(
    features: np.ndarray, target: np.ndarray, weight: np.ndarray, penalty: np.ndarray
) -> np.ndarray:
    weighted = features.T * weight
    return _solve(weighted @ features + np.diag(penalty), weighted @ target)


def quantile_regression(
    features: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    penalty: np.ndarray,
    quantile: float,
) -> np.ndarray:
    """The loss is twice the pinball loss, so the absolute error for the median.

    Neither SciPy nor scikit-learn solves this with a squared penalty. This is a primal-dual
    interior-point method, in which each step is one weighted ridge regression (Portnoy and
    Koenker, 1997).
    """
    features, target, weight = features[weight > 0], target[weight > 0], weight[weight > 0]
    coef, slope = np.zeros(features.shape[1]), np.zeros(len(target))  # slope of each row's loss
    scale = np.abs(target).mean()
    if scale == 0:
        return coef
    above, below = np.maximum(target, 0) + scale, np.maximum(-target, 0) + scale
    room_up, room_down = 2 * weight * quantile, 2 * weight * (1 - quantile)
    for _ in range(100):
        gap = (above @ room_up + below @ room_down) / (2 * len(target))
        if gap < 1e-11 * scale * weight.mean():
            break
        pull_up, pull_down = 0.1 * gap / room_up, 0.1 * gap / room_down
        inverse = 1 / (above / room_up + below / room_down)
        residual = target - features @ coef - pull_up + pull_down
        d_coef = _solve(
            (features.T * inverse) @ features + 2 * np.diag(penalty),
            features.T @ (slope + inverse * residual) - 2 * penalty * coef,
        )
        d_slope = inverse * (residual - features @ d_coef)
        d_above = pull_up - above + above * d_slope / room_up
        d_below = pull_down - below - below * d_slope / room_down
        falls = (d_slope / room_up, -d_slope / room_down, -d_above / above, -d_below / below)
        step = 0.99 / max(0.99, *(fall.max() for fall in falls))
        coef, slope = coef + step * d_coef, slope + step * d_slope
        above, below = above + step * d_above, below + step * d_below
        room_up, room_down = room_up - step * d_slope, room_down + step * d_slope
    return coef


def softmax_regression(
    features: np.ndarray,
    target: np.ndarray,
    offset: np.ndarray,
    weight: np.ndarray,
    penalty: np.ndarray,
) -> np.ndarray:
    """The loss is the log loss of ``softmax(offset + features @ coef)``."""
    # Each coefficient is measured in units of its own curvature, or L-BFGS crawls.
    unit = 1 / np.sqrt(weight @ features**2 / 4 + 2 * penalty + 1e-12)[:, None]
    shape = (features.shape[1], target.shape[1])

    def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
        coef = flat.reshape(shape) * unit
        logs = special.log_softmax(offset + features @ coef, axis=1)
        shrinkage = penalty[:, None] * coef
        value = -weight @ (target * logs).sum(axis=1) + (shrinkage * coef).sum()
        gradient = features.T @ (weight[:, None] * (np.exp(logs) - target)) + 2 * shrinkage
        return value, (gradient * unit).ravel()

    found = optimize.minimize(objective, np.zeros(shape).ravel(), jac=True, method="L-BFGS-B")
    return found.x.reshape(shape) * unit


def _solve(gram: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve normal equations that may be singular, or whose columns differ widely in scale."""
    scale = np.sqrt(np.diag(gram))
    scale[scale == 0] = 1.0
    balanced = gram / np.outer(scale, scale) + 1e-13 * np.eye(len(scale))
    return np.linalg.solve(balanced, right / scale) / scale
