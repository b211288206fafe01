"""The labels and the predictions of both sets, as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._score._output import Output, class_positions, distinct
from .._score._scored import Scored
from .._table import join_columns


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Pooled rows, the calibration set's first. A class is its position, or -1 if it is unknown."""

    truth: np.ndarray
    prediction: np.ndarray  # a number, or the class that the model decides on
    classes: tuple = ()  # none for a regressor
    probabilities: np.ndarray | None = None  # rows x classes

    @property
    def is_signed(self) -> bool:
        """Whether a prediction can be too high or too low."""
        return len(self.classes) in (0, 2)

    def targets(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Rows x outputs: the number, or an indicator of each class (of two, the second)."""
        return self._encode(self.truth[rows])

    def outputs(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """What the model expects of ``targets``."""
        if self.probabilities is None:
            return self._encode(self.prediction[rows])
        return self.probabilities[rows, int(len(self.classes) == 2) :]

    def read(self, output: Output) -> np.ndarray:
        """Another answer of the model, in the form of ``outputs``."""
        if output.kind == "label":
            return self._encode(class_positions(output.columns[0], self.classes))
        matrix = np.column_stack([column.values for column in output.columns])
        return matrix[:, -1:] if len(self.classes) == 2 else matrix

    def _encode(self, values: np.ndarray) -> np.ndarray:
        if not self.classes:
            return values[:, None]
        positions = np.arange(int(len(self.classes) == 2), len(self.classes))
        return (values[:, None] == positions).astype(float)


def read_outcomes(calibration: Scored, batch: Scored) -> Outcomes | None:
    """None with precomputed scores, weak labels or several targets."""
    first, second = calibration.output, batch.output
    if calibration.truth is None or batch.truth is None or first is None or second is None:
        return None
    labels = [calibration.truth, batch.truth]
    columns = [join_columns(pair) for pair in zip(first.columns, second.columns, strict=True)]
    if first.kind == "number":
        if len(columns) > 1 or any(column.kind == "category" for column in labels):
            return None
        truth, values = np.concatenate([column.values for column in labels]), columns[0].values
        if not (values.min() >= 0 and values.max() <= 1 and np.isin(truth, (0, 1)).all()):
            return Outcomes(truth, values)
        # One logged column for labels of 0 and 1 is scored as a number, and is a probability.
        both = np.column_stack([1 - values, values])
        return Outcomes(truth.astype(np.intp), both.argmax(axis=1), (0, 1), both)
    classes = first.classes or distinct(join_columns([*labels, columns[0]]))
    truth = np.concatenate([class_positions(column, classes) for column in labels])
    if first.kind == "label":
        return Outcomes(truth, class_positions(columns[0], classes), classes)
    probabilities = np.column_stack([column.values for column in columns])
    if np.isin(probabilities, (0, 1)).all():  # classes in disguise, which have no log loss
        return Outcomes(truth, probabilities.argmax(axis=1), classes)
    if first.decisions is None or second.decisions is None:
        return Outcomes(truth, probabilities.argmax(axis=1), classes, probabilities)
    return Outcomes(truth, np.append(first.decisions, second.decisions), classes, probabilities)
