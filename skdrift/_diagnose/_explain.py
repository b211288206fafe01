"""A scan's record, with what went wrong added to it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._findings import Finding, ScanRecord, details
from .._score._output import Predictor
from .._score._scored import Scored
from ._metrics import measure_groups


def explain(
    record: ScanRecord, calibration: Scored, batch: Scored, predictor: Predictor | None, seed: int
) -> ScanRecord:
    everyone = np.arange(len(calibration)), np.arange(len(batch))
    ((rise, metrics),) = measure_groups(calibration, batch, [everyone])
    overall: Finding = record.overall
    overall = replace(overall, metrics=metrics, _details=replace(details(overall), rise=rise))
    return replace(record, overall=overall)
