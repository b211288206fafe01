"""The paper's strategies, in which the local models speak for every row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._data import Learner, Task
from ._guard import Verdict, judge
from ._multitask import LAMBDAS, MultiTask, features_of, fit_multitask
from ._repair import Ensemble, Regional, Repair, Router
from ._solvers import simplex_weights
from ._validation import Trial


class Combination(NamedTuple):
    repair: Repair
    weights: np.ndarray  # of the local models, then of the base model
    description: str
    held_out: list[np.ndarray]  # its output for each fold's test rows


def combine(
    task: Task, trials: Sequence[Trial], strategy: str, learner: Learner | None
) -> tuple[Combination, Verdict]:
    """Join the kept refits into one model, and judge that on all the held-out rows."""
    if strategy == "pure_local":
        combination = _nearest(task, trials)
    elif strategy == "shared_strength":
        combination = _multitask(task, trials, learner)
    else:
        combination = _ensemble(task, trials, stacked=strategy == "stacked")
    rows = np.concatenate([np.zeros(0, dtype=np.intp), *(fold.test for fold in task.folds)])
    after = np.vstack([task.base[:0], *combination.held_out])
    return combination, judge(task, rows, task.base[rows], after)


def _nearest(task: Task, trials: Sequence[Trial]) -> Combination:
    regions, shares = [trial.region for trial in trials], [1.0] * len(trials)

    def routed(locals_: list, rows: np.ndarray) -> Regional:
        masks = [trial.mask[rows] for trial in trials]
        router = Router(regions, masks, task.table.take(rows)) if np.any(masks) else None
        return Regional(regions, locals_, shares, task.loss, router=router)

    held_out = []
    for k, fold in enumerate(task.folds):
        repair, table = routed(_in_fold(trials, k), fold.train), task.table.take(fold.test)
        held_out.append(repair.output(table, task.base[fold.test], repair.rows(table)))
    repair = routed([trial.local for trial in trials], np.arange(len(task.y)))
    return Combination(repair, np.array([*shares, 0.0]), "nearest region's model", held_out)


def _ensemble(task: Task, trials: Sequence[Trial], stacked: bool) -> Combination:
    outputs, errors = [], []  # for each fold, rows x outputs x models
    for k, fold in enumerate(task.folds):
        table, base = task.table.take(fold.test), task.base[fold.test]
        own = [base if m is None else m.output(table, base) for m in _in_fold(trials, k)]
        outputs.append(np.stack([*own, base], axis=-1))
        error = outputs[-1] - task.target[fold.test, :, None]
        error *= np.sqrt(task.weight[fold.test])[:, None, None]
        errors.append(error.reshape(-1, len(trials) + 1))

    def weights_from(parts: list[np.ndarray]) -> np.ndarray:
        if stacked and parts:
            return simplex_weights(np.vstack(parts))
        return np.full(len(trials) + 1, 1 / (len(trials) + 1))

    held_out = [
        output @ weights_from(errors[:k] + errors[k + 1 :] or errors)
        for k, output in enumerate(outputs)
    ]
    weights = weights_from(errors)
    repair = Ensemble([trial.local for trial in trials], weights)
    return Combination(repair, weights, "stack" if stacked else "mean of the models", held_out)


def _multitask(task: Task, trials: Sequence[Trial], learner: Learner | None) -> Combination:
    features = features_of(task.model, task.table)
    outputs, losses = [], np.zeros((len(task.folds), len(LAMBDAS)))
    for k, (train, test) in enumerate(task.folds):
        if not (task.weight[train].any() and task.weight[test].any()):
            outputs.append([task.base[test]] * len(LAMBDAS))
            continue
        base = task.model if learner is None else learner.fit(task.table, task.y, train)
        coefs = fit_multitask(task, features, train, base, _in_fold(trials, k), LAMBDAS)
        outputs.append([task.loss.inverse_link(c[0] + features[test] @ c[1:]) for c in coefs])
        losses[k] = [task.weight[test] @ task.losses(test, output) for output in outputs[-1]]
    total = losses.sum(axis=0)
    held_out = [
        output[int((total - own if len(losses) > 1 else total).argmin())]
        for output, own in zip(outputs, losses, strict=True)
    ]
    strength, locals_ = float(LAMBDAS[total.argmin()]), [trial.local for trial in trials]
    [coef] = fit_multitask(task, features, np.arange(len(task.y)), task.model, locals_, [strength])
    weights = np.full(len(trials) + 1, 1 / (len(trials) + 1))
    description = f"multi-task, lambda 2^{np.log2(strength):.0f}"
    repair = MultiTask(task.model, task.loss, coef, strength)
    return Combination(repair, weights, description, held_out)


def _in_fold(trials: Sequence[Trial], k: int) -> list:
    return [trial.fold_locals[k] for trial in trials]
