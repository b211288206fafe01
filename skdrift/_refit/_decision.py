"""A classifier's decision rule: how it goes from probabilities to a class.

The rule is a gain for each class, and names the class with the largest probability times gain. A
threshold t on the second of two classes is the gains (t, 1 - t). It is learned from the model's own
answers, so it holds for any wrapper; a stated threshold only makes it exact.
"""

from __future__ import annotations

import numpy as np

from .._score._output import class_key
from .._table import Table
from ._aim._aim import Aim
from ._model import Model, one_hot
from ._solvers import softmax_regression

_TIE = 1e-6  # single precision, in which some libraries compare
_SHARPNESS = 50.0  # makes a softmax of log probabilities all but a step


def decision_gains(model: Model, aim: Aim, table: Table, target: np.ndarray) -> np.ndarray:
    """The gains under which the model's probabilities give the classes that it names."""
    assert model.classes is not None
    k = len(model.classes)
    if model.confusion is not None:
        # All that is known of such a model is how often each of its answers is right. If it names
        # a class that is not the likeliest, it names what is likelier than usual.
        named = (model.confusion.argmax(axis=1) == np.arange(k)).all()
        return np.ones(k) if named else 1 / (target.sum(axis=0) + 1)
    output, answers = model.output(table), one_hot(model.labels(table), model.classes)
    rows = answers.any(axis=1)  # not those on which it abstains
    output, answers = output[rows], answers[rows]
    n_own = len(model.estimator.classes_)

    def around(threshold: float) -> np.ndarray:
        return np.array([threshold, 1 - threshold, *[0.5] * (k - 2)])

    candidates = [np.ones(k)]
    if aim.threshold is not None and n_own == 2 and 0 <= aim.threshold[0] <= 1:
        level, label = aim.threshold
        if label is not None and class_key(label) == class_key(model.classes.tolist()[0]):
            level = 1 - level
        # A tuned threshold hides its class in its scorer.
        candidates = [around(level), around(1 - level), *candidates]
    for gains in candidates:
        scores = output * gains
        if ((scores * answers).sum(axis=1) >= scores.max(axis=1) - _TIE).all():
            return gains
    if n_own == 2:
        return around(_best_cut(output[:, 1], answers[:, 1]))
    ones = np.ones(len(output))
    offset = _SHARPNESS * np.log(np.maximum(output, _TIE))
    shift = softmax_regression(ones[:, None], answers, offset, ones, np.array([1e-4]))
    return np.exp(shift[0] / _SHARPNESS)


def _best_cut(probability: np.ndarray, positive: np.ndarray) -> float:
    """The threshold that disagrees with the fewest answers, midway between two probabilities."""
    values, position = np.unique(probability, return_inverse=True)
    disagreement = np.cumsum(np.r_[0, np.bincount(position, 2 * positive - 1)])
    edges, best = np.r_[0, values, 1], disagreement.argmin()
    return float(edges[best] + edges[best + 1]) / 2
