"""The columns that an estimator was fitted on, and later tables brought into line with them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from .._warn import warn
from ._sources import Source, collect, listed


@dataclass(frozen=True)
class Schema:
    """The names of the fitted columns, and the library that held them (None for an array)."""

    names: tuple[Hashable, ...]
    library: str | None


def remember_columns(estimator: Any, X: Any) -> Any:
    """At ``fit``: refuse an empty ``X``, record its columns, and return it (collected if lazy)."""
    X = collect(X)
    source = Source(X)
    shape = (source.n_rows, len(source.names))
    if not all(shape):
        raise ValueError(
            f"X has 0 {'feature' if shape[0] else 'sample'}(s) (shape={shape}) while a minimum of "
            "1 is required. Check the filter or the query that produced it."
        )
    library = nw.from_native(X).implementation.value if source.is_frame else None
    estimator._schema = Schema(source.names, library)
    estimator.n_features_in_ = shape[1]
    vars(estimator).pop("feature_names_in_", None)
    if source.is_frame and all(isinstance(name, str) for name in source.names):
        estimator.feature_names_in_ = np.array(source.names, dtype=object)
    return X


def match_columns(estimator: Any, X: Any, partial: bool = False) -> Any:
    """After ``fit``: ``X`` with the fitted columns in the fitted order, and no others.

    It is ``X`` itself where that already holds. With ``partial``, a frame may lack columns:
    whatever then asks for one gets the error.
    """
    X = collect(X)
    schema, owner, source = estimator._schema, type(estimator).__name__, Source(X)
    given = set(source.names)
    if source.is_frame and (schema.library or given == set(schema.names)):
        absent = [name for name in schema.names if name not in given]
        if absent and (not partial or len(absent) == len(schema.names)):
            raise ValueError(
                f"X lacks columns that {owner} was fitted with: {listed(absent)}. It has "
                f"{listed(source.names)}. Add or rename them, or fit again without them."
            )
        X = source.native([name for name in schema.names if name in given])
        return X if schema.library else nw.from_native(X).to_numpy()
    if len(source.names) != len(schema.names):
        raise ValueError(
            f"X has {len(source.names)} features, but {owner} is expecting {len(schema.names)} "
            "features as input. Pass the same columns as to fit, in the same order."
        )
    if source.is_frame:
        warn(f"X has column names, but {owner} was fitted on an array: columns go by position.")
        return nw.from_native(X).to_numpy()
    if schema.library:
        frame = _as_frame(source.X, schema, owner)
        if schema.names != source.names:
            warn(f"X has no column names, but {owner} was fitted with them: they go by position.")
        return frame
    return X


def _as_frame(array: Any, schema: Schema, owner: str) -> Any:
    if sparse.issparse(array) or array.ndim > 2:
        raise ValueError(f"{owner} was fitted on a frame. Pass a frame with the same columns.")
    columns = array.reshape(len(array), len(schema.names)).T
    data = {
        name: values.tolist() if values.dtype == object else values
        for name, values in zip(schema.names, columns, strict=True)
    }
    return nw.from_dict(data, backend=schema.library).to_native()  # type: ignore[arg-type]
