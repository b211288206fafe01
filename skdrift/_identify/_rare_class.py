"""A second view of a classifier's errors, in which a rare class is not drowned by the others.

When the recall of a class with 3% of the rows collapses in one place, a few dozen errors grow
among thousands that do not, and a sum of ranks hardly moves. So the scan is repeated on

    score * [the row's true class is rare],

with half of alpha for each view. Which classes are rare is read from both sets together.
"""

from __future__ import annotations

import numpy as np

from .._score._scored import Scored
from .._table import join_columns

_RARE = 0.2  # of an even share: under 10% with two classes. Above that one view sees enough
_FEWEST_ROWS = 20  # fewer could not make a region significant, and would only cost alpha


def rare_class_rows(calibration: Scored, batch: Scored) -> np.ndarray | None:
    """A mask of the pooled rows whose class is rare, if there are such classes."""
    output = calibration.output
    if output is None or output.kind == "number" or not (calibration.truth and batch.truth):
        return None
    if min(calibration.scores.min(), batch.scores.min()) < 0:
        return None
    classes = join_columns([calibration.truth, batch.truth]).as_category().values
    counts = np.bincount(classes)
    rare = (counts < _RARE * len(classes) / np.count_nonzero(counts))[classes]
    return rare if np.count_nonzero(rare) >= _FEWEST_ROWS else None
