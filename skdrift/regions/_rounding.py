"""Short, round thresholds that split the data exactly where a search did."""

from __future__ import annotations

import math
import sys
from fractions import Fraction

import numpy as np

from .._table import Kind

_CLOCK_STEPS = (86400, 3600, 600, 60, 10, 1)


def roundest(low: float, high: float, kind: Kind = "number") -> float:
    """The roundest ``t`` with ``low <= t < high``; of equally round ones, the most central."""
    low, high = float(low), float(high)
    if low <= 0.0 < high:
        return 0.0
    if math.isinf(low):
        low = max(2.0 * high - 1.0, -sys.float_info.max)
    if kind == "time" and low < _CLOCK_STEPS[0]:
        high = min(high, _CLOCK_STEPS[0])  # midnight
    if math.isinf(high):
        high = min(2.0 * low + 1.0, sys.float_info.max)
    # In single precision 0.2 is a little above 0.2, yet nobody reads "x > 0.2" as holding it.
    if kind == "number" and abs(high) < 3e38 and float(np.float32(high)) == high:
        below = float(np.nextafter(np.float32(high), np.float32(-np.inf)))
        high = max((below + high) / 2, (low + high) / 2) if low < below else high
    on_a_clock = kind in ("datetime", "duration", "time")
    steps = [Fraction(step) for step in _CLOCK_STEPS] if on_a_clock else []
    top = math.floor(math.log10(max(abs(low), abs(high))))
    middle = (Fraction(low) + Fraction(high)) / 2
    steps += [factor * Fraction(10) ** e for e in range(top, top - 17, -1) for factor in (5, 1)]
    for step in steps:
        nearest = round(middle / step)
        for multiple in (nearest, nearest - 1):
            if abs(multiple * step) <= sys.float_info.max and low <= float(multiple * step) < high:
                return float(multiple * step)
    return low
