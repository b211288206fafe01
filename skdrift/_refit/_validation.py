"""Trying one region: which local model, how much of it, and what it gains on held-out rows.

This is nested cross-validation (Stone, 1974) around stacking of two models (Breiman, 1996): the
local weight a in [0, 1] minimizes the held-out loss of a * local + (1 - a) * base.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..regions._region import Region
from ._data import Learner, RefitData
from ._folds import Fold
from ._guard import RICHER_BY, Verdict, compare_losses, t_statistic, unit_gains
from ._local import SHIFT, Local, LocalFitter, attempt
from ._parallel import run_each

_PROBE_ROWS = 500  # enough to meet most levels, for about the cost of one fold's prediction


@dataclass(frozen=True, eq=False)
class Plan:
    """What the parameters ask of every region."""

    fitters: Sequence[LocalFitter]  # the simplest first
    local_weight: float | None  # of the local model in the blend; None learns it
    linked: bool  # blend on the scale of the link
    guard: bool
    exclusive: bool  # a row serves only the first region that holds it
    is_users: bool = False  # the only fitter trains the user's ``local_estimator``
    own_kind: Learner | None = None  # a model like the base model, if one can be made


@dataclass(frozen=True, eq=False)
class RegionFit:
    """One region's refit. It was kept if ``local`` is not None."""

    region: Region
    mask: np.ndarray
    verdict: Verdict
    description: str = ""
    local_weight: float = 0.0
    local: Local | None = None
    fold_locals: Sequence[Local | None] = ()
    note: str | None = None


@dataclass(frozen=True, eq=False)
class _HeldOut:
    """Each fitter's output for a region's rows, from local models that did not see them."""

    rows: np.ndarray
    fold: np.ndarray
    outputs: list[np.ndarray]


def try_region(
    data: RefitData,
    plan: Plan,
    region: Region,
    mask: np.ndarray,
    fold_regions: Sequence[np.ndarray] | None = None,
    otherwise: np.ndarray | None = None,
) -> RegionFit:
    """Refit the rows of ``mask``, and keep the refit if the guard allows.

    A region that these rows chose looks better on them than it is. Its ``fold_regions`` are what
    the same search found in each fold without the fold's test rows, and are tested in its place.
    ``otherwise`` is what the rows would be given without this region, if not the base output.
    """
    mask = mask & (data.weight > 0)
    if not mask.any():
        return RegionFit(region, mask, Verdict(np.nan, np.nan, "no rows"))
    folds = [_within(fold, mask) for fold in data.folds]
    fitters, finals, note = _final_fits(data, plan.fitters, np.flatnonzero(mask))
    fits = run_each(_fit_fold, [(data, fitters, fold) for fold in folds], data.n_jobs)
    empty = data.base[:0]
    held_out = _HeldOut(
        _joined([fold.test for fold in folds]),
        np.repeat(np.arange(len(folds)), [len(fold.test) for fold in folds]),
        [np.vstack([empty, *(fit[j][1] for fit in fits)]) for j in range(len(fitters))],
    )
    best, local_weight = _choose(data, plan, held_out, np.ones(len(held_out.rows), dtype=bool))

    # A fold is tested with the choices that the other folds make.
    others = [held_out.fold != k for k in range(len(folds))]
    choices = [
        _choose(data, plan, held_out, o) if o.any() else (best, local_weight) for o in others
    ]
    tested = folds if fold_regions is None else list(map(_within, data.folds, fold_regions))
    outputs = [fit[j][1] for fit, (j, _) in zip(fits, choices, strict=True)]
    moved = [k for k in range(len(folds)) if not all(map(np.array_equal, folds[k], tested[k]))]
    jobs = [(data, [fitters[choices[k][0]]], tested[k]) for k in moved]
    refits = run_each(_fit_fold, jobs, data.n_jobs)
    for k, [(_, output)] in zip(moved, refits, strict=True):
        outputs[k] = output
    blends = [
        data.loss.blend(output, data.base[fold.test], fold_weight, plan.linked)
        for output, fold, (_, fold_weight) in zip(outputs, tested, choices, strict=True)
    ]
    rows, before = _joined([fold.test for fold in tested]), data.base
    if otherwise is not None:
        before = otherwise
    verdict = compare_losses(data, rows, before[rows], np.vstack([empty, *blends]))
    if fold_regions is not None and not verdict.reject_reason:
        # The folds may have found other regions, so this one must also gain in its own right.
        rows = held_out.rows
        own = data.loss.blend(held_out.outputs[best], data.base[rows], local_weight, plan.linked)
        verdict = replace(
            verdict, reject_reason=compare_losses(data, rows, before[rows], own).reject_reason
        )

    region_fit = RegionFit(region, mask, verdict, str(finals[best]), local_weight, note=note)
    if plan.guard and verdict.reject_reason:
        return region_fit
    return replace(region_fit, local=finals[best], fold_locals=[fit[best][0] for fit in fits])


def _final_fits(
    data: RefitData, fitters: Sequence[LocalFitter], rows: np.ndarray
) -> tuple[list[LocalFitter], list[Local], str | None]:
    """The fitters that work on these rows, with their models. A shift stands in if none does."""
    # A model that chokes on rows from elsewhere may choke on the region's next row too.
    probe = np.arange(0, len(data.y), max(1, len(data.y) // _PROBE_ROWS))
    fits = [attempt(fitter, data, rows, probe) for fitter in fitters]
    working = {j: fit[0] for j, fit in enumerate(fits) if not isinstance(fit, Exception)}
    if working:
        return [fitters[j] for j in working], list(working.values()), None
    return [SHIFT], [SHIFT(data, rows)], f"the local model failed ({fits[0]}); a shift stands in"


def _fit_fold(
    data: RefitData, fitters: Sequence[LocalFitter], fold: Fold
) -> list[tuple[Local | None, np.ndarray]]:
    """Where a local model cannot be made, the test rows keep the base model's output."""
    train = fold.train[data.weight[fold.train] > 0]
    fits = (attempt(fitter, data, train, fold.test) for fitter in fitters)
    return [(None, data.base[fold.test]) if isinstance(fit, Exception) else fit for fit in fits]


def _choose(
    data: RefitData, plan: Plan, held_out: _HeldOut, among: np.ndarray
) -> tuple[int, float]:
    """The fitter and its weight. A richer fitter must win by half a standard error."""
    rows = held_out.rows[among]
    if not len(rows):
        return 0, 0.5 if plan.local_weight is None else plan.local_weight
    target, base, weight = data.target[rows], data.base[rows], data.weight[rows]
    best, least = (0, 0.0), None
    for j, outputs in enumerate(held_out.outputs):
        local_weight = plan.local_weight
        if local_weight is None:
            local_weight = data.loss.best_weight(target, outputs[among], base, weight, plan.linked)
        losses = data.losses(rows, data.loss.blend(outputs[among], base, local_weight, plan.linked))
        if least is None or t_statistic(unit_gains(data, rows, least - losses)) > RICHER_BY:
            best, least = (j, local_weight), losses
    return best


def _within(fold: Fold, mask: np.ndarray) -> Fold:
    return Fold(fold.train[mask[fold.train]], fold.test[mask[fold.test]])


def _joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, dtype=np.intp), *parts])
