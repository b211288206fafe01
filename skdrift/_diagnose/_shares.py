"""A column's values before and after, in a few bars that show what happened to it."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from .._findings import Shares
from .._formatting import number
from ._fault import spell
from ._history import History
from ._sample import Sample

_MOST_BARS = 12
_OWN_BAR = 0.1  # of a set: a number that so many rows share is a default, and no part of a range


def value_shares(sample: Sample, name: Hashable) -> Shares:
    """Levels and common numbers get a bar each. Other numbers get ranges, even in the two sets."""
    column = sample.columns[name]
    history = History(sample, column)
    values, shares = history.distinct, history.shares
    is_missing = values < 0 if column.kind == "category" else np.isnan(values)
    if column.kind == "category" or len(values) <= _MOST_BARS:
        shown = np.sort(np.argsort(-shares.max(axis=0), kind="stable")[:_MOST_BARS])
        bars = [(spell(column, values[i]).strip('"'), shares[:, i]) for i in shown]
        if len(shown) < len(values):
            bars.append(("other levels", np.delete(shares, shown, axis=1).sum(axis=1)))
    else:
        running = np.cumsum(shares.mean(axis=0))
        alone = (
            is_missing
            | (np.abs(shares[1] - shares[0]) >= _OWN_BAR / 2)
            | (shares.max(axis=0) >= _OWN_BAR)
        )
        step = np.diff(((running - 1e-9) * (_MOST_BARS - 4)).astype(int), prepend=-1) > 0
        starts = np.flatnonzero(step | alone | np.append(True, alone[:-1]))

        def short(value: float) -> str:
            is_long = column.kind == "number" and not value.is_integer() and np.isfinite(value)
            return number(value) if is_long else spell(column, value)

        bars = [
            (
                " to ".join(dict.fromkeys(map(short, (values[i], values[j - 1])))),
                shares[:, i:j].sum(axis=1),
            )
            for i, j in zip(starts, [*starts[1:], len(values)], strict=True)
        ]
    before, after = np.array([pair for _, pair in bars]).clip(0, 1).round(6).T.tolist()
    return Shares(tuple(label for label, _ in bars), tuple(before), tuple(after))
