"""The ``cv`` for tuning a detector or an identifier."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils.metadata_routing import MetadataRequest

from ._parameters import check_integer


@dataclass(frozen=True, repr=False)
class _CalibrationSplit:
    """A splitter, and not a list of indices, so that it can check the number of rows."""

    n_calibration: int
    n_batch: int

    def split(
        self, X: Any = None, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        total = self.n_calibration + self.n_batch
        n_rows = total if X is None else X.shape[0] if hasattr(X, "shape") else len(X)
        if n_rows != total:
            raise ValueError(
                f"X has {n_rows:,} rows, but {self!r} expects {total:,}. Pass the calibration "
                "rows followed by the batch rows, as one table."
            )
        return iter([(np.arange(self.n_calibration), np.arange(self.n_calibration, total))])

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        return self.split()

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return 1

    def get_metadata_routing(self) -> MetadataRequest:
        return MetadataRequest(owner="calibration_split")

    def __repr__(self) -> str:
        return f"calibration_split({self.n_calibration}, {self.n_batch})"


def calibration_split(n_calibration: int, n_batch: int) -> _CalibrationSplit:
    """Return the ``cv`` that calibrates on the first rows and scores on the rest.

    Ordinary cross-validation mixes the batch into the calibration set, which hides the drift.
    So does ``refit=True``: pass ``refit=False`` to the search.

    Parameters
    ----------
    n_calibration : int
        The number of calibration rows, which come first in the table given to the search.
    n_batch : int
        The number of batch rows, which follow them.

    Returns
    -------
    cv : splitter
        One split, for ``GridSearchCV`` and its like. It refuses a table of any other length.

    Examples
    --------
    >>> from skdrift import calibration_split
    >>> list(calibration_split(3, 2))
    [(array([0, 1, 2]), array([3, 4]))]
    """
    check_integer("n_calibration", n_calibration, 1)
    check_integer("n_batch", n_batch, 1)
    return _CalibrationSplit(int(n_calibration), int(n_batch))
