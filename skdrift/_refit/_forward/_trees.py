"""A small boosting model of what the base model gets wrong (Friedman, 2001).

It reads the columns and the base model's output. For a regressor it is fitted to the errors, on the
scale of the link and under the model's own aim. scikit-learn's boosting takes no offset, so for a
classifier it is fitted to the labels, with the base model's log odds among its inputs.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

from ..._table import Table
from ...regions._region import column_label
from .._correction import contrasts, fit_correction
from .._data import RefitData
from .._encoder import Term, encode
from .._losses import Loss, QuantileLoss
from .._robust_losses import TransformedLoss

# About a fifth of the work of a default boosting model, since one is fitted for each memory and
# period. Eight leaves hold a rule of three conditions, and 30 steps of 0.2 learn nearly all of it.
_SETTINGS = {"max_iter": 30, "learning_rate": 0.2, "max_leaf_nodes": 8, "max_bins": 63}
_PROBE_ROWS = 300  # enough to rank a few columns


@dataclass(frozen=True, eq=False)
class Trees:
    booster: Any
    loss: Loss
    terms: list[Term]
    floor: float

    def output(self, table: Table, base: np.ndarray) -> np.ndarray:
        return self._output(_features(self.terms, self.loss, table, base), base)

    def _output(self, features: np.ndarray, base: np.ndarray) -> np.ndarray:
        if base.shape[1] == 1:
            linked = self.loss.link(base) + self.booster.predict(features)[:, None]
            return np.maximum(self.loss.inverse_link(linked), self.floor)
        output = np.zeros_like(base)
        output[:, self.booster.classes_] = self.booster.predict_proba(features)
        return output

    def main_inputs(self, table: Table, base: np.ndarray) -> list[str]:
        """The inputs whose shuffling moves the output, most first (Breiman, 2001)."""
        rng = np.random.default_rng(0)
        rows = rng.permutation(len(table))[:_PROBE_ROWS]
        features, base = _features(self.terms, self.loss, table.take(rows), base[rows]), base[rows]
        names: list[Hashable] = [column_label(term.column) for term in self.terms]
        names += ["prediction"] * base.shape[1]
        own, moves = self._output(features, base), {}
        for name in dict.fromkeys(names):
            shuffled = np.where([name == other for other in names], features[::-1], features)
            moves[str(name)] = np.abs(self._output(shuffled, base) - own).mean()
        return sorted(filter(moves.__getitem__, moves), key=lambda name: -moves[name])

    def __str__(self) -> str:
        return "trees"


@dataclass(frozen=True)
class Boosting:
    """The fitter of ``Trees``."""

    seed: int

    def __call__(self, data: RefitData, rows: np.ndarray) -> Trees:
        loss, target, base = data.loss, data.target[rows], data.base[rows]
        table, weight = data.table.take(rows), data.weight[rows]
        settings: dict[str, Any] = {**_SETTINGS, "early_stopping": False, "random_state": self.seed}
        inner = loss.inner if isinstance(loss, TransformedLoss) else loss
        shift = fit_correction(data, rows) if target.shape[1] == 1 else None
        if shift is None:
            y = target.argmax(axis=1)
            booster = HistGradientBoostingClassifier(l2_regularization=1.0, **settings)
        elif isinstance(inner, QuantileLoss):
            y = (loss.link(target) - loss.link(base))[:, 0]
            settings |= {"loss": "quantile", "quantile": inner.quantile}
            booster = HistGradientBoostingRegressor(**settings)
        else:
            # Under squared error these are the errors, and under Huber's his pseudo-observations.
            shifted = loss.inverse_link(loss.link(base) + shift.shift)
            y = (shift.shift + loss.residuals(target, shifted))[:, 0]
            booster = HistGradientBoostingRegressor(**settings)
        features = _features(data.terms, loss, table, base)
        booster.fit(features, y, sample_weight=weight / weight.mean() if np.ptp(weight) else None)
        return Trees(booster, loss, data.terms, -np.inf if shift is None else shift.floor)


def _features(terms: list[Term], loss: Loss, table: Table, base: np.ndarray) -> np.ndarray:
    return np.hstack([encode(terms, table), contrasts(loss.link(base))])
