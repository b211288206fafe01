"""The paper's strategies, in which the local models speak for every row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._data import Learner, RefitData
from ._guard import Verdict, compare_losses
from ._multitask import LAMBDAS, MultiTask, features_of, fit_multitask
from ._repair import Ensemble, Regional, Repair, Router
from ._solvers import simplex_weights
from ._validation import RegionFit


class Combination(NamedTuple):
    repair: Repair
    weights: np.ndarray  # of the local models, then of the base model
    description: str
    held_out: list[np.ndarray]  # its output for each fold's test rows


def combine(
    data: RefitData, region_fits: Sequence[RegionFit], strategy: str, learner: Learner | None
) -> tuple[Combination, Verdict]:
    """Join the kept refits into one model, and test that on all the held-out rows."""
    if strategy == "pure_local":
        combination = _nearest(data, region_fits)
    elif strategy == "shared_strength":
        combination = _multitask(data, region_fits, learner)
    else:
        combination = _ensemble(data, region_fits, stacked=strategy == "stacked")
    rows = np.concatenate([np.zeros(0, dtype=np.intp), *(fold.test for fold in data.folds)])
    after = np.vstack([data.base[:0], *combination.held_out])
    return combination, compare_losses(data, rows, data.base[rows], after)


def _nearest(data: RefitData, region_fits: Sequence[RegionFit]) -> Combination:
    regions, local_weights = (
        [region_fit.region for region_fit in region_fits],
        [1.0] * len(region_fits),
    )

    def routed(locals_: list, rows: np.ndarray) -> Regional:
        masks = [region_fit.mask[rows] for region_fit in region_fits]
        router = Router(regions, masks, data.table.take(rows)) if np.any(masks) else None
        return Regional(regions, locals_, local_weights, data.loss, router=router)

    held_out = []
    for k, fold in enumerate(data.folds):
        repair, table = routed(_in_fold(region_fits, k), fold.train), data.table.take(fold.test)
        held_out.append(repair.output(table, data.base[fold.test], repair.rows(table)))
    repair = routed([region_fit.local for region_fit in region_fits], np.arange(len(data.y)))
    return Combination(repair, np.array([*local_weights, 0.0]), "nearest region's model", held_out)


def _ensemble(data: RefitData, region_fits: Sequence[RegionFit], stacked: bool) -> Combination:
    outputs, errors = [], []  # for each fold, rows x outputs x models
    for k, fold in enumerate(data.folds):
        table, base = data.table.take(fold.test), data.base[fold.test]
        own = [base if m is None else m.output(table, base) for m in _in_fold(region_fits, k)]
        outputs.append(np.stack([*own, base], axis=-1))
        error = outputs[-1] - data.target[fold.test, :, None]
        error *= np.sqrt(data.weight[fold.test])[:, None, None]
        errors.append(error.reshape(-1, len(region_fits) + 1))

    def weights_from(parts: list[np.ndarray]) -> np.ndarray:
        if stacked and parts:
            return simplex_weights(np.vstack(parts))
        return np.full(len(region_fits) + 1, 1 / (len(region_fits) + 1))

    held_out = [
        output @ weights_from(errors[:k] + errors[k + 1 :] or errors)
        for k, output in enumerate(outputs)
    ]
    weights = weights_from(errors)
    repair = Ensemble([region_fit.local for region_fit in region_fits], weights)
    return Combination(repair, weights, "stack" if stacked else "mean of the models", held_out)


def _multitask(
    data: RefitData, region_fits: Sequence[RegionFit], learner: Learner | None
) -> Combination:
    features = features_of(data.model, data.table)
    outputs, losses = [], np.zeros((len(data.folds), len(LAMBDAS)))
    for k, (train, test) in enumerate(data.folds):
        if not (data.weight[train].any() and data.weight[test].any()):
            outputs.append([data.base[test]] * len(LAMBDAS))
            continue
        base = data.model if learner is None else learner.fit(data.table, data.y, train)
        coefs = fit_multitask(data, features, train, base, _in_fold(region_fits, k), LAMBDAS)
        outputs.append([data.loss.inverse_link(c[0] + features[test] @ c[1:]) for c in coefs])
        losses[k] = [data.weight[test] @ data.losses(test, output) for output in outputs[-1]]
    total = losses.sum(axis=0)
    held_out = [
        output[int((total - own if len(losses) > 1 else total).argmin())]
        for output, own in zip(outputs, losses, strict=True)
    ]
    strength, locals_ = (
        float(LAMBDAS[total.argmin()]),
        [region_fit.local for region_fit in region_fits],
    )
    [coef] = fit_multitask(data, features, np.arange(len(data.y)), data.model, locals_, [strength])
    weights = np.full(len(region_fits) + 1, 1 / (len(region_fits) + 1))
    description = f"multi-task, lambda 2^{np.log2(strength):.0f}"
    repair = MultiTask(data.model, data.loss, coef, strength)
    return Combination(repair, weights, description, held_out)


def _in_fold(region_fits: Sequence[RegionFit], k: int) -> list:
    return [region_fit.fold_locals[k] for region_fit in region_fits]
