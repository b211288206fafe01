"""Exact and weak labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from .._table import Column, listed, read_target, refuse_missing_labels
from ._output import class_key

# The widths are compared on every batch, so the level is strict. A large batch passes any level
# with a gap too small to move a score, so the distribution functions must also differ by this much.
_WIDTH_LEVEL, _LEAST_GAP = 0.001, 0.03


def read_labels(y: Any, n_rows: int, labels: str, owner: str) -> list[Column]:
    """The columns of ``y``, checked against the ``labels`` parameter."""
    if y is None:
        raise ValueError(
            f"{owner} requires y to be passed, but the target y is None. Pass the true labels."
        )
    columns = read_target(y, n_rows)
    if labels == "interval":
        return _intervals(columns)
    refuse_missing_labels(columns)
    return _sets(columns) if labels == "set" else columns


def numbers_of(column: Column) -> np.ndarray:
    try:
        return (column.as_kind("number") if column.kind == "category" else column).values
    except ValueError:
        raise ValueError(
            f"y must hold numbers here, but holds text such as {listed(column.levels, 3)}. Convert "
            "it; or if these are classes, give a classifier or its logged probabilities."
        ) from None


def allowed_classes(y: list[Column], labels: str, classes: Sequence[Any]) -> np.ndarray:
    """Weak labels as a boolean matrix, rows by classes."""
    if not classes:
        raise ValueError(
            f"labels={labels!r} needs to know the classes here. Use a classifier, or set classes "
            "to the possible labels, in the order of the columns of y."
        )
    if labels == "interval":
        try:
            values = np.array(classes, dtype=float)
        except ValueError:
            raise ValueError(
                f"labels='interval' needs classes that are numbers, not {listed(classes)}. "
                "Use labels='set'."
            ) from None
        return (y[0].values[:, None] <= values) & (values <= y[1].values[:, None])
    if len(y) != len(classes):
        raise ValueError(
            f"With labels='set', y needs one column for each of the {len(classes)} classes "
            f"{listed(classes)}, but has {len(y)}. Add the others as all False."
        )
    keys = [class_key(value) for value in classes]
    by_name = {class_key(column.name): column for column in y}
    is_positional = [column.name for column in y] == list(range(len(y)))
    if set(by_name) == set(keys) and not is_positional:
        y = [by_name[key] for key in keys]
    return np.column_stack([column.values == 1 for column in y])


def label_widths(y: list[Column], labels: str) -> np.ndarray | None:
    """The sorted widths of the intervals, or sizes of the sets."""
    if labels == "exact":
        return None
    if labels == "set":
        return np.sort(np.sum([column.values for column in y], axis=0))
    mantissa, exponent = np.frexp(y[1].values - y[0].values)
    return np.sort(np.ldexp(mantissa.round(4), exponent))  # equal widths differ by rounding


def compare_widths(before: np.ndarray | None, after: np.ndarray | None) -> str | None:
    """A sentence if a two-sample Kolmogorov-Smirnov test tells the two sets' widths apart."""
    if before is None or after is None or min(len(before), len(after)) < 2:
        return None
    test = stats.ks_2samp(after, before, method="asymp")
    if test.pvalue > _WIDTH_LEVEL or test.statistic <= _LEAST_GAP:
        return None
    sharper = test.statistic_sign > 0
    how, effect = ("sharper", "raise a false alarm") if sharper else ("weaker", "hide a change")
    return (
        f"The calibration set and the batch are not comparably weak: the batch's labels are {how}. "
        f"A weaker label has a lower score, so this alone can {effect}. Coarsen the sharper labels "
        "in the same way as the others."
    )


def _intervals(columns: list[Column]) -> list[Column]:
    if len(columns) != 2:
        raise ValueError(
            f"With labels='interval', y needs 2 columns, the lower and the upper end, but has "
            f"{len(columns)}. Repeat an exact label in both."
        )
    low, high = (numbers_of(column) for column in columns)
    bad = ~(low <= high) | (low == np.inf) | (high == -np.inf)
    if bad.any():
        row = bad.argmax()
        raise ValueError(
            f"With labels='interval', {bad.sum():,} rows of y are not intervals, such as "
            f"[{low[row]}, {high[row]}] at position {row}. Put the lower end first, and write an "
            "open end as -inf or inf rather than NaN."
        )
    return [Column("low", "number", low), Column("high", "number", high)]


def _sets(columns: list[Column]) -> list[Column]:
    if len(columns) < 2 or any(
        column.kind == "category" or not np.isin(column.values, (0, 1)).all() for column in columns
    ):
        raise ValueError(
            "With labels='set', y must be a boolean matrix with one column for each class, true "
            "where the class is possible. MultiLabelBinarizer(classes=...) builds one."
        )
    empty = ~np.any([column.values for column in columns], axis=0)
    if empty.any():
        raise ValueError(
            f"With labels='set', {empty.sum():,} rows of y allow no class, the first at position "
            f"{empty.argmax()}. Leave out the rows whose labels have not arrived."
        )
    return columns
