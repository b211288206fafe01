"""The error that a repair lowers. It is all that tells a regressor's repair from a classifier's.

Targets and outputs are n x k: one column for a regressor, and one for each class otherwise.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ._solvers import (
    minimize_on_simplex,
    quantile_regression,
    simplex_weights,
    softmax_regression,
    squared_regression,
)

# A forest's probability of 0 is not certainty, and one such row must not decide a repair.
_SMALLEST_PROBABILITY = 1e-4


class Loss:
    """Squared error, and the base of the other losses."""

    ridge = 0.0  # the penalty on a correction's standardized coefficients

    @property
    def name(self) -> str:
        return "mean squared error"

    def __call__(self, target: np.ndarray, output: np.ndarray) -> np.ndarray:
        return (target - output)[:, 0] ** 2

    def residuals(self, target: np.ndarray, output: np.ndarray) -> np.ndarray:
        """Positive where raising the output would help, with mean zero where the model is right."""
        return target - output

    def link(self, output: np.ndarray) -> np.ndarray:
        """The output on the scale where corrections add up."""
        return output

    def inverse_link(self, linked: np.ndarray) -> np.ndarray:
        return linked

    def dispersion(self, mean_loss: float) -> float:
        """What a fall in the loss is divided by to give a log likelihood ratio."""
        return 2 * mean_loss

    def solve(
        self,
        features: np.ndarray,
        target: np.ndarray,
        offset: np.ndarray,
        weight: np.ndarray,
        penalty: np.ndarray,
    ) -> np.ndarray:
        """The coefficients (features x k) to add to ``offset``, under a squared penalty."""
        return squared_regression(features, (target - offset)[:, 0], weight, penalty)[:, None]

    def blend(
        self, local: np.ndarray, base: np.ndarray, local_weight: float, linked: bool
    ) -> np.ndarray:
        """A weighted mean of the local output and the base's, on either scale."""
        if linked:
            return self.inverse_link(
                local_weight * self.link(local) + (1 - local_weight) * self.link(base)
            )
        return local_weight * local + (1 - local_weight) * base

    def best_weight(
        self,
        target: np.ndarray,
        local: np.ndarray,
        base: np.ndarray,
        weight: np.ndarray,
        linked: bool,
    ) -> float:
        """The local weight in [0, 1] whose blend has the least loss."""

        def total(local_weight: float) -> float:
            return weight @ self(target, self.blend(local, base, local_weight, linked))

        inner = optimize.minimize_scalar(total, bounds=(0, 1), method="bounded").x
        return float(min((0.0, 1.0, inner), key=total))

    def mix(self, outputs: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weighted mean of several models' outputs (models x n x k)."""
        return np.tensordot(weights, outputs, axes=1)

    def stack(self, target: np.ndarray, outputs: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """The weights on the simplex whose ``mix`` has the least loss."""
        if type(self) is Loss:
            return simplex_weights(((outputs - target)[..., 0] * np.sqrt(weight)).T)

        def objective(weights: np.ndarray) -> tuple[float, np.ndarray]:
            mixed = self.mix(outputs, weights)
            slopes = -2 * weight * self.residuals(target, mixed)[:, 0]
            return weight @ self(target, mixed), moves @ slopes

        moves = (outputs - outputs[0])[..., 0]  # the same gradient along the simplex, better scaled
        return minimize_on_simplex(objective, len(outputs))


@dataclass(frozen=True)
class QuantileLoss(Loss):
    """Twice the pinball loss, which for the median is the absolute error.

    That is 2 e (q - [e < 0]) for an error e and the quantile q (Koenker and Bassett, 1978).
    """

    quantile: float

    @property
    def name(self) -> str:
        if self.quantile == 0.5:
            return "mean absolute error"
        return f"twice the pinball loss at {self.quantile:g}"

    def __call__(self, target: np.ndarray, output: np.ndarray) -> np.ndarray:
        return 2 * ((target - output) * self.residuals(target, output))[:, 0]

    def residuals(self, target: np.ndarray, output: np.ndarray) -> np.ndarray:
        return (self.quantile - (target < output)) * (target != output)

    def dispersion(self, mean_loss: float) -> float:
        return mean_loss

    def solve(
        self,
        features: np.ndarray,
        target: np.ndarray,
        offset: np.ndarray,
        weight: np.ndarray,
        penalty: np.ndarray,
    ) -> np.ndarray:
        errors = (target - offset)[:, 0]
        return quantile_regression(features, errors, weight, penalty, self.quantile)[:, None]


class LogLoss(Loss):
    """The loss of class probabilities."""

    ridge = 0.25  # keeps the correction finite where a region holds a single class

    @property
    def name(self) -> str:
        return "log loss"

    def __call__(self, target: np.ndarray, output: np.ndarray) -> np.ndarray:
        return -(target * self.link(output)).sum(axis=1)

    def link(self, output: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(output, _SMALLEST_PROBABILITY))

    def inverse_link(self, linked: np.ndarray) -> np.ndarray:
        return special.softmax(linked, axis=1)

    def dispersion(self, mean_loss: float) -> float:
        return 1.0

    def solve(
        self,
        features: np.ndarray,
        target: np.ndarray,
        offset: np.ndarray,
        weight: np.ndarray,
        penalty: np.ndarray,
    ) -> np.ndarray:
        return softmax_regression(features, target, offset, weight, penalty)

    def stack(self, target: np.ndarray, outputs: np.ndarray, weight: np.ndarray) -> np.ndarray:
        right = np.maximum((outputs * target).sum(axis=2), _SMALLEST_PROBABILITY)

        def objective(weights: np.ndarray) -> tuple[float, np.ndarray]:
            mixed = np.maximum(weights @ right, _SMALLEST_PROBABILITY)
            return -weight @ np.log(mixed), -right @ (weight / mixed)

        return minimize_on_simplex(objective, len(outputs))
