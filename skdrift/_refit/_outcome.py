"""From the trials of single regions to one repair, its weights and its summary."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._formatting import change, count, visible
from ._data import Learner, Task
from ._everywhere import combine
from ._repair import Regional, Repair
from ._summary import Refit, RefitSummary, headline
from ._validation import Trial


class Outcome(NamedTuple):
    repair: Repair | None
    kept: list[Trial]
    weights: np.ndarray
    summary: RefitSummary


def conclude(
    task: Task,
    trials: Sequence[Trial],
    strategy: str,
    scope: str,
    guard: bool,
    learner: Learner | None,
    searched: bool,
) -> Outcome:
    kept = [trial for trial in trials if trial.local is not None]
    shares = [trial.share for trial in kept]
    repair: Repair | None = None
    weights: np.ndarray
    whole, refused = [], ""
    if scope == "regions":
        weights = np.array([[share, 1 - share] for share in shares]).reshape(-1, 2)
        if kept:
            regions, locals_ = [trial.region for trial in kept], [trial.local for trial in kept]
            repair = Regional(regions, locals_, shares, task.loss, strategy == "shared_strength")
    else:
        weights = np.ones(1)
        if kept:
            combination, verdict = combine(task, kept, strategy, learner)
            if guard and verdict.objection:
                kept, refused = [], "no gain over all the rows"
            else:
                repair, weights = combination.repair, combination.weights
            shares = combination.weights.tolist()
            errors, reason = (verdict.error_before, verdict.error_after), verdict.objection or ""
            title, model = "all the models together", combination.description
            whole = [Refit(title, len(task.y), model, np.nan, *errors, bool(kept), reason)]

    weight_of = dict(zip(kept, shares, strict=False))
    refits = [
        Refit(
            str(trial.region),
            int(trial.mask.sum()),
            trial.description,
            weight_of.get(trial, 0.0),
            trial.verdict.error_before,
            trial.verdict.error_after,
            trial in weight_of,
            trial.verdict.objection or refused,
        )
        for trial in trials
    ]
    notes = [*task.notes, *(f"In {trial.region}, {trial.note}." for trial in trials if trial.note)]
    if searched and trials:
        notes.insert(0, "Each fold repeated the search, so choosing a region does not flatter it.")
    elif searched:
        notes.insert(0, f"No region's residuals stand out among {count(len(task.y), 'row')}.")
    elif not trials:
        notes.insert(0, "The list of regions is empty.")
    text = headline(len(kept), len(trials), scope == "everywhere")
    summary = RefitSummary((*refits, *whole), text, task.loss.name, tuple(notes))
    return Outcome(repair, kept, weights, summary)


def describe(trial: Trial) -> str:
    """A line of progress."""
    if trial.local is None:
        return visible(f"{trial.region}: dropped, {trial.verdict.objection}")
    gain = change(trial.verdict.error_before, trial.verdict.error_after)
    return visible(f"{trial.region}: {trial.description}, error {gain}")
