"""When the data could not have shown a change, the result must say so."""

from __future__ import annotations

import math

import numpy as np

from .._formatting import count
from .._parameters import size_limits
from .._stats.rank_test import smallest_pvalue
from ._baselines import Baseline
from ._settings import Settings
from ._setup import Setup

_FEWEST_ROWS = 20


def inconclusive_reasons(setup: Setup, settings: Settings) -> list[str]:
    """Why finding nothing would mean nothing."""
    pool, reasons = setup.pool, []
    for name, n in (("calibration set", pool.n_calibration), ("batch", pool.n_batch)):
        if n < _FEWEST_ROWS and settings.alpha is not None:
            reasons.append(
                f"The {name} has {count(n, 'row')}, too few to reach alpha={settings.alpha:g} in "
                f"a search. Pass at least {_FEWEST_ROWS}; a few hundred is better."
            )
    if not reasons and settings.alpha is not None:
        reasons += _too_few_draws(setup, settings)
    low, high = size_limits(settings.min_size, settings.max_size, pool.n_batch)
    if low > high and not reasons:
        reasons.append(
            f"No region can have at least {count(low, 'row')} (min_size) and at most {high:,} "
            "(max_size) of this batch. Widen the two, or pass more rows."
        )
    return reasons


def no_candidates(setup: Setup) -> str:
    reason = (
        "No region could be formed: the columns are constant or left out, or every region is "
        "smaller than min_size or larger than max_size. Only the batch as a whole was tested."
    )
    if any(
        setup.whole.table.column(name).kind == "category" for name in setup.non_overlapping.names
    ):
        reason += " For text, use regions=Balls(transformer=...)."
    return reason


def caveats(setup: Setup, baseline: Baseline) -> list[str]:
    """What weakens a scan without making it void."""
    notes = setup.non_overlapping.notes()
    if n_copies := int((~setup.keep).sum()):
        notes.append(f"{count(n_copies, 'row')} repeat another exactly, and gave no evidence.")
    if baseline.propensity is not None:
        share = baseline.propensity[baseline.keep]
        if np.mean(share * (1 - share)) < share.mean() * (1 - share.mean()) / 4:
            notes.append(
                "The batch's inputs are so unlike the calibration set's that few rows have a "
                "counterpart, and a change can hide. Also try baseline='global'."
            )
    return notes


def _too_few_draws(setup: Setup, settings: Settings) -> list[str]:
    pool, level, reasons = setup.pool, settings.level("regions"), []
    given = settings.n_permutations
    if given and not settings.flags(1 / (given + 1), "regions"):
        reasons.append(
            f"n_permutations={given} is too few for a region to reach alpha={settings.alpha:g}. "
            f"Set it to 'auto', or to at least {math.ceil(1 / level - 1e-9) - 1:,}."
        )
    if not given and level < 1e-5:
        reasons.append(
            f"alpha={settings.alpha:g} is too small for n_permutations='auto', which stops at "
            "99,999. Raise alpha, or set n_permutations."
        )
    if pool.units is not None:
        before, after = (set(part.tolist()) for part in np.split(pool.units, [pool.n_calibration]))
        chance = 0.5 ** len(before & after) * smallest_pvalue(
            len(before - after), len(after - before)
        )
        if not setup.is_local:
            chance = 0.5 ** len(after)
        if chance > level / 2:
            reasons.append(
                f"The calibration set has {count(len(before), 'unit')} and the batch "
                f"{len(after):,}, too few to reach alpha={settings.alpha:g}. Pass more units, or "
                "smaller ones."
            )
    return reasons
