"""Trying one region: which local model, how much of it, and what it gains on held-out rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..regions._region import Region
from ._data import Task
from ._folds import Fold
from ._guard import Verdict, judge, t_statistic, unit_gains
from ._local import SHIFT, Local, Recipe, attempt
from ._parallel import run_each

_PROBE_ROWS = 500


@dataclass(frozen=True, eq=False)
class Plan:
    """What the parameters ask of every region."""

    recipes: Sequence[Recipe]  # the simplest first
    share: float | None  # of the local model in the blend; None learns it
    linked: bool  # blend on the scale of the link
    guard: bool
    exclusive: bool  # a row serves only the first region that holds it


@dataclass(frozen=True, eq=False)
class Trial:
    """One region's refit. It was kept if ``local`` is not None."""

    region: Region
    mask: np.ndarray
    verdict: Verdict
    description: str = ""
    share: float = 0.0
    local: Local | None = None
    fold_locals: Sequence[Local | None] = ()
    note: str | None = None


@dataclass(frozen=True, eq=False)
class _HeldOut:
    """Each recipe's output for a region's rows, from local models that did not see them."""

    rows: np.ndarray
    fold: np.ndarray
    outputs: list[np.ndarray]


def try_region(
    task: Task,
    plan: Plan,
    region: Region,
    mask: np.ndarray,
    twins: Sequence[np.ndarray] | None = None,
    otherwise: np.ndarray | None = None,
) -> Trial:
    """Refit the rows of ``mask``, and keep the refit if the guard allows.

    A region that these rows chose looks better on them than it is. Its ``twins`` are what the
    same search found in each fold without the fold's test rows, and they are judged in its place.
    ``otherwise`` is what the rows would be given without this region, if not the base output.
    """
    mask = mask & (task.weight > 0)
    if not mask.any():
        return Trial(region, mask, Verdict(np.nan, np.nan, "no rows"))
    folds = [_within(fold, mask) for fold in task.folds]
    recipes, finals, note = _final_fits(task, plan.recipes, np.flatnonzero(mask))
    fits = run_each(_fit_fold, [(task, recipes, fold) for fold in folds], task.n_jobs)
    empty = task.base[:0]
    held_out = _HeldOut(
        _joined([fold.test for fold in folds]),
        np.repeat(np.arange(len(folds)), [len(fold.test) for fold in folds]),
        [np.vstack([empty, *(fit[j][1] for fit in fits)]) for j in range(len(recipes))],
    )
    best, share = _choose(task, plan, held_out, np.ones(len(held_out.rows), dtype=bool))

    # A fold is judged with the choices that the other folds make.
    others = [held_out.fold != k for k in range(len(folds))]
    choices = [_choose(task, plan, held_out, o) if o.any() else (best, share) for o in others]
    judged = folds if twins is None else list(map(_within, task.folds, twins))
    outputs = [fit[j][1] for fit, (j, _) in zip(fits, choices, strict=True)]
    moved = [k for k in range(len(folds)) if not all(map(np.array_equal, folds[k], judged[k]))]
    jobs = [(task, [recipes[choices[k][0]]], judged[k]) for k in moved]
    refits = run_each(_fit_fold, jobs, task.n_jobs)
    for k, [(_, output)] in zip(moved, refits, strict=True):
        outputs[k] = output
    blends = [
        task.loss.blend(output, task.base[fold.test], fold_share, plan.linked)
        for output, fold, (_, fold_share) in zip(outputs, judged, choices, strict=True)
    ]
    rows, before = _joined([fold.test for fold in judged]), task.base
    if otherwise is not None:
        before = otherwise
    verdict = judge(task, rows, before[rows], np.vstack([empty, *blends]))
    if twins is not None and not verdict.objection:
        # The twins may have found something else, so the region must also gain in its own right.
        rows = held_out.rows
        own = task.loss.blend(held_out.outputs[best], task.base[rows], share, plan.linked)
        verdict = replace(verdict, objection=judge(task, rows, before[rows], own).objection)

    trial = Trial(region, mask, verdict, str(finals[best]), share, note=note)
    if plan.guard and verdict.objection:
        return trial
    return replace(trial, local=finals[best], fold_locals=[fit[best][0] for fit in fits])


def _final_fits(
    task: Task, recipes: Sequence[Recipe], rows: np.ndarray
) -> tuple[list[Recipe], list[Local], str | None]:
    """The recipes that work on these rows, with their models. A shift stands in if none does."""
    # A model that chokes on rows from elsewhere may choke on the region's next row too.
    probe = np.arange(0, len(task.y), max(1, len(task.y) // _PROBE_ROWS))
    fits = [attempt(recipe, task, rows, probe) for recipe in recipes]
    working = {j: fit[0] for j, fit in enumerate(fits) if not isinstance(fit, Exception)}
    if working:
        return [recipes[j] for j in working], list(working.values()), None
    return [SHIFT], [SHIFT(task, rows)], f"the local model failed ({fits[0]}); a shift stands in"


def _fit_fold(
    task: Task, recipes: Sequence[Recipe], fold: Fold
) -> list[tuple[Local | None, np.ndarray]]:
    """Where a local model cannot be made, the test rows keep the base model's output."""
    train = fold.train[task.weight[fold.train] > 0]
    fits = (attempt(recipe, task, train, fold.test) for recipe in recipes)
    return [(None, task.base[fold.test]) if isinstance(fit, Exception) else fit for fit in fits]


def _choose(task: Task, plan: Plan, held_out: _HeldOut, among: np.ndarray) -> tuple[int, float]:
    """The recipe and its share. A richer recipe must win by half a standard error."""
    rows = held_out.rows[among]
    if not len(rows):
        return 0, 0.5 if plan.share is None else plan.share
    target, base, weight = task.target[rows], task.base[rows], task.weight[rows]
    best, least = (0, 0.0), None
    for j, outputs in enumerate(held_out.outputs):
        share = plan.share
        if share is None:
            share = task.loss.best_share(target, outputs[among], base, weight, plan.linked)
        losses = task.losses(rows, task.loss.blend(outputs[among], base, share, plan.linked))
        if least is None or t_statistic(unit_gains(task, rows, least - losses)) > 0.5:
            best, least = (j, share), losses
    return best


def _within(fold: Fold, mask: np.ndarray) -> Fold:
    return Fold(fold.train[mask[fold.train]], fold.test[mask[fold.test]])


def _joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, dtype=np.intp), *parts])
