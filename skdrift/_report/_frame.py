"""A result as a data frame."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._findings import ScanRecord
from .._parameters import check_choice, is_choice
from ..regions._region import Everything, column_label
from ._summary import unflagged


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


def as_frame(result: ScanRecord, backend: str, kind: str = "findings") -> Any:
    """One of the result's tables."""
    tables = {
        "findings": _findings,
        "metrics": _metrics,
        "suspects": _suspects,
        "decomposition": _decomposition,
    }
    check_choice("kind", kind, tuple(tables))
    library = frame_library(backend, "result.findings, result.groups and result.suspects")
    text = str if backend == "polars" else object  # a pandas string column would turn None into NaN
    return library.DataFrame(
        {
            name: library.Series(values, dtype=text if name == "kind" else str)
            if isinstance(values, list)
            else values
            for name, values in tables[kind](result).items()
        }
    )


def _numbers(records: Sequence[Any], *names: str) -> dict[str, np.ndarray]:
    return {
        name: np.array([getattr(r, name) for r in records], np.int64 if name[:2] == "n_" else float)
        for name in names
    }


def _metrics(result: ScanRecord) -> dict[str, Any]:
    """A row for each metric of each finding, the hotspot, the other groups and all rows."""
    listed = [f for f in result.findings if not isinstance(f.region, Everything)]
    listed += [*filter(None, [result.hotspot]), *unflagged(result), result.overall]
    return {
        "region": [str(finding.region) for finding in listed for _ in finding.metrics],
        "metric": [name for finding in listed for name in finding.metrics],
        **_numbers(
            [metric for finding in listed for metric in finding.metrics.values()],
            *("before", "after", "change", "low", "high"),
        ),
    }


def _suspects(result: ScanRecord) -> dict[str, Any]:
    return {
        "column": [column_label(suspect.column) for suspect in result.suspects],
        "change": [suspect.change for suspect in result.suspects],
        **_numbers(result.suspects, "error_share", "pvalue"),
    }


def _decomposition(result: ScanRecord) -> dict[str, Any]:
    return _numbers([*filter(None, [result.decomposition])], "same_inputs", "mix", "unseen")


def _findings(result: ScanRecord) -> dict[str, Any]:
    """A row for each finding, then one for each of the detector's other groups."""
    rows = [*result.findings, *unflagged(result)]
    return {
        "region": [str(row.region) for row in rows],
        "kind": [row.kind for row in rows],
        **_numbers(rows, "pvalue", "n_calibration", "n_batch", "error_before", "error_after"),
    }
