"""Control charts for many overlapping groups of rows, from their sums in each period."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .persistence import design_effects

WINDOWS = np.array([1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90])
LONGEST = int(WINDOWS[-1])

_TAIL = 12.0
_PRIOR_ROWS = 30
_UNSEEN_SPREAD = 0.15
_MISFIT = 0.25
_OVERLAP = 10.0
_GROSS = 9.0
_GROSS_RISE = 0.7
_OWN_T = 1.5
_POOL = 0.3
_FLOOR = 0.8
_RECOVERY, _LARGEST_STEP, _FEWEST_HEALTHY = 8.0, 3.0, 3
_TINY = 1e-12


class Sums(NamedTuple):
    """Sums over the rows of each group, as arrays (periods x) groups. Group 0 is all rows."""

    observed: np.ndarray
    expected: np.ndarray
    size: np.ndarray


class Point(NamedTuple):
    """A period on the chart; or several, stacked. Each array has a value for each group."""

    contrast: np.ndarray  # d less its centre
    damped: np.ndarray  # the same, with an extreme value drawn in
    weight: np.ndarray  # 1 / var(d); 0 with no rows
    own: np.ndarray  # O / E - 1, whatever the other rows did
    level: np.ndarray  # what the other rows say of the period
    mix: np.ndarray  # log of E per row, over the reference's
    size: np.ndarray


class Alarm(NamedTuple):
    group: int
    length: int  # of the window, in periods


@dataclass(frozen=True, eq=False)
class Chart:
    """What is usual for each group."""

    dispersion: np.ndarray  # phi
    common: float  # tau^2
    between: np.ndarray  # sigma^2
    centre: np.ndarray
    centre_variance: np.ndarray
    difficulty: np.ndarray  # E per row
    effects: np.ndarray  # windows x groups
    freedom: np.ndarray  # likewise
    noise_share: np.ndarray  # of var(d), in a typical period, that independent rows account for
    wildest: float  # the largest standardized contrast in the reference
    n_periods: int

    def point(self, sums: Sums, at_most_own: bool = False) -> Point:
        contrast, noise, own, level = _contrasts(sums, self.dispersion, self.common)
        if at_most_own:
            contrast = np.minimum(contrast, own)
        present = sums.size > 0
        weight = present / (noise + self.between)
        contrast = (contrast - self.centre) * present
        root = np.sqrt(np.maximum(weight, _TINY))
        difficulty = np.maximum(sums.expected, _TINY) / np.maximum(sums.size, 1)
        mix = np.log(difficulty / self.difficulty) * present
        damped = _damp(contrast * root) / root
        own = (own - self.centre) * present
        return Point(contrast, damped, weight, own, level, mix, sums.size)


def fit_chart(sums: Sums, squares: np.ndarray, common: float | None = None) -> Chart:
    """From the reference's periods. ``squares`` is each group's sum of squared residuals."""
    n, present = len(sums.size), sums.size > 0
    expected, count = sums.expected.sum(axis=0), sums.size.sum(axis=0)
    typical = max(expected[0], _TINY) / max(count[0], 1)
    prior = _PRIOR_ROWS * typical
    pooled = max(squares[0] / max(expected[0], _TINY), 1e-4 * typical)
    dispersion = (squares + prior * pooled) / (expected + prior)
    if common is None:
        whole = Sums(*(values[:, :1] for values in sums))
        contrast, noise, _, _ = _contrasts(whole, dispersion[:1], 0.0)
        common = float(_between(contrast, noise, present[:, :1], 0.0)[0])
    contrast, noise, _, _ = _contrasts(sums, dispersion, common)
    between = _between(contrast, noise, present, 0.5)
    usual = present.sum(axis=0) >= max(3, n // 8)
    usual[0] = False
    between[1:] = np.where(
        usual[1:], between[1:], np.median(between[usual]) if usual.any() else common
    )
    weight = present / (noise + between)
    total = weight.sum(axis=0) + _UNSEEN_SPREAD**-2
    centre = (weight * contrast).sum(axis=0) / total
    z = (contrast - centre) * np.sqrt(weight)
    shift = (np.sqrt(weight) * (_damp(z) - z)).sum(axis=0) / total
    z = (contrast - centre - shift) * np.sqrt(weight)
    effects, freedom = design_effects(_damp(z), np.append(WINDOWS, n))
    effects = effects * n / np.maximum(present.sum(axis=0), 1)
    usual[0] = True
    effects = np.where(usual, effects, np.median(effects[:, usual], axis=1, keepdims=True))
    effects = np.maximum(effects, _FLOOR)
    freedom = np.where(usual, freedom, np.median(freedom[:, usual], axis=1, keepdims=True))
    precision = weight.sum(axis=0) / effects[-1] + _UNSEEN_SPREAD**-2
    rows = dispersion / np.maximum(sums.expected, _TINY)
    noise_share = ((weight**2 * rows).sum(axis=0) + _TINY) / (weight.sum(axis=0) + _TINY)
    return Chart(
        dispersion,
        common,
        between,
        centre + shift,
        1 / precision,
        (expected + typical) / (count + 1),
        effects[:-1],
        freedom[:-1],
        noise_share,
        float(z.max(initial=0)),
        n,
    )


def limits(chart: Chart, shares: np.ndarray, alpha: float, horizon: int) -> np.ndarray:
    """Windows x groups."""
    n_looks = np.maximum(horizon / np.sqrt(WINDOWS), 1)[:, None] * len(WINDOWS)
    overlap = np.where(np.arange(len(shares)) == 0, _OVERLAP0, _OVERLAP)
    z = -special.ndtri(np.minimum(alpha * shares * overlap / n_looks, 0.01))
    freedom = np.maximum(chart.freedom, 3.0)
    return np.sqrt(freedom * np.expm1(z**2 / (freedom - 0.5)))


_OVERLAP0 = 3.0


class Windows:
    """The last ``LONGEST`` periods in a ring, so that a step costs the same at any age."""

    def __init__(self, n_groups: int) -> None:
        self.terms = np.zeros((LONGEST, 5, n_groups))

    def put(self, position: int, point: Point, added: np.ndarray) -> None:
        """``added`` is each group's error less what was expected, on the user's own scale."""
        weighted = (point.weight * values for values in (point.damped, point.own, point.mix))
        self.terms[position % LONGEST] = point.weight, *weighted, added

    def alarm(self, position: int, latest: Point, chart: Chart, limit: np.ndarray) -> Alarm | None:
        """The group that is furthest beyond its limit, in the windows that end at ``position``."""
        lengths = np.minimum(WINDOWS, position + 1)[:, None]
        within = (position - np.arange(LONGEST)) % LONGEST < lengths
        totals = (within @ self.terms.reshape(LONGEST, -1)).reshape(len(WINDOWS), 5, -1)
        weight = np.maximum(totals[:, 0], _TINY)
        rise, own, mix = (totals[:, i] / weight for i in (1, 2, 3))
        rise = np.maximum(rise - _MISFIT * np.maximum(mix, 0), 0)
        error = np.sqrt(chart.effects / weight + chart.centre_variance)
        strength = _root_deviance(rise) / (error * limit)
        sudden = np.maximum(np.minimum(latest.contrast, latest.own), 0)
        gross = _root_deviance(sudden) / (
            error[0] * np.maximum(limit[0], max(_GROSS, chart.wildest))
        )
        strength[0] = np.maximum(strength[0], gross * (sudden > _GROSS_RISE))
        shared = min(chart.common, 0.1) * (1 / lengths + 1 / chart.n_periods)
        strength *= (own > np.maximum(rise / 2, _OWN_T * np.sqrt(1 / weight + shared))) & (
            totals[:, 4] > 0
        )
        window, group = np.unravel_index(strength.argmax(), strength.shape)
        if strength[window, group] <= 1:
            return None
        return Alarm(int(group), int(lengths[window, 0]))


def _root_deviance(rise: np.ndarray) -> np.ndarray:
    """A relative rise, less the skew of a Poisson count. It is about the rise itself near 0."""
    return np.sqrt(2 * np.maximum((1 + rise) * np.log1p(rise) - rise, 0))


def start_likelihoods(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each period, the log likelihood ratio that the series left 0 then, and stayed higher."""
    total, weight = (np.cumsum(v[::-1])[::-1] for v in (values * weights, weights))
    return np.maximum(total, 0) ** 2 / (2 * np.maximum(weight, _TINY))


class Recovery(NamedTuple):
    since: int  # the first period that looks healthy; the series' length if none does
    certain: bool


def recovery(values: np.ndarray, weights: np.ndarray, least: float, effect: float) -> Recovery:
    """Whether a series that was high is back at 0."""
    n = len(values)
    if n < 2:
        return Recovery(n, False)
    before, mass = np.cumsum(values * weights), np.cumsum(weights)
    level = np.maximum(before[:-1] / np.maximum(mass[:-1], _TINY), least)
    capped = np.clip(values, None, 1.5 * level.max()) * weights
    after, remaining = capped.sum() - np.cumsum(capped)[:-1], mass[-1] - mass[:-1]
    likelihood = level * (level / 2 * remaining - after)
    end = int(likelihood.argmax())
    if likelihood[end] <= 0:
        return Recovery(n, False)
    n_healthy = np.count_nonzero(weights[end + 1 :])
    step = min(level[end], _LARGEST_STEP * np.sqrt(effect * n_healthy / remaining[end]))
    evidence = step * (step / 2 * remaining[end] - after[end]) / effect
    return Recovery(end + 1, bool(evidence > _RECOVERY and n_healthy >= _FEWEST_HEALTHY))


def _contrasts(sums: Sums, dispersion: np.ndarray, common: float) -> tuple[np.ndarray, ...]:
    """d, its variance apart from sigma^2, O / E - 1, and the level."""
    observed, expected = sums.observed, np.maximum(sums.expected, _TINY)
    others = np.maximum(expected[..., :1] - expected, 0) * (sums.size[..., :1] > sums.size)
    residual = observed[..., :1] - observed - others
    credibility = common / (common * others + dispersion[0])  # beta over the others' E
    level = np.maximum(1 + credibility * residual * (others > 0), 0.05)
    noise = dispersion / expected + common * (1 - credibility * others)
    return observed / (expected * level) - 1, noise, observed / expected - 1, level


def _between(
    contrast: np.ndarray, noise: np.ndarray, present: np.ndarray, floor: float
) -> np.ndarray:
    """The variance between periods beyond ``noise``, by weighted moments."""
    between = np.zeros(contrast.shape[1])
    for _ in range(3):
        weight = present / (noise + between)
        centre = (weight * contrast).sum(axis=0) / (weight.sum(axis=0) + _TINY)
        information = (weight**2).sum(axis=0) + _TINY
        excess = (weight**2 * ((contrast - centre) ** 2 - noise)).sum(axis=0) / information
        between = np.maximum(excess, floor * np.sqrt(2 / information) * (information > 2 * _TINY))
    return between


def _damp(z: np.ndarray) -> np.ndarray:
    return np.sign(z) * np.sqrt(_TAIL * np.log1p(z**2 / _TAIL))
