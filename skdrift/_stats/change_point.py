"""When a series left its usual level of 0, and when it came back.

``values`` and ``weights`` have the shape (periods,), and a weight is one over a variance. Both are
maximum likelihood estimates of one change in a normal mean (Hinkley, 1970).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

# A recovery needs this log likelihood ratio, over this many periods. Less splits one failure into
# several at each calm spell; more only delays the news, and leaves the date of the end as it is.
_EVIDENCE, _FEWEST_HEALTHY = 8.0, 3
_LARGEST_STEP = 2.0  # standard deviations: a failure that only eases has not ended
_TINY = 1e-12


def start_likelihoods(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each period, the log likelihood ratio that the series left 0 then, and stayed higher."""
    total, weight = (np.cumsum(v[::-1])[::-1] for v in (values * weights, weights))
    return np.maximum(total, 0) ** 2 / (2 * np.maximum(weight, _TINY))


def further_rise(values: np.ndarray, weights: np.ndarray, fewest: int) -> int | None:
    """Where a high series clearly doubled its level, with ``fewest`` periods on either side."""
    total, mass = np.cumsum(values * weights), np.cumsum(weights) + _TINY
    before = total / mass
    after = (total[-1] - total) / (mass[-1] - mass + _TINY)
    likelihood = (after - before) ** 2 * mass * (1 - mass / mass[-1]) / 2
    likelihood = (likelihood * (after > 2 * np.abs(before)))[fewest - 1 : -fewest]
    return fewest + int(likelihood.argmax()) if likelihood.max(initial=0) > _EVIDENCE else None


class Recovery(NamedTuple):
    since: int  # the first period that looks healthy; the series' length if none does
    certain: bool


def recovery(
    values: np.ndarray, weights: np.ndarray, earliest: int, least: float, effect: float
) -> Recovery:
    """Whether a series that was high is back at 0.

    It was still high before ``earliest``, at ``least`` or more. ``effect`` is the design effect.
    A series may come down in several steps, so what follows a step is split again while it is
    still above 0 (binary segmentation).
    """
    found = _step_down(values, weights, earliest, least, effect)
    while found.certain:
        values_left, weights_left = values[found.since :], weights[found.since :]
        total, mass = values_left @ weights_left, weights_left.sum()
        if total < _LARGEST_STEP * np.sqrt(effect * mass):
            break
        later = _step_down(values_left, weights_left, 1, total / mass, effect)
        if not later.certain:
            break
        found = Recovery(found.since + later.since, True)
    return found


def _step_down(
    values: np.ndarray, weights: np.ndarray, earliest: int, least: float, effect: float
) -> Recovery:
    n = len(values)
    if n <= max(earliest, 1):
        return Recovery(n, False)
    before, mass = np.cumsum(values * weights), np.cumsum(weights)
    level = np.maximum(before[:-1] / np.maximum(mass[:-1], _TINY), least)
    capped = np.clip(values, None, 1.5 * level.max()) * weights
    after, remaining = capped.sum() - np.cumsum(capped)[:-1], mass[-1] - mass[:-1]
    likelihood = level * (level / 2 * remaining - after)
    likelihood[: max(earliest - 1, 0)] = 0
    end = int(likelihood.argmax())
    if likelihood[end] <= 0 or remaining[end] <= _TINY:
        return Recovery(n, False)
    n_healthy = np.count_nonzero(weights[end + 1 :])
    step = min(level[end], _LARGEST_STEP * np.sqrt(effect * n_healthy / remaining[end]))
    evidence = step * (step / 2 * remaining[end] - after[end]) / effect
    return Recovery(end + 1, bool(evidence > _EVIDENCE and n_healthy >= _FEWEST_HEALTHY))
