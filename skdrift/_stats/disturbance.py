"""A stretch of the reference in which a group's errors were far higher than in the rest of it.

For each group and each window of consecutive periods, the statistic is the difference between the
weighted mean contrast inside and outside, over its standard error: the scan for an epidemic change
(Levin and Kline, 1985). The scale comes from successive differences, which a shift hardly moves.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .sequential import Chart, Sums

_LENGTHS = (4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128, 180)
# Real periods hang together, so the statistic is far from normal. These two let the shuffled weeks
# of the monitor's benchmark pass, and catch errors that doubled for a fortnight.
_LIMIT, _LEAST_RATIO = 8.0, 1.22
_CAP = 4.0  # standard deviations from the median: one wild period is no incident


class Disturbance(NamedTuple):
    group: int
    first: int
    last: int
    ratio: float  # of observed to expected, inside the window over outside it


def find_disturbance(sums: Sums, chart: Chart) -> Disturbance | None:
    points, n = chart.point(sums), len(sums.size)
    groups = np.flatnonzero((sums.size > 0).mean(axis=0) > 0.9)
    values, weight = points.contrast[:, groups], points.weight[:, groups]
    rows = chart.dispersion[groups] / np.median(sums.expected[:, groups], axis=0)
    steps = np.abs(np.diff(values, axis=0)).mean(axis=0) * np.sqrt(np.pi) / 2
    scale, middle = np.maximum(steps, np.sqrt(rows)), np.median(values, axis=0)
    capped = np.clip(values, middle - _CAP * scale, middle + _CAP * scale)
    weight = weight / weight.mean(axis=0)
    total, mass = (
        np.cumsum(np.pad(v, ((1, 0), (0, 0))), axis=0) for v in (weight * capped, weight)
    )
    best, found = _LIMIT, None
    for length in (length for length in _LENGTHS if length <= 0.6 * n):
        inside, share = total[length:] - total[:-length], mass[length:] - mass[:-length] + 1e-9
        mean, others = inside / share, (total[-1] - inside) / (n - share)
        z = (mean - others) / (scale * np.sqrt(1 / share + 1 / np.abs(n - share)))
        z *= 1 + mean > _LEAST_RATIO * (1 + others)
        first, j = np.unravel_index(z.argmax(), z.shape)
        if z[first, j] > best:
            best, found = z[first, j], (int(groups[j]), int(first), int(first) + length - 1)
    if found is None:
        return None
    group, start, last = found
    observed, expected = sums.observed[:, group], sums.expected[:, group]
    during = (np.arange(n) >= start) & (np.arange(n) <= last)
    high, low = (observed[at].sum() / expected[at].sum() for at in (during, ~during))
    return Disturbance(*found, high / max(low, 1e-9)) if high > _LEAST_RATIO * low else None
