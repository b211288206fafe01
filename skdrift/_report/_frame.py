"""A result as a data frame."""

from __future__ import annotations

import importlib
from typing import Any

import numpy as np

from .._findings import ScanRecord
from .._parameters import is_choice
from ._summary import unflagged

_NUMBERS = {
    "pvalue": np.float64,
    "n_calibration": np.int64,
    "n_batch": np.int64,
    "error_before": np.float64,
    "error_after": np.float64,
}


def frame_library(backend: str, instead: str) -> Any:
    """The library for a ``to_frame``. Without it, the error sends the user to read ``instead``."""
    if not is_choice(backend, "pandas", "polars"):
        raise ValueError(f"backend must be 'pandas' or 'polars'; got {backend!r}.")
    try:
        return importlib.import_module(backend)
    except ImportError as error:
        raise ImportError(
            f"to_frame(backend={backend!r}) needs {backend}. Install it with `pip install "
            f"{backend}`, or read the same values from {instead}."
        ) from error


def as_frame(result: ScanRecord, backend: str) -> Any:
    """A row for each finding, then one for each of the detector's other groups."""
    library = frame_library(backend, "result.findings and result.groups")
    rows = [*result.findings, *unflagged(result)]
    text = str if backend == "polars" else object  # a pandas string column would turn None into NaN
    return library.DataFrame(
        {
            "region": library.Series([str(row.region) for row in rows], dtype=str),
            "kind": library.Series([row.kind for row in rows], dtype=text),
            **{
                name: np.array([getattr(row, name) for row in rows], dtype=dtype)
                for name, dtype in _NUMBERS.items()
            },
        }
    )
