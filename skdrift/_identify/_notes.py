"""What the reader of a scan must know beyond its table. If it had no power, it must say so."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from .._formatting import count, number
from .._parameters import size_limits
from .._stats.rank_test import smallest_pvalue
from ..regions._region import column_label
from ._baselines import Baseline
from ._pooled import Pooled
from ._settings import Settings
from ._setup import Setup
from ._unseen import NEARLY_ALL, UnseenRegion

_FEWEST_ROWS = 20  # in a set: no search can pay for itself on fewer
_LITTLE_OVERLAP = 0.25  # of the information that the same rows would give with an unchanged mix
MOST_WHEN_QUIET = 2  # notes: more than that, and nobody reads the one that matters

_CHANGE_IN = "The change in"
MORE_REGIONS = "More regions got worse than are listed. Raise max_regions to see them."


def inconclusive_reasons(setup: Setup) -> list[str]:
    """Why finding nothing would mean nothing."""
    pool, settings, reasons = setup.pool, setup.settings, []
    for name, n in (("calibration set", pool.n_calibration), ("batch", pool.n_batch)):
        if n < _FEWEST_ROWS and settings.alpha is not None:
            reasons.append(
                f"The {name} has {count(n, 'row')}, too few to reach alpha={settings.alpha:g} "
                f"but for a gross change. Pass at least {_FEWEST_ROWS}; a few hundred is better."
            )
    if not reasons and settings.alpha is not None:
        reasons += _too_few_draws(settings) + _too_few_deals(setup)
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


def is_of_findings(note: str) -> bool:
    """Whether a note speaks of the findings of its own scan, and is void without them."""
    return note == MORE_REGIONS or note.startswith(_CHANGE_IN)


def rare_class(pool: Pooled, rare: np.ndarray, where: str) -> str:
    before, after = (pool.scores[rare & side] for side in (~pool.in_batch, pool.in_batch))
    was = f", against {number(before.mean())} before" if len(before) else ""
    return (
        f"{_CHANGE_IN} {where} is in the rare class: its {count(len(after), 'row')} there have a "
        f"mean error of {number(after.mean())}{was}."
    )


def caveats(setup: Setup, baseline: Baseline, harmless: Sequence[UnseenRegion]) -> Iterator[str]:
    """What weakens a scan without making it void, the gravest first."""
    columns, propensity = setup.non_overlapping, baseline.propensity
    if columns.vanished:
        yield (
            f"Missing in nearly all of the batch, but not in the calibration set: "
            f"{_listed(columns.vanished)}. Check where the batch comes from."
        )
    if propensity is not None:
        e = propensity[baseline.keep]
        if np.mean(e * (1 - e)) < _LITTLE_OVERLAP * e.mean() * (1 - e.mean()):
            yield (
                "The batch's inputs are so unlike the calibration set's that few rows have a "
                "counterpart, and a change can hide. Also try baseline='global'."
            )
    if others := [name for name in columns.names if name not in columns.vanished]:
        yield (
            f"Left out of the comparison: {_listed(others)}. The batch's values are new there, "
            "so no calibration row is like them. If that is no identifier or timestamp, check "
            "where it comes from."
        )
    if n_copies := int((~setup.keep).sum()):
        yield f"{count(n_copies, 'row')} repeat another exactly, and gave no evidence."
    if places := [p for p in harmless if p.mask[setup.pool.in_batch].mean() < NEARLY_ALL]:
        rows = np.any([place.mask for place in places], axis=0) & setup.pool.in_batch
        more = f", nor in {count(len(places) - 1, 'other place')}" * (len(places) > 1)
        scores, in_batch = setup.pool.scores, setup.pool.in_batch
        yield (
            f"Calibration has next to no rows where {places[0].region}{more}. The mean error of "
            f"the {count(int(rows.sum()), 'batch row')} there is {number(scores[rows].mean())}, "
            f"against {number(scores[~in_batch].mean())} in calibration; they were not flagged."
        )
    if setup.clocks:
        yield f"No region uses what only tracks time in this batch: {_listed(setup.clocks)}."


def _listed(names: Sequence[Hashable]) -> str:
    more = f" and {len(names) - 10:,} more columns" if len(names) > 10 else ""
    return ", ".join(map(column_label, names[:10])) + more


def _too_few_draws(settings: Settings) -> list[str]:
    level, reasons = settings.level("regions"), []
    given = settings.n_permutations
    if given and not settings.flags(settings.adjusted(1 / (given + 1), "regions")):
        reasons.append(
            f"n_permutations={given} is too few for a region to reach alpha={settings.alpha:g}. "
            f"Set it to 'auto', or to at least {math.ceil(1 / level - 1e-9) - 1:,}."
        )
    if not given and level < 1e-5:
        reasons.append(
            f"alpha={settings.alpha:g} is too small for n_permutations='auto', which stops at "
            "99,999. Raise alpha, or set n_permutations."
        )
    return reasons


def _too_few_deals(setup: Setup) -> list[str]:
    """Whether the units can fall in enough ways for a permutation test to reach its level."""
    pool, settings = setup.pool, setup.settings
    if pool.units is None:
        return []
    before, after = (set(part.tolist()) for part in np.split(pool.units, [pool.n_calibration]))
    chance = 0.5 ** len(before & after) * smallest_pvalue(len(before - after), len(after - before))
    if (chance if setup.is_local else 0.5 ** len(after)) <= settings.level("regions") / 2:
        return []
    return [
        f"The calibration set has {count(len(before), 'unit')} and the batch {len(after):,}, too "
        f"few to reach alpha={settings.alpha:g}. Pass more units, or smaller ones."
    ]
