"""The repair at one origin: which regions keep a stack of their own, and whether the rest does.

All that it knows is how the candidates of earlier origins did in the periods after them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._data import RefitData
from .._guard import Verdict
from .._local import Local
from .._selection import is_slight
from ._origins import Candidates, Origin
from ._stacking import Record, assess_gain, stack

_WORTH_NAMING = 0.1  # of the loss that the correction for all rows would leave in a region


@dataclass(frozen=True)
class Policy:
    """What the parameters ask of the choice."""

    local_weight: float | None  # None learns it
    guard: bool
    all_rows: bool  # whether the rows outside the regions may be corrected


@dataclass(frozen=True, eq=False)
class Choice:
    """One region's stack. That of the other rows has the shared candidates alone."""

    candidates: Candidates
    models: list[Local | None]
    outputs: np.ndarray  # of the base model and those, in the origin's own period
    weights: np.ndarray  # likewise
    verdict: Verdict
    kept: bool
    total_gain: float


def choose(data: RefitData, past: Sequence[Origin], now: Origin, policy: Policy) -> list[Choice]:
    """A choice for each region, and then for the other rows if they may be corrected."""
    otherwise = np.ones(1)
    if policy.all_rows and now.regions:
        # Rows outside every region show what a region would get without a stack of its own.
        rest = choose_shared(data, past, now, policy, [each.mask for each in now.regions])
        otherwise = rest.weights if rest.kept else otherwise
    choices: list[Choice] = []
    for candidates in now.regions:
        choice = _choose_local(data, past, now, policy, candidates, otherwise)
        choices.append(_unless_slight(choice, choices, policy))
    if not policy.all_rows:
        return choices
    taken = [choice.candidates.mask for choice in choices if choice.kept]
    if not now.regions or len(taken) < len(choices):
        rest = choose_shared(data, past, now, policy, taken)
    return [*choices, _unless_slight(rest, choices, policy)]


def choose_shared(
    data: RefitData,
    past: Sequence[Origin],
    now: Origin,
    policy: Policy,
    taken: Sequence[np.ndarray] = (),
) -> Choice:
    """The stack of the shared candidates, for the rows that are not ``taken``."""
    free = ~np.any([np.zeros(len(data.y), dtype=bool), *taken], axis=0)
    record = _record(data, now, [(origin, free, [origin.shared]) for origin in past])
    return _settle(data, now, policy, replace(now.shared, own=free), [now.shared], record)


def forward_output(data: RefitData, origin: Origin, choices: Sequence[Choice]) -> np.ndarray:
    """What these choices predict in the origin's own period."""
    output = data.base[origin.rows]
    for choice in reversed(choices):
        inside = choice.candidates.mask[origin.rows]
        if choice.kept and inside.any():
            output[inside] = data.loss.mix(choice.outputs[:, inside], choice.weights)
    return output


def _choose_local(
    data: RefitData,
    past: Sequence[Origin],
    now: Origin,
    policy: Policy,
    candidates: Candidates,
    otherwise: np.ndarray,
) -> Choice:
    """A region that these rows chose looks good on them, so its earlier versions stand in."""
    versions = [(origin, origin.counterpart(candidates.mask)) for origin in past]
    parts = [(origin, own.own, [own, origin.shared]) for origin, own in versions if own is not None]
    record = _record(data, now, parts)
    sources = [candidates, now.shared]
    if candidates.own.any() and past and versions[-1][1] is None:
        choice = _settle(data, now, policy, candidates, sources, record)
        verdict = replace(choice.verdict, reject_reason="not yet confirmed by a later period")
        return replace(choice, verdict=verdict, kept=choice.kept and not policy.guard)
    rival = None
    if len(otherwise) > 1 and parts:
        rival = np.insert(otherwise, 1, np.zeros(len(candidates.models)))
    return _settle(data, now, policy, candidates, sources, record, rival)


def _record(
    data: RefitData, now: Origin, parts: Sequence[tuple[Origin, np.ndarray, list[Candidates]]]
) -> Record | None:
    """From each earlier origin, some candidates' outputs for its period's rows in a mask."""
    if not parts:
        return None
    rows, outputs, ages = [], [], []
    for origin, mask, sources in parts:
        inside = mask[origin.rows]
        rows.append(origin.rows[inside])
        outputs.append(_outputs(data, origin, sources)[:, inside])
        ages.append(np.full(inside.sum(), now.period - 1 - origin.period))
    return Record(np.concatenate(rows), np.concatenate(outputs, axis=1), np.concatenate(ages))


def _outputs(data: RefitData, origin: Origin, sources: Sequence[Candidates]) -> np.ndarray:
    return np.concatenate([data.base[origin.rows][None], *(each.outputs for each in sources)])


def _settle(
    data: RefitData,
    now: Origin,
    policy: Policy,
    candidates: Candidates,
    sources: Sequence[Candidates],
    record: Record | None,
    rival: np.ndarray | None = None,
) -> Choice:
    """Stack the models, and test the stack against the base model and then the ``rival`` one."""
    models = [model for each in sources for model in each.models]
    outputs, base = _outputs(data, now, sources), np.eye(len(models) + 1)[0]
    if record is None or not record.weight(data).any():
        reason = "too few later rows" if candidates.own.any() else "no rows"
        return Choice(candidates, models, outputs, base, Verdict(np.nan, np.nan, reason), False, 0)
    usable = np.array([True, *(model is not None for model in models)])
    # Rows that an earlier version of the region held by mistake are tested, and teach no weight.
    weights = stack(data, record.within(candidates.mask), usable, policy.local_weight)
    after = data.loss.mix(record.outputs, weights)
    verdict, trust = assess_gain(data, record, record.outputs[0], after)
    gain = verdict.error_before - verdict.error_after
    if rival is not None and not verdict.reject_reason:
        beyond, _ = assess_gain(data, record, data.loss.mix(record.outputs, rival), after)
        gain = beyond.error_before - beyond.error_after
        if beyond.reject_reason or gain < _WORTH_NAMING * beyond.error_before:
            verdict = replace(
                verdict, reject_reason="little better than the correction for all rows"
            )
    if policy.guard and policy.local_weight is None and not verdict.reject_reason:
        weights = trust * weights + (1 - trust) * base
    kept = weights[0] < 1 and not (policy.guard and verdict.reject_reason)
    size = data.weight[candidates.own].sum()
    return Choice(candidates, models, outputs, weights, verdict, bool(kept), gain * size)


def _unless_slight(choice: Choice, earlier: Sequence[Choice], policy: Policy) -> Choice:
    gained = sum(each.total_gain for each in earlier if each.kept)
    if policy.guard and choice.kept and is_slight(choice.verdict, choice.total_gain, gained):
        verdict = replace(choice.verdict, reject_reason="slight beside the other refits")
        return replace(choice, verdict=verdict, kept=False)
    return choice
