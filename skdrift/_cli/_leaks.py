"""Columns that give the outcome away (target leakage), such as a copy of it or the error itself.

A model's error should be hard to foresee from its inputs. For each column, a small tree predicts
the residual, and then its size, from that column and the prediction. Its held-out squared error is
compared with that of a tree that has only the prediction.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.stats import rankdata
from sklearn.tree import DecisionTreeRegressor

SAMPLE = 4000  # rows: enough to see half of a variance go
_MIN_ROWS = 60
# The share of the variance that one column must explain. An honest input may well say how large
# an error is likely to be, so the bar for the size is higher.
_RESIDUAL, _SIZE = 0.5, 0.8


def find_leaks(
    table: pa.Table, target: str, prediction: Sequence[str], inputs: Sequence[str]
) -> list[str]:
    """``table`` has a target and a prediction in each row."""
    if len(table) < _MIN_ROWS:
        return []
    y = table[target]
    is_number = pa.types.is_floating(y.type) and len(prediction) == 1
    truth = _numbers(y, None) if is_number else _is_commonest(y)
    said = np.column_stack([_numbers(table[name], truth) for name in prediction])
    residual = truth - said[:, 0] if is_number else _residual(truth, said)
    if len(np.unique(truth)) > 2:
        residual = np.clip(residual, *np.quantile(residual, [0.01, 0.99]))
    goals = [(residual, _RESIDUAL), (rankdata(np.abs(residual)), _SIZE)]
    bars = [(1 - share) * _loss(said, goal) for goal, share in goals]

    def gives_away(name: str) -> bool:
        values = _numbers(table[name], residual)
        # On the target's own scale, its logarithm or its value in other units is the target again.
        rescaled = np.sort(truth)[rankdata(values, "max") - 1]
        X = np.column_stack([said, values, _residual(values, said), rescaled - said[:, 0]])
        return any(
            _loss(X, goal) < bar > 1e-9 * goal.var()
            for (goal, _), bar in zip(goals, bars, strict=True)
        )

    return list(filter(gives_away, inputs))


def _is_commonest(column: pa.ChunkedArray) -> np.ndarray:
    codes = _codes(column)
    return (codes == np.bincount(codes).argmax()).astype(float)


def _codes(column: pa.ChunkedArray) -> np.ndarray:
    return np.asarray(pc.dictionary_encode(column.combine_chunks(), "encode").indices)


def _numbers(column: pa.ChunkedArray, goal: np.ndarray | None) -> np.ndarray:
    """Finite numbers. A level becomes its rank by the mean of ``goal`` in the training rows."""
    if pa.types.is_floating(column.type):
        values = np.array(column, dtype=float)
        finite = np.isfinite(values)
        # The trees work in single precision.
        return np.clip(np.where(finite, values, values[finite].min(initial=0) - 1), -1e30, 1e30)
    assert goal is not None
    codes = _codes(column)
    sums, counts = (np.bincount(codes[::2], w, codes.max() + 1) for w in (goal[::2], None))
    return (sums / np.maximum(counts, 1))[codes]


def _residual(values: np.ndarray, X: np.ndarray) -> np.ndarray:
    design = np.column_stack([np.ones(len(X)), X - X.mean(axis=0)])
    return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]


def _loss(X: np.ndarray, goal: np.ndarray) -> float:
    """Trained on the even rows and measured on the odd ones; never worse than a constant."""
    tree = DecisionTreeRegressor(max_leaf_nodes=16, min_samples_leaf=5, random_state=0)
    guess = tree.fit(X[::2], goal[::2]).predict(X[1::2])
    return min(float(np.mean((goal[1::2] - guess) ** 2)), float(goal[1::2].var()))
