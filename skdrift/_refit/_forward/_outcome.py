"""From the choices at the last origin to the fitted repair, and what its summary says."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._formatting import count, number
from ...regions._region import Everything
from .._data import RefitData
from .._losses import LogLoss
from .._outcome import Outcome
from .._repair import Regional
from .._summary import Period, Refit, RefitSummary, forward_headline
from .._validation import RegionFit
from ._choice import Choice
from ._origins import MEMORIES
from ._periods import Periods
from ._stack import Member, Stack
from ._trees import Trees

_NAMED_INPUTS = 3  # of the trees: as many as fit on a line


def conclude_forward(
    data: RefitData,
    periods: Periods,
    choices: Sequence[Choice],
    history: Sequence[Period],
    searched: bool,
) -> Outcome:
    latest = periods.rows(len(periods) - 1, len(periods))
    fits: list[RegionFit] = []
    refits, notes = [], list(data.notes)
    for choice in choices:
        region, verdict = choice.candidates.region, choice.verdict
        mask = choice.candidates.own & (data.weight > 0)
        rows = latest[mask[latest]] if mask[latest].any() else np.flatnonzero(mask)
        local = _stack(data, periods, choice, rows) if choice.kept and len(rows) else None
        weight = 0.0 if local is None else float(1 - choice.weights[0])
        is_rest = isinstance(region, Everything) and any(fit.local for fit in fits)
        name, words = "all other rows" if is_rest else str(region), str(local or "")
        if local is not None and data.target.shape[1] <= 2:
            words += f"; {_effect(data, local, weight, rows)}"
        fits.append(RegionFit(region, mask, verdict, words, weight, local))
        figures = weight, verdict.error_before, verdict.error_after, local is not None
        refits.append(Refit(name, int(mask.sum()), words, *figures, verdict.reject_reason or ""))
        if choice.candidates.failure is not None and mask.any():
            notes.append(f"In {name}, the local model failed ({choice.candidates.failure}).")
    kept = [fit for fit in fits if fit.local is not None]
    regions, weights = [fit.region for fit in kept], [fit.local_weight for fit in kept]
    locals_ = [fit.local for fit in kept]
    repair = Regional(regions, locals_, weights, data.loss, _is_linked(data)) if kept else None
    if not history:
        notes.append(
            f"There are only {count(len(periods), 'period')}, too few to try the whole repair on "
            "a later one. Pass rows from a longer time."
        )
    elif not searched and choices:
        notes.append(
            "Given regions count as known beforehand, which flatters any found in these rows. "
            "The repair keeps to them: leave out regions to let it act anywhere."
        )
    everywhere = any(isinstance(region, Everything) for region in regions)
    text = forward_headline(len(kept) - everywhere, everywhere)
    summary = RefitSummary(
        tuple(refits), text, data.loss.name, tuple(notes), tuple(history), periods.length
    )
    pairs = np.array([[weight, 1 - weight] for weight in weights]).reshape(-1, 2)
    return Outcome(repair, fits, kept, pairs, summary)


def _is_linked(data: RefitData) -> bool:
    """As in ``Loss.mix``: probabilities are averaged as they are, and numbers on their link."""
    return not isinstance(data.loss, LogLoss)


def _stack(data: RefitData, periods: Periods, choice: Choice, rows: np.ndarray) -> Stack:
    members: dict[str, Member] = {}
    n_own = len(choice.candidates.models)
    for j in np.flatnonzero(choice.weights[1:]).tolist():
        local, memory = choice.models[j], MEMORIES[j % len(MEMORIES)]
        assert local is not None
        words = str(local)
        if isinstance(local, Trees):
            inputs = local.main_inputs(data.table.take(rows), data.base[rows])[:_NAMED_INPUTS]
            words += f", mainly in {', '.join(inputs)}" if inputs else ""
        if memory is None or memory >= len(periods):
            span = "all periods"
        else:
            span = "last period" if memory == 1 else f"last {memory} periods"
        words += f" ({span}{', shared' * (j >= n_own)})"
        # A short log gives two memories one model, and a line with no slope is a shift.
        weight = choice.weights[1 + j] / choice.weights[1:].sum()
        weight += members[words].weight if words in members else 0.0
        members[words] = Member(float(weight), local, words)
    ordered = sorted(members.values(), key=lambda member: -member.weight)
    return Stack(data.model, data.loss, tuple(ordered))


def _effect(data: RefitData, local: Stack, weight: float, rows: np.ndarray) -> str:
    before = data.base[rows]
    own = local.output(data.table.take(rows), before)
    after = data.loss.blend(own, before, weight, _is_linked(data))
    classes = data.model.classes
    what = "prediction" if classes is None else f"probability of {classes.tolist()[-1]!r}"
    old, new = (number(output[:, -1].mean()) for output in (before, after))
    return f"mean {what} lately: from {old} to {new}"
