"""Adding columns to the user's table, in the user's own type."""

from __future__ import annotations

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from ._sources import Source, collect, listed


def append_columns(X: Any, columns: dict[str, np.ndarray]) -> Any:
    """A new table with these columns last. ``X`` is left as it is."""
    X = collect(X)
    source = Source(X)
    if not columns:
        return X if nw.dependencies.is_into_series(X) else source.X
    if nw.dependencies.is_into_series(X):  # of texts; as a frame it keeps its index
        frame = nw.from_native(X, series_only=True).alias("x0").to_frame()
        return append_columns(frame.to_native(), columns)
    if source.is_frame:
        if taken := [name for name in columns if name in source.names]:
            raise ValueError(f"X already has the column {listed(taken)}. Rename or drop it.")
        if nw.dependencies.is_pandas_like_dataframe(X):
            return X.assign(**columns)
        frame = nw.from_native(X, eager_only=True)
        added = [nw.new_series(n, v, backend=frame.implementation) for n, v in columns.items()]
        return frame.with_columns(added).to_native()
    block = np.column_stack(list(columns.values()))
    if source.X.ndim > 2 or (sparse.issparse(source.X) and block.dtype == object):
        raise ValueError(
            "The model's output cannot be appended to this X, which is not a table of the same "
            "type. Give the model to the detector or the identifier itself."
        )
    if sparse.issparse(source.X):
        return sparse.hstack([source.X, type(source.X)(block)], format="csr")
    is_numeric = source.X.dtype.kind in "biuf"
    return np.column_stack([source.X if is_numeric else source.X.astype(object), block])
