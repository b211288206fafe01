"""Control charts for many overlapping groups of rows, from their sums in each period.

In a period, a group has the sums O observed and E expected, and the other rows have O' and E'.
Periods share a level, of variance tau^2, which the other rows reveal (its best linear predictor):

    level = 1 + beta (O' / E' - 1),    beta = tau^2 / (tau^2 + phi / E'),
    d = O / (E level) - 1,             var(d) = phi / E + tau^2 (1 - beta) + sigma^2.

phi is the dispersion of rows, and sigma^2 what the group varies by from period to period beyond
that, as in Laney's p' chart (2002). For all rows together, beta is 0. Each d is centred on its mean
in the reference and winsorized, so that one or two wild periods cannot alarm.

The rule is a window-limited generalized likelihood ratio (Lai, 1995). For each length m, the
weighted mean of the last m contrasts is divided by its standard error, which holds the design
effect of persistence.py and the error of the reference's own mean. Its limit is a quantile of
Student's t, after a Bonferroni correction over groups, lengths and the periods of the horizon,
with the first Cornish-Fisher term for skew. A single period alarms only far beyond anything in the
reference, as on a Shewhart chart.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .persistence import design_effects

WINDOWS = np.array([1, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90])  # the first is for gross failures
LONGEST = int(WINDOWS[-1])

# These were chosen on seeds of the monitor's benchmark below 7000; it reports from there on.
_CAP = 4.0  # standard deviations; at 3, doubled errors take a day longer, and at 5 storms alarm
# Bonferroni's count is divided by this, since neighbouring groups and windows hold much the same
# rows. The chart of all rows gets no such allowance: a storm of several days moves it most.
_OVERLAP = 6.0
# That allowance bears this much skew. More, as a classifier has on stormy days, comes with a long
# tail, which takes this multiple of the first Cornish-Fisher term; at 1, its alarms stay at 15%.
_USUAL_SKEW, _LONG_TAIL = 0.4, 3.0
_GROSS, _WILDER, _GROSS_ROWS = 7.0, 2.0, 5  # standard deviations; times the reference's wildest
_OWN_T = 1.5  # a group's own errors must be up too, or it is the other rows that got better
# On a wild period all contrasts scatter. Their own spread, to this power, is divided out; but no
# more than the largest, since a wide failure scatters them too.
_SCATTER, _LEAST_SCATTER, _MOST_SCATTER, _MANY_GROUPS = 0.8, 0.8, 2.5, 30
_MISFIT = 0.25  # the part of a harder mix that the expected values may have missed
_UNSEEN_SPREAD = 0.15  # how far off they may be where the reference has no rows
_LEAST_EFFECT = 0.6  # a group that was steadier than its rows allow was lucky
_PRIOR_ROWS = 30  # the weight of all rows' dispersion in a group's
_TINY = 1e-12


class Sums(NamedTuple):
    """Sums over the rows of each group, as arrays (periods x) groups. Group 0 is all rows."""

    observed: np.ndarray
    expected: np.ndarray
    size: np.ndarray


class Point(NamedTuple):
    """A period on the chart; or several, stacked. Each array has a value for each group."""

    contrast: np.ndarray  # d less its centre
    weight: np.ndarray  # 1 / var(d); 0 with no rows
    own: np.ndarray  # O / E - 1 less the centre, whatever the other rows did
    level: np.ndarray
    mix: np.ndarray  # the log of E per row, over the reference's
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
    noise_share: np.ndarray  # the part of var(d) that independent rows account for
    wildest: float  # the largest standardized contrast in the reference
    skew: float  # of the capped contrasts in the reference: the median over groups
    n_periods: int

    @property
    def short_effect(self) -> np.ndarray:
        """The design effect of a few periods."""
        return self.effects[2]

    def point(self, sums: Sums, at_most_own: bool = False) -> Point:
        """With ``at_most_own``, a low level among the other rows does not count against a group."""
        contrast, noise, own, level = _contrasts(sums, self.dispersion, self.common)
        if at_most_own:
            contrast = np.minimum(contrast, own)
        present = sums.size > 0
        difficulty = np.maximum(sums.expected, _TINY) / np.maximum(sums.size, 1)
        return Point(
            (contrast - self.centre) * present,
            present / (noise + self.between),
            (own - self.centre) * present,
            level,
            np.log(difficulty / self.difficulty) * present,
            sums.size,
        )


def fit_chart(sums: Sums, squares: np.ndarray, common: float | None = None) -> Chart:
    """From the reference's periods. ``squares`` is each group's sum of squared residuals."""
    n, present = len(sums.size), sums.size > 0
    expected, size = sums.expected.sum(axis=0), sums.size.sum(axis=0)
    typical = max(expected[0], _TINY) / max(size[0], 1)
    pooled = max(squares[0] / max(expected[0], _TINY), 1e-4 * typical)
    dispersion = (squares + _PRIOR_ROWS * typical * pooled) / (expected + _PRIOR_ROWS * typical)
    if common is None:
        whole = _contrasts(Sums(*(values[:, :1] for values in sums)), dispersion[:1], 0.0)
        common = float(_between(whole[0], whole[1], present[:, :1], 0.0)[0])
    contrast, noise, _, _ = _contrasts(sums, dispersion, common)
    regular = present.sum(axis=0) >= max(3, n // 8)  # the others borrow from these
    regular[0] = True
    between = _between(contrast, noise, present, 0.5)
    between = np.where(regular, between, np.median(between[regular]))
    plain = present / (noise + between)
    centre = (plain * contrast).sum(axis=0) / (plain.sum(axis=0) + _UNSEEN_SPREAD**-2)
    weight, capped = _winsorize(contrast - centre, plain)
    shift = (weight * capped).sum(axis=0) / (weight.sum(axis=0) + _UNSEEN_SPREAD**-2)
    z = (capped - shift) * np.sqrt(weight)
    effects, freedom = design_effects(z, np.append(WINDOWS, n))
    effects = np.maximum(effects * n / np.maximum(present.sum(axis=0), 1), _LEAST_EFFECT)
    effects, freedom = (
        np.where(regular, values, np.median(values[:, regular], axis=1, keepdims=True))
        for values in (effects, freedom)
    )
    if effects.shape[1] >= _MANY_GROUPS:  # the steadiest of many were lucky, and would alarm first
        effects[:-1, 1:] = np.maximum(effects[:-1, 1:], np.median(effects[:-1], axis=1)[:, None])
    centre_variance = 1 / (weight.sum(axis=0) / effects[-1] + _UNSEEN_SPREAD**-2)
    of_rows = (plain**2 * dispersion / np.maximum(sums.expected, _TINY)).sum(axis=0)
    return Chart(
        dispersion,
        common,
        between,
        centre + shift,
        centre_variance,
        (expected + typical) / (size + 1),
        effects[:-1],
        freedom[:-1],
        (of_rows + _TINY) / (plain.sum(axis=0) + _TINY),
        float(_sudden(contrast - centre, plain, sums.size, centre_variance).max()),
        float(np.median(((z - z.mean(axis=0)) ** 3).mean(axis=0) / (z.std(axis=0) ** 3 + _TINY))),
        n,
    )


def limits(chart: Chart, shares: np.ndarray, alpha: float, horizon: int) -> np.ndarray:
    """Windows x groups, for groups with these ``shares`` of alpha."""
    n_looks = np.maximum(horizon / np.sqrt(WINDOWS), 1)[:, None] * len(WINDOWS)
    overlap = np.where(np.arange(len(shares)) == 0, 1.0, _OVERLAP)
    z = -special.ndtri(np.minimum(alpha * shares * overlap / n_looks, 0.01))
    freedom = np.maximum(chart.freedom, 3.0)
    limit = np.sqrt(freedom * np.expm1(z**2 / (freedom - 0.5)))  # Wallace's (1959) t quantile
    limit += (
        _LONG_TAIL * max(chart.skew - _USUAL_SKEW, 0) * (z**2 - 1) / (6 * np.sqrt(WINDOWS))[:, None]
    )
    limit[0] = np.maximum(limit[0], max(_GROSS, _WILDER * chart.wildest))
    return limit


class Windows:
    """The last ``LONGEST`` periods in a ring, so that a step costs the same at any age."""

    def __init__(self, n_groups: int) -> None:
        self.terms = np.zeros((LONGEST, 5, n_groups))

    def put(self, position: int, point: Point, added: np.ndarray) -> None:
        """``added`` is each group's error less what was expected, on the user's own scale."""
        weight, capped = _winsorize(point.contrast, point.weight)
        weighted = (weight * values for values in (capped, point.own, point.mix))
        self.terms[position % LONGEST] = weight, *weighted, added

    def alarm(self, position: int, latest: Point, chart: Chart, limit: np.ndarray) -> Alarm | None:
        """The group that is furthest beyond its limit, in the windows that end at ``position``."""
        lengths = WINDOWS[: np.searchsorted(WINDOWS, position + 1, side="right"), None]
        within = (position - np.arange(LONGEST)) % LONGEST < lengths
        totals = (within @ self.terms.reshape(LONGEST, -1)).reshape(len(lengths), 5, -1)
        weight = np.maximum(totals[:, 0], _TINY)
        rise, own, mix = (totals[:, i] / weight for i in (1, 2, 3))
        rise[0] = latest.contrast
        rise = np.maximum(rise - _MISFIT * np.maximum(mix, 0), 0)
        error = np.sqrt(chart.effects[: len(lengths)] / weight + chart.centre_variance)
        t = _root_deviance(rise) / error
        t[0] = _sudden(rise[0], latest.weight, latest.size, chart.centre_variance)
        shared = min(chart.common, 0.1) * (1 / lengths + 1 / chart.n_periods)
        is_up = own > np.maximum(rise / 2, _OWN_T * np.sqrt(1 / weight + shared))
        strength = t / limit[: len(lengths)] * (is_up & (totals[:, 4] > 0))
        window, group = np.unravel_index(strength.argmax(), strength.shape)
        return Alarm(int(group), int(lengths[window, 0])) if strength[window, group] > 1 else None


def _winsorize(contrast: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights, lowered in a period whose contrasts scatter, and the capped contrasts."""
    if contrast.shape[-1] >= _MANY_GROUPS:
        spread = np.median(np.abs(contrast) * np.sqrt(weight), axis=-1, keepdims=True) / 0.675
        weight = weight.copy()
        weight[..., 1:] /= np.clip(spread, _LEAST_SCATTER, _MOST_SCATTER) ** (2 * _SCATTER)
    cap = _CAP / np.sqrt(np.maximum(weight, _TINY))
    return weight, np.clip(contrast, -cap, cap)


def _sudden(
    contrast: np.ndarray, weight: np.ndarray, size: np.ndarray, centre_variance: np.ndarray
) -> np.ndarray:
    """One period's standardized contrast. A few rows with wild labels are no gross failure."""
    error = np.sqrt(1 / np.maximum(weight, _TINY) + centre_variance)
    return _root_deviance(np.maximum(contrast, 0)) / error * (size >= _GROSS_ROWS)


def _root_deviance(rise: np.ndarray) -> np.ndarray:
    """A relative rise, less the skew of a Poisson count. It is about the rise itself near 0."""
    return np.sqrt(2 * np.maximum((1 + rise) * np.log1p(rise) - rise, 0))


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
    """The variance between periods beyond ``noise``, by moments winsorized at 3 deviations.

    It is at least ``floor`` times its standard error, in case later periods have more rows.
    """
    between = np.zeros(contrast.shape[1])
    for _ in range(3):
        weight = present / (noise + between)
        centre = (weight * contrast).sum(axis=0) / (weight.sum(axis=0) + _TINY)
        information = (weight**2).sum(axis=0) + _TINY
        excess = (
            weight**2 * (np.minimum((contrast - centre) ** 2, 9 * (noise + between)) - noise)
        ).sum(axis=0) / information
        between = np.maximum(excess, floor * np.sqrt(2 / information) * (information > 2 * _TINY))
    return between
