"""Stacking (Breiman, 1996) on forward predictions, and the test of what a stack gains.

Row i, in a period a_i periods before the latest, has the weight v_i = w_i 2^(-a_i / h). With f_ij
the output for it of candidate j, as fitted before its period began, and f_i0 the base model's,

    weights = argmin over the simplex of  sum_i v_i loss(y_i, sum_j weights_j f_ij).

The gain g_i is the fall in row i's loss. Its mean m = sum v g / sum v has the cluster-robust error
(Liang and Zeger, 1986) over units u, of which n = (sum V_u)^2 / sum V_u^2 count (Kish, 1965):

    se^2 = n / (n - 1) * sum_u (sum_{i in u} v_i (g_i - m))^2 / (sum v)^2,   V_u = sum_{i in u} v_i.

m / se is referred to Student's t with n - 1 degrees of freedom, as in Diebold and Mariano (1995).
That is approximate: units may depend on each other, and the weights were fitted on these rows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats

from .._data import RefitData
from .._guard import LEVEL, RICHER_BY, Verdict, is_rounding
from ._origins import MEMORIES

# In periods. Shorter follows a turn sooner, and longer gives steadier weights. From 1 to 4, the
# next month's error on seven real logs moved by under 0.01 on average.
_HALF_LIFE = 2.0
_FEWEST_UNITS = 3  # fewer leave a standard error all but unknown
_LEAST_WEIGHT = 0.05  # a candidate with less changes little, and would take a line of the summary
# Of the loss. The next period's luck is larger than this, so such a gain is as often a loss.
_LEAST_GAIN = 0.02
# The drift is over if the repair removes less than this part of its usual share of the loss:
# clearly so in the latest period, or on average in the few latest.
_PASSED, _FEW_PERIODS = 0.25, 3
# The loss is flat near its least. Under squared error, holding this much back costs at most
# H^2 / 4 = 1.6% if the drift lasts, and spares up to two fifths of the harm if it ends.
_HEDGE = 0.25


@dataclass(frozen=True, eq=False)
class Record:
    """Forward predictions for some rows."""

    rows: np.ndarray
    outputs: np.ndarray  # models x rows x outputs, with the base model first
    age: np.ndarray  # of each row's period: 0 for the latest

    def weight(self, data: RefitData) -> np.ndarray:
        return data.weight[self.rows] * 0.5 ** (self.age / _HALF_LIFE)

    def within(self, mask: np.ndarray) -> Record:
        inside = mask[self.rows]
        return Record(self.rows[inside], self.outputs[:, inside], self.age[inside])


def mean_and_error(
    values: np.ndarray, weight: np.ndarray, units: np.ndarray
) -> tuple[float, float, float]:
    """The weighted mean, its standard error, and the effective number of units."""
    mean, unit = np.average(values, weights=weight), np.unique(units, return_inverse=True)[1]
    sizes, totals = np.bincount(unit, weight), np.bincount(unit, weight * (values - mean))
    n = sizes.sum() ** 2 / (sizes @ sizes)
    error = np.sqrt(n / (n - 1) * (totals @ totals)) / sizes.sum() if n > 1 + 1e-9 else np.inf
    return float(mean), float(error), float(n)


def stack(
    data: RefitData, record: Record, usable: np.ndarray, local_weight: float | None
) -> np.ndarray:
    """The weights of the ``usable`` models. A ``local_weight`` goes to the best one alone.

    Fitters come simplest first, and the next joins only if the stack then wins by half a
    standard error.
    """
    weight, target, units = record.weight(data), data.target[record.rows], data.units[record.rows]
    alone = np.eye(len(usable))
    if not (weight.any() and usable[1:].any()):
        return alone[0]

    def losses(weights: np.ndarray) -> np.ndarray:
        return data.loss(target, data.loss.mix(record.outputs, weights))

    def solve(among: np.ndarray) -> np.ndarray:
        if local_weight is not None:
            pairs = (1 - local_weight) * alone[0] + local_weight * alone[1:][among[1:]]
            return min(pairs, key=lambda pair: weight @ losses(pair), default=alone[0])
        weights = np.zeros(len(among))
        weights[among] = data.loss.stack(target, record.outputs[among], weight / weight.sum())
        weights[weights < min(_LEAST_WEIGHT, weights.max())] = 0.0
        return weights / weights.sum()

    best = alone[0]
    for end in range(1 + len(MEMORIES), len(usable) + 1, len(MEMORIES)):
        richer = solve(usable & (np.arange(len(usable)) < end))
        gain, error, _ = mean_and_error(losses(best) - losses(richer), weight, units)
        if best[0] == 1 or gain > RICHER_BY * error:
            best = richer
    return best


def assess_gain(
    data: RefitData, record: Record, before: np.ndarray, after: np.ndarray
) -> tuple[Verdict, float]:
    """Compare two outputs for the record's rows. Also gives the share of the change to trust.

    That is (1 - 1 / t^2) (1 - H r), where r is the share of the loss that is left. The first factor
    is the non-negative garrote's (Breiman, 1995), and the second a hedge against a turn.
    """
    rows, weight = record.rows, record.weight(data)
    if not weight.any():
        return Verdict(np.nan, np.nan, "no recent rows"), 0.0
    old, new, units = data.losses(rows, before), data.losses(rows, after), data.units[rows]
    errors = [float(np.average(losses, weights=weight)) for losses in (old, new)]
    gain, error, n = mean_and_error(old - new, weight, units)
    lately = (record.age < _FEW_PERIODS) & (weight > 0)
    if len(np.unique(units[weight > 0])) < _FEWEST_UNITS:
        reason = "too few later rows"
    elif is_rounding(data, rows, *errors):
        reason = "no gain"
    elif gain < stats.t.isf(LEVEL, max(n - 1, 1)) * error:
        reason = "gain within noise"
    elif gain < _LEAST_GAIN * errors[0]:
        reason = "gain too slight to count on"
    elif not lately.any():
        reason = "no recent rows"
    elif _has_passed(data, record, old - new - _PASSED * gain / errors[0] * old):
        reason = "the drift has passed"
    else:
        return Verdict(errors[0], errors[1], None), (1 - (error / gain) ** 2) * (
            1 - _HEDGE * errors[1] / errors[0]
        )
    return Verdict(errors[0], errors[1], reason), 0.0


def _has_passed(data: RefitData, record: Record, surplus: np.ndarray) -> bool:
    weight, units = data.weight[record.rows], data.units[record.rows]
    if surplus @ (weight * (record.age < _FEW_PERIODS)) < 0:
        return True
    latest = (record.age == 0) & (weight > 0)
    if len(np.unique(units[latest])) < 2:
        return False
    mean, error, n = mean_and_error(surplus[latest], weight[latest], units[latest])
    return bool(mean + stats.t.isf(LEVEL, max(n - 1, 1)) * error < 0)
