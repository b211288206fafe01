"""The user's table with one column's values taken from another, in the user's own type."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from ._sources import Source


def replace_column(X: Any, name: Hashable, other: Any) -> Any:
    """A copy of ``X`` with the one column of ``other``, in its own type and by position."""
    source = Source(X)
    if nw.dependencies.is_pandas_like_dataframe(X):
        X = X.copy()
        X.isetitem(source.positions[name], other.iloc[:, 0].array)
        return X
    if source.is_frame:
        column = nw.from_native(other, eager_only=True).get_column(str(name))
        return nw.from_native(X, eager_only=True).with_columns(column).to_native()
    if source.X.ndim == 1:
        return other
    X = source.X.astype(np.result_type(source.X, other))
    X[:, name] = other[:, 0]
    return X
