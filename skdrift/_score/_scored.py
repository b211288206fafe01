"""Rows with their conformity scores: what the scoring step hands to detection and search."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._table import Column, Table, join_columns
from ._output import Output


@dataclass(frozen=True, eq=False)
class Scored:
    """A calibration set or a batch."""

    table: Table  # its names leave out logged predictions, units and time
    scores: np.ndarray  # float64 and finite; larger is worse
    units: Column | None = None  # a category with nothing missing
    score_name: str = "score"  # in words, such as "absolute error"
    notes: tuple[str, ...] = ()  # what the reader of a result must know about these rows
    time: Column | None = None  # ordered, with nothing missing
    truth: Column | None = None  # the labels, if they are exact and one to a row
    output: Output | None = None  # the model's; None with precomputed scores

    def __len__(self) -> int:
        return len(self.scores)

    def take(self, rows: np.ndarray) -> Scored:
        names = ("table", "units", "time", "truth", "output")
        parts = {name: getattr(self, name) for name in names}
        taken = {name: part.take(rows) for name, part in parts.items() if part is not None}
        return replace(self, scores=self.scores[rows], **taken)


def pooled_time(calibration: Scored, batch: Scored) -> np.ndarray | None:
    """When the calibration rows happened, and then the batch's."""
    if calibration.time is None or batch.time is None:
        return None
    return join_columns([calibration.time, batch.time]).values
