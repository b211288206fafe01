"""The folds, and the base model's predictions for rows that it has not seen."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import check_cv

from .._parameters import is_integer, refuse
from ._parallel import run_each


class Fold(NamedTuple):
    train: np.ndarray
    test: np.ndarray


def check_splitter(cv: Any) -> None:
    usable = hasattr(cv, "split") or isinstance(cv, Iterable)
    if not ((is_integer(cv) and cv >= 2) or (usable and not isinstance(cv, str | type))):
        refuse("cv", cv, "an integer of at least 2, a splitter or a list of (train, test) rows")


def make_folds(cv: Any, X: Any, y: np.ndarray, groups: Any, shuffled: list[Fold]) -> list[Fold]:
    """The splitter's folds, or those that were ``shuffled`` if ``cv`` only counts them."""
    if is_integer(cv):
        return shuffled
    positions = np.arange(len(y))
    folds = [Fold(positions[a], positions[b]) for a, b in check_cv(cv).split(X, y, groups)]
    if not folds or any(np.intersect1d(*fold).size for fold in folds):
        raise ValueError(
            "cv gave no splits, or one that tests on its own training rows. Use a splitter, or "
            "a list (not a spent generator) of disjoint (train, test) rows."
        )
    return [fold for fold in folds if len(fold.train) and len(fold.test)]


def grouped_folds(
    rows: np.ndarray, units: np.ndarray, strata: np.ndarray, n_folds: int, rng: np.random.Generator
) -> list[Fold]:
    """Shuffle whole units into folds, each stratum evenly. Few units give fewer folds."""
    _, first, unit = np.unique(units[rows], return_index=True, return_inverse=True)
    n_folds = min(n_folds, len(first))
    order = np.lexsort((rng.random(len(first)), strata[rows][first]))
    home = (np.argsort(order) % max(n_folds, 1))[unit]
    return [Fold(rows[home != k], rows[home == k]) for k in range(n_folds) if n_folds > 1]


def out_of_fold(
    predict: Callable[[Fold], np.ndarray | Exception],
    folds: list[Fold],
    shape: tuple[int, ...],
    n_jobs: int | None,
) -> tuple[np.ndarray, list[Exception]]:
    """Each row's mean prediction over the folds that test it (NaN if none does), and failures."""
    total, count = np.zeros(shape), np.zeros((shape[0], 1))
    failures = []
    outputs = run_each(predict, [(fold,) for fold in folds], n_jobs)
    for fold, output in zip(folds, outputs, strict=True):
        if isinstance(output, Exception):
            failures.append(output)
        else:
            total[fold.test] += output
            count[fold.test] += 1
    return total / np.where(count > 0, count, np.nan), failures
