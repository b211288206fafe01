"""Losses for models that aim at neither the mean nor a quantile: Huber's, and transformed ones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._losses import Loss
from ._solvers import squared_regression

_MAX_STEPS = 100  # a backstop: the loop ends once the errors settle


@dataclass(frozen=True)
class HuberLoss(Loss):
    """Twice Huber's (1964) loss: e^2 for |e| <= delta, and 2 delta |e| - delta^2 beyond."""

    delta: float

    @property
    def name(self) -> str:
        return f"twice the Huber loss with delta {self.delta:.3g}"

    def __call__(self, target: np.ndarray, output: np.ndarray) -> np.ndarray:
        clipped = self.residuals(target, output)
        return (clipped * (2 * (target - output) - clipped))[:, 0]

    def residuals(self, target: np.ndarray, output: np.ndarray) -> np.ndarray:
        return np.clip(target - output, -self.delta, self.delta)

    def solve(
        self,
        features: np.ndarray,
        target: np.ndarray,
        offset: np.ndarray,
        weight: np.ndarray,
        penalty: np.ndarray,
    ) -> np.ndarray:
        """Iteratively reweighted least squares, with weights min(1, delta / |e|)."""
        errors = (target - offset)[:, 0]
        left = errors
        for _ in range(_MAX_STEPS):
            damping = self.delta / np.maximum(np.abs(left), self.delta)
            coef = squared_regression(features, errors, weight * damping, penalty)
            previous, left = left, errors - features @ coef
            if np.abs(left - previous).max() < 1e-6 * self.delta:
                break
        return coef[:, None]


@dataclass(frozen=True, eq=False)
class TargetScale:
    """The scale on which a model was trained, such as the log of its target."""

    transformers: tuple[Any, ...]
    grid: np.ndarray  # a column of rising values that span the model's own predictions

    @classmethod
    def around(cls, transformers: tuple[Any, ...], predictions: np.ndarray) -> TargetScale:
        return cls(transformers, np.linspace(predictions.min(), predictions.max(), 9)[:, None])

    @property
    def is_increasing(self) -> bool:
        return bool((np.diff(self.forward(self.grid), axis=0) >= 0).all())

    @property
    def is_affine(self) -> bool:
        steps = np.diff(self.forward(self.grid), axis=0)
        return bool(steps.any() and np.allclose(steps, steps[0], rtol=1e-4, atol=0))

    def forward(self, values: np.ndarray) -> np.ndarray:
        """A value with no image, as zero has no log, counts as the nearest prediction."""
        inside = np.clip(values, self.grid[0], self.grid[-1])
        try:
            mapped = self._map(values, "transform")
        except ValueError:  # Box-Cox refuses the whole column for one value that is not positive
            mapped = self._map(np.where(values > 0, values, inside), "transform")
        finite = np.isfinite(mapped)
        return mapped if finite.all() else np.where(finite, mapped, self._map(inside, "transform"))

    def backward(self, mapped: np.ndarray) -> np.ndarray:
        values = self._map(mapped, "inverse_transform")
        if np.isfinite(values).all():
            return values
        ends = self.forward(self.grid)
        inside = self._map(np.clip(mapped, ends.min(), ends.max()), "inverse_transform")
        return np.where(np.isfinite(values), values, inside)

    def _map(self, values: np.ndarray, method: str) -> np.ndarray:
        for step in self.transformers[:: 1 if method == "transform" else -1] if len(values) else ():
            with np.errstate(all="ignore"):
                values = np.asarray(getattr(step, method)(values.copy()), dtype=np.float64)
            values = values.reshape(-1, 1)
        return values


@dataclass(frozen=True, eq=False)
class TransformedLoss(Loss):
    """Another loss, taken on the model's own scale. Corrections add up on that scale too."""

    inner: Loss
    scale: TargetScale

    @property
    def name(self) -> str:
        return f"{self.inner.name} of the transformed target"

    def __call__(self, target: np.ndarray, output: np.ndarray) -> np.ndarray:
        return self.inner(self.link(target), self.link(output))

    def residuals(self, target: np.ndarray, output: np.ndarray) -> np.ndarray:
        return self.inner.residuals(self.link(target), self.link(output))

    def link(self, output: np.ndarray) -> np.ndarray:
        return self.scale.forward(output)

    def inverse_link(self, linked: np.ndarray) -> np.ndarray:
        return self.scale.backward(linked)

    def dispersion(self, mean_loss: float) -> float:
        return self.inner.dispersion(mean_loss)

    def solve(
        self,
        features: np.ndarray,
        target: np.ndarray,
        offset: np.ndarray,
        weight: np.ndarray,
        penalty: np.ndarray,
    ) -> np.ndarray:
        return self.inner.solve(features, self.link(target), offset, weight, penalty)

    def mix(self, outputs: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.inverse_link(self.inner.mix(self._each_linked(outputs), weights))

    def stack(self, target: np.ndarray, outputs: np.ndarray, weight: np.ndarray) -> np.ndarray:
        return self.inner.stack(self.link(target), self._each_linked(outputs), weight)

    def _each_linked(self, outputs: np.ndarray) -> np.ndarray:
        return self.link(outputs.reshape(-1, 1)).reshape(outputs.shape)
