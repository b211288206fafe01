"""Arrow's many layouts of the same values, brought down to the few that every kernel takes.

PyArrow is never imported here: whoever holds its arrays has loaded it.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np


def is_arrow(value: Any, *classes: str) -> bool:
    pa = sys.modules.get("pyarrow")
    return pa is not None and isinstance(value, tuple(getattr(pa, name) for name in classes))


def plain_layout(array: Any) -> Any:
    """A chunked array of the same values, without views, run-ends or extensions that only wrap."""
    pa, kind = sys.modules["pyarrow"], array.type
    if pa.types.is_run_end_encoded(kind):
        chunks = [
            plain_layout(pa.chunked_array([chunk.values])).take(_runs(chunk))
            for chunk in array.chunks
        ]
        empty = plain_layout(pa.chunked_array([], kind.value_type))
        return plain_layout(
            pa.chunked_array([c for part in chunks for c in part.chunks], empty.type)
        )
    if str(kind) in ("string_view", "binary_view"):
        return array.cast(pa.large_string() if str(kind) == "string_view" else pa.large_binary())
    name = getattr(kind, "extension_name", None)
    if name is None or name == "arrow.uuid" or name.startswith("pandas."):
        return array
    storage = pa.chunked_array([chunk.storage for chunk in array.chunks], kind.storage_type)
    return storage.cast(pa.bool_()) if name == "arrow.bool8" else plain_layout(storage)


def python_values(array: Any) -> list[Any]:
    """The values as the objects that pandas would hold, where Arrow's own differ from them."""
    pa = sys.modules["pyarrow"]
    is_from_pandas = getattr(array.type, "extension_name", "").startswith("pandas.")
    if "pandas" in sys.modules and (is_from_pandas or pa.types.is_duration(array.type)):
        present = iter(array.drop_null().to_pandas())  # intervals of integers have no NaN
        return [next(present) if valid else None for valid in array.is_valid().to_pylist()]
    return array.to_pylist()


def take_rows(array: Any, rows: np.ndarray) -> Any:
    """These rows of a chunked array. Some layouts have no ``take``, and change to a plain one."""
    try:
        return array.take(rows)
    except NotImplementedError:
        pass
    try:
        return plain_layout(array).take(rows)
    except NotImplementedError:  # such a layout inside a list or a struct
        pa, values = sys.modules["pyarrow"], array.to_pylist()
        return pa.chunked_array([pa.array([values[row] for row in rows], array.type)])


def _runs(chunk: Any) -> np.ndarray:
    """The run that each row of a run-end encoded array lies in."""
    rows = np.arange(chunk.offset, chunk.offset + len(chunk))
    return np.searchsorted(chunk.run_ends.to_numpy(), rows, side="right")
