"""The two halves of the identifier's ``score``.

The calibration set is halved like the batch, or its luck would reward the region that it chose.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._score._rows import halves
from .._score._scored import Scored
from ..regions._region import Region, first_region
from ._candidates import cover_untested
from ._settings import Settings
from ._setup import Setup


def strongest_region(calibration: Scored, batch: Scored, settings: Settings) -> list[Region]:
    setup = _setup(calibration, batch, settings, half=0)
    return [found.region for found in cover_untested(setup.finder(setup.baseline(setup.keep)), 1)]


def measure_regions(
    regions: list[Region], calibration: Scored, batch: Scored, settings: Settings
) -> float:
    """The z-score of the regions' rows."""
    setup = _setup(calibration, batch, settings, half=1)
    baseline = setup.baseline(setup.keep)
    rows = (first_region(regions, setup.whole.table) >= 0)[-len(baseline.in_batch) :]
    evidence = baseline.inside(rows).among(rows)
    return float(evidence.values.sum() / (np.sqrt(evidence.variance.sum()) or 1.0))


def _setup(calibration: Scored, batch: Scored, settings: Settings, half: int) -> Setup:
    if settings.baseline == "local":
        rows = halves(len(calibration), calibration.units, settings.seed)[half]
        calibration = calibration.take(rows)
    return Setup(calibration, batch, replace(settings, alpha=None))
