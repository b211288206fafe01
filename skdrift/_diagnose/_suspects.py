"""Which input broke, and how much of the rise it accounts for.

A suspect passes two tests, and has the larger p-value, each times the number of such tests.
Its values show a fault (``_overwrites``, ``_mismatches``), and the labels bear the
fault out (``_harm``). A changed mix can pass the first, and a changed world the second.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._findings import Suspect
from .._score._output import Predictor
from .._score._scored import Scored
from ..regions._region import column_label
from ._fault import FEWEST_ROWS, Fault
from ._harm import Harm, Harms, losses
from ._history import History
from ._mismatches import find_mismatches, find_swaps
from ._outcomes import read_outcomes
from ._overwrites import find_overwrites
from ._relations import Relations
from ._replay import Replay
from ._sample import Sample
from ._shares import value_shares

_N_KINDS = 4  # of fault, that each column is tested for
_MOST_SUSPECTS = 3
# An imitation of the model weighs the first many faults, and the model itself the second.
_MOST_SCREENED, _MOST_ASKED = 16, 3
# A suspect accounts for this much of the rise and of the error. Less is not the story of the batch.
_LEAST_OF_RISE, _LEAST_OF_ERROR = 0.15, 0.03


def find_suspects(
    calibration: Scored,
    batch: Scored,
    predictor: Predictor | None = None,
    alpha: float = 0.05,
    seed: int = 0,
) -> tuple[Suspect, ...]:
    """The inputs that broke, the most harmful first. The ``predictor``'s model is asked again."""
    rng = np.random.default_rng(seed)
    found = examine_inputs(Sample(calibration, batch, rng), predictor, alpha, rng)
    return tuple(suspect for suspect, _ in found)


@np.errstate(all="ignore")  # a column may hold infinities, which then show no fault
def examine_inputs(
    sample: Sample, predictor: Predictor | None, alpha: float, rng: np.random.Generator
) -> list[tuple[Suspect, Fault]]:
    """Each suspect with its fault."""
    outcomes = read_outcomes(sample.before, sample.after)
    if outcomes is None or not sample.columns or min(sample.n, len(sample.after)) < 2 * FEWEST_ROWS:
        return []
    errors = losses(outcomes.targets(), outcomes.outputs())
    before, after = errors[: sample.n].mean(), errors[sample.n :].mean()
    least = max(_LEAST_OF_RISE * (after - before), _LEAST_OF_ERROR * before)
    relations = Relations(sample, rng)
    faults = _find_faults(relations, alpha)
    harms, n_tests = Harms(relations, Replay(sample, outcomes, predictor, rng), rng), len(faults)
    # One broken column makes others look wrong, so each is weighed with the earlier ones mended.
    while faults and len(harms.mended) < _MOST_SUSPECTS:
        rough = {fault: harms.rough(fault) for fault in faults}
        faults = [f for f in faults if f.is_overwritten or rough[f] >= least / 4]
        faults.sort(key=lambda fault: -rough[fault] * (1 + _is_specific(fault)))
        passed: list[Harm] = []
        for fault in faults[:_MOST_ASKED]:
            if passed and rough[fault] < max(rough[harm.fault] for harm in passed) / 2:
                break
            harm = harms.measure(fault)
            if harm and harm.pvalue * n_tests <= alpha and harm.added >= least:
                passed.append(harm._replace(pvalue=max(fault.pvalue, harm.pvalue * n_tests)))
        if not passed:
            break
        harms.mended.append(best := _most_telling(passed))
        told = {best.fault.column, best.fault.partner} - {None}
        faults = [f for f in faults if not told & {f.column, f.partner} and rough[f] >= least / 2]
        if after - before - sum(harm.added for harm in harms.mended) < least:
            break
    rise = max(after - before, sum(harm.added for harm in harms.mended))
    harmful = sorted(harms.mended, key=lambda harm: -harm.added)
    return [pair for harm in harmful for pair in _as_suspects(sample, harm, rise)]


def _is_specific(fault: Fault) -> bool:
    return fault.partner is not None or fault.is_overwritten


def _find_faults(relations: Relations, alpha: float) -> list[Fault]:
    """With p-values that are adjusted, the clearest first."""
    sample = relations.sample
    histories = {name: History(sample, column) for name, column in sample.columns.items()}
    faults = [f for history in histories.values() for f in find_overwrites(history, relations)]
    faults += find_mismatches(histories, relations)
    n_tests = _N_KINDS * len(sample.columns)
    faults = [replace(f, pvalue=f.pvalue * n_tests) for f in faults if f.pvalue * n_tests <= alpha]
    faults = sorted(faults, key=lambda f: (not f.is_overwritten, f.pvalue))[:_MOST_SCREENED]
    swaps = {frozenset((s.column, s.partner)): s for s in reversed([*find_swaps(sample, faults)])}
    return [*swaps.values(), *faults][:_MOST_SCREENED]


def _most_telling(harms: list[Harm]) -> Harm:
    """Of the faults that explain about as much as any, the most specific."""
    top = max(harms, key=lambda harm: harm.added)
    close = [
        harm
        for harm in harms
        if harm.added >= 0.7 * top.added
        and top.fault.column in (harm.fault.column, harm.fault.partner)
    ]
    return max(
        close,
        key=lambda h: (
            h.fault.partner is not None,
            h.fault.is_overwritten,
            h.is_exact,
            bool(h.fault.conditions),
            h.added,
        ),
    )


def _as_suspects(sample: Sample, harm: Harm, rise: float) -> list[tuple[Suspect, Fault]]:
    """The two columns of a swap get half of its harm each."""
    fault = harm.fault
    changes = {fault.column: fault.change}
    if fault.partner is not None:
        other, own = (f"`{column_label(name)}`" for name in (fault.partner, fault.column))
        changes[fault.partner] = fault.change.replace(other, own)
    share = float(harm.added / rise / len(changes))
    return [
        (Suspect(name, change, share, max(harm.pvalue, 1e-300), value_shares(sample, name)), fault)
        for name, change in changes.items()
    ]
