"""Calibration sets and batches from the real tables, with a known change planted in them."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

from .tables import CLASSIFICATION, load

TABLES = ("bike", "adult", "flights")
N_TRAINING = 5000


@dataclass(frozen=True)
class Rows:
    """Rows that the model has not seen, with its output: a number, or the chance of class 1."""

    X: pd.DataFrame
    y: np.ndarray
    output: np.ndarray
    is_classification: bool

    def take(self, rows):
        return replace(self, X=self.X.iloc[rows], y=self.y[rows], output=self.output[rows])

    @property
    def errors(self):
        """What ``conformity_score="auto"`` gives, for both kinds of model."""
        return np.abs(self.y - self.output)

    def degraded(self, inside, rng, factor=2.0):
        """Errors times ``factor`` inside; a classifier's labels flip instead, 30% of them at 2."""
        if not self.is_classification:
            return replace(self, y=self.y + (factor - 1) * inside * (self.y - self.output))
        flipped = inside & (rng.random(len(self.y)) < min(0.3 * (factor - 1), 0.9))
        return replace(self, y=np.where(flipped, 1 - self.y, self.y))


def boosting(name):
    kind = (
        HistGradientBoostingClassifier if name in CLASSIFICATION else HistGradientBoostingRegressor
    )
    return kind(random_state=0)


def predicted(name, model, X, y):
    classifies = name in CLASSIFICATION
    output = model.predict_proba(X)[:, 1] if classifies else model.predict(X)
    return Rows(X, y, output, classifies)


@cache
def unseen_rows(name):
    """The rest of a table, after a boosting model was trained on some random rows of it."""
    X, y = load(name)
    training, rest = np.split(np.random.default_rng(0).permutation(len(X)), [N_TRAINING])
    model = boosting(name).fit(X.iloc[training], y[training])
    return predicted(name, model, X.iloc[rest], y[rest])


def draw(name, rng, n=4000):
    """Calibration, batch and fresh rows; drawn with replacement only if the table is too small."""
    rows = unseen_rows(name)
    chosen = rng.choice(len(rows.y), 3 * n, replace=3 * n > len(rows.y))
    return [rows.take(part) for part in np.split(chosen, 3)]
