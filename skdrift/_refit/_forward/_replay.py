"""The repair as it would have been made before each of the latest periods, and as it is made now.

A period's figure comes from regions, models and weights that saw none of its rows and none later.
So it estimates the whole procedure's gain, and not a chosen model's: prequential evaluation (Dawid,
1984).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...regions._region import Everything, Region
from .._data import RefitData
from .._local import LINE, LINEAR, SHIFT, LocalFitter, Training, attempt
from .._outcome import Outcome
from .._parallel import run_each
from .._selection import inner_first
from .._summary import Period
from .._validation import Plan
from ._choice import Choice, Policy, choose, choose_shared, forward_output
from ._origins import Origin, fit_origin
from ._outcome import conclude_forward
from ._periods import Periods
from ._regions import RegionSearch
from ._trees import Boosting

# Periods that are walked before the first one reported, to give its weights a record. They carry
# three quarters of the weight of an endless one, and each costs about one fit of a boosting model.
WARM_UP = 4
_SEARCH_WARM_UP = 2  # of those, the ones with regions, which cost far more


@dataclass(frozen=True, eq=False)
class Settings:
    plan: Plan
    regions: list[Region] | RegionSearch
    n_reported: int  # of the latest periods
    seed: int
    retrains: bool  # whether to compare with a copy of the base model, trained on these rows


def repair_forward(
    data: RefitData, periods: Periods, settings: Settings, say: Callable[[str], None]
) -> Outcome:
    regions, plan = settings.regions, settings.plan
    searched = isinstance(regions, RegionSearch)
    asked = isinstance(regions, list) and any(isinstance(each, Everything) for each in regions)
    policy = Policy(plan.local_weight, plan.guard, all_rows=searched or asked)
    given = []
    if isinstance(regions, list):
        regions = [each for each in regions if not isinstance(each, Everything)]
        masks = [region.contains(data.table) for region in regions]
        given = [(regions[j], masks[j]) for j in inner_first(masks)]
    shared, local = _fitters(data, settings)
    first_reported = len(periods) - settings.n_reported
    past: list[Origin] = []
    choices: list[Choice] = []
    replayed = []
    for period in range(max(1, first_reported - WARM_UP), len(periods) + 1):
        when = f"before {periods.starts[period]}" if period < len(periods) else "on all the rows"
        say(f"fitting {when}")
        proposed = given
        if isinstance(regions, RegionSearch) and period >= first_reported - _SEARCH_WARM_UP:
            proposed = regions.find(data, periods, period, choices[:-1])
        now = fit_origin(data, periods, period, shared, local, proposed)
        choices = choose(data, past, now, policy)
        # The first origin has no record to go by, so it could only do nothing.
        if past and period >= first_reported and data.weight[now.rows].any():
            rival = choose_shared(data, past, now, policy)
            outputs = [forward_output(data, now, each) for each in (choices, [rival])]
            replayed.append((data, periods, period, outputs, settings))
        past.append(now)
    history = run_each(_period, replayed, data.n_jobs)
    return conclude_forward(data, periods, choices, history, searched)


def _fitters(
    data: RefitData, settings: Settings
) -> tuple[Sequence[LocalFitter], Sequence[LocalFitter]]:
    """Those for all rows, and those for a region, which may use the former's models too."""
    fitters = settings.plan.fitters
    if settings.plan.is_users:
        return fitters, fitters
    # Trees need columns. Of text, or a very wide table, only the base model's kind can learn.
    trained = [fitter for fitter in fitters if isinstance(fitter, Training)]
    flexible = trained if trained and not data.terms else [Boosting(settings.seed)]
    return [SHIFT, LINE, *flexible], [SHIFT, LINEAR]


def _period(
    data: RefitData, periods: Periods, period: int, outputs: list[np.ndarray], settings: Settings
) -> Period:
    """The errors of the base model, of these outputs, and of a retrained copy."""
    rows = periods.rows(period, period + 1)
    outputs, weight = [data.base[rows], *outputs], data.weight[rows]
    if settings.retrains and settings.plan.own_kind is not None:
        fit = attempt(Training(settings.plan.own_kind), data, periods.rows(0, period), rows)
        outputs += [] if isinstance(fit, Exception) else [fit[1]]
    errors = [float(np.average(data.losses(rows, output), weights=weight)) for output in outputs]
    return Period(periods.starts[period], len(rows), *[*errors, np.nan][:4])
