"""A simple correction of the base model: a shift, and the few slopes that the rows support.

On the scale of the link, the output is base + shift + features @ slopes, with the least loss.
Slopes are chosen by forward selection under the extended BIC (Chen and Chen, 2008): among p columns
and n effective rows, the next one joins while

    n log(RSS_before / RSS_after) > log n + 2 log p / d,

where d is one less than the number of classes, or 1 for a regressor.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._formatting import number
from .._table import Table, read_table
from ..regions._region import column_label
from ._data import RefitData
from ._encoder import Term, encode
from ._losses import Loss
from ._model import Model
from ._robust_losses import TransformedLoss

MAX_SLOPES = 10  # more could not be read, and a trained model would do better
_ROWS_PER_SLOPE = 8  # near the rule of thumb of ten; with fewer the criterion is too lenient


@dataclass(frozen=True, eq=False, repr=False)
class Correction:
    """The base model plus a linear function of some columns and of its own prediction."""

    model: Model
    loss: Loss
    outputs: list[int]  # the columns of the base model's output that it reads
    terms: list[Term]
    low: np.ndarray
    high: np.ndarray
    slopes: np.ndarray
    shift: np.ndarray
    floor: float
    gains: np.ndarray | float = 1.0  # a classifier's decision rule

    def predict(self, X: Any) -> np.ndarray:
        """The corrected predictions for the rows of ``X``."""
        table = read_table(X)
        output = self.output(table, self.model.output(table))
        classes = self.model.classes
        return output[:, 0] if classes is None else classes[(output * self.gains).argmax(axis=1)]

    def output(self, table: Table, base: np.ndarray, extrapolate: bool = False) -> np.ndarray:
        """A slope stops at the edge of the rows that taught it, unless told to ``extrapolate``."""
        linked = self.loss.link(base)
        features = np.hstack([contrasts(linked)[:, self.outputs], encode(self.terms, table)])
        if not extrapolate:
            features = np.clip(features, self.low, self.high)
        output = self.loss.inverse_link(linked + self.shift + features @ self.slopes)
        return np.maximum(output, self.floor)

    def __str__(self) -> str:
        names = ["prediction"] * bool(self.outputs) + [column_label(t.column) for t in self.terms]
        names = list(dict.fromkeys(names))
        if names:
            more = f" and {len(names) - 2} more" if len(names) > 3 else ""
            return "linear in " + ", ".join(names[:2] if more else names) + more
        if self.model.classes is not None:
            return "shift of the odds"
        scale = " on the model's scale" * isinstance(self.loss, TransformedLoss)
        return f"shift of {'+' * bool(self.shift[0] > 0)}{number(self.shift[0])}{scale}"

    def __repr__(self) -> str:
        return f"<Correction: {self}>"


def fit_correction(
    data: RefitData, rows: np.ndarray, max_slopes: int = 0, columns: bool = True
) -> Correction:
    """The correction with the least loss on these rows. Without ``columns``, it reads none."""
    terms = data.terms if columns else []
    loss, target, weight = data.loss, data.target[rows], data.weight[rows]
    weight = weight / weight.mean()
    linked, ones = loss.link(data.base[rows]), np.ones((len(rows), 1))
    coef = loss.solve(ones, target, linked, weight, np.array([loss.ridge / 4]))
    features, picked = np.empty((len(rows), 0)), []
    if max_slopes := min(max_slopes, len(rows) // _ROWS_PER_SLOPE):
        features = np.hstack([contrasts(linked), encode(terms, data.table.take(rows))])
        residuals = loss.residuals(target, loss.inverse_link(linked + coef))
        picked = sorted(_forward_selection(features, residuals, weight, max_slopes))
        features = features[:, picked]
    centre, spread = features.mean(axis=0), features.std(axis=0)
    if picked:
        penalty = loss.ridge * np.array([0.25] + [1.0] * len(picked))
        design = np.hstack([ones, (features - centre) / spread])
        coef = loss.solve(design, target, linked, weight, penalty)
    slopes, k = coef[1:] / spread[:, None], target.shape[1]
    # Counts and prices stay at or above zero, if the base model keeps them there.
    floor = 0.0 if min(data.target.min(), data.base.min()) >= 0 else -np.inf
    return Correction(
        data.model,
        loss,
        outputs=[j for j in picked if j < k],
        terms=[terms[j - k] for j in picked if j >= k],
        low=features.min(axis=0),
        high=features.max(axis=0),
        slopes=slopes,
        shift=coef[0] - centre @ slopes,
        floor=floor,
    )


def contrasts(linked: np.ndarray) -> np.ndarray:
    """The base model's output as features: its prediction, or its log odds."""
    return linked if linked.shape[1] == 1 else linked - linked.mean(axis=1, keepdims=True)


def _forward_selection(
    features: np.ndarray, residuals: np.ndarray, weight: np.ndarray, limit: int
) -> list[int]:
    """Add the column that explains most, while it beats the extended Bayesian criterion."""
    root = np.sqrt(weight)[:, None]
    varies = np.ptp(features, axis=0) > 0
    features = root * (features - np.average(features, axis=0, weights=weight))
    residuals = root * (residuals - np.average(residuals, axis=0, weights=weight))
    n, freedom = weight.sum() ** 2 / (weight @ weight), max(1, residuals.shape[1] - 1)
    price = np.log(n) + 2 * np.log(features.shape[1]) / freedom
    own, start = (features**2).sum(axis=0), (residuals**2).sum()
    picked: list[int] = []
    while len(picked) < limit and (left := (residuals**2).sum()) > 1e-20 * start:
        norms = (features**2).sum(axis=0)
        norms = np.where(varies & (norms > 1e-9 * own), norms, np.inf)
        explained = ((features.T @ residuals) ** 2).sum(axis=1) / norms
        # Rounding makes the first of two equivalent columns win, whatever their units.
        best = int(np.round(explained / left, 9).argmax())
        if explained[best] <= -left * np.expm1(-price / n):
            break
        picked.append(best)
        direction = features[:, [best]] / np.sqrt(norms[best])
        features = features - direction @ (direction.T @ features)
        residuals = residuals - direction @ (direction.T @ residuals)
    return picked
