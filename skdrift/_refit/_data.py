"""Everything that is known before any region is: rows, folds and the base model's errors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._parameters import is_choice, is_integer
from .._table import Table, read_table
from .._warn import warn
from ._aim._aim import Aim, class_weight, regression_loss, stated_aim
from ._aim._read import read_aim
from ._encoder import Term, learn_terms
from ._fit_params import FitParams, take_params
from ._folds import Fold, grouped_folds, make_folds, out_of_fold
from ._losses import LogLoss, Loss
from ._model import Model, has_probabilities, one_hot, partial_clone

_MAX_CORRECTION_COLUMNS = 100  # a wider table is corrected through its prediction alone
_N_INNER_FOLDS = 3  # for rows that cv never tests; each fold costs a fit of the base model


@dataclass(frozen=True, eq=False)
class Learner:
    """An untrained model, and what it needs to be trained on any of the rows."""

    template: Model
    params: Mapping[str, Any]
    seed: int

    def fit(self, table: Table, y: np.ndarray, rows: np.ndarray) -> Model:
        estimator = partial_clone(self.template.estimator, self.seed)
        params = take_params(self.params, rows, len(table))
        estimator.fit(self.template.inputs(table.take(rows)), y[rows], **params)
        return replace(self.template, estimator=estimator)


@dataclass(frozen=True, eq=False)
class RefitData:
    """The data of one ``fit``."""

    table: Table
    y: np.ndarray
    target: np.ndarray  # y as one column, or one-hot
    weight: np.ndarray  # zero for a row that takes no part
    units: np.ndarray  # rows with one code belong together
    folds: list[Fold]
    aim: Aim
    loss: Loss
    model: Model
    base: np.ndarray  # the base model's output, from a fit that did not see the row
    terms: list[Term]
    n_jobs: int | None
    notes: tuple[str, ...]

    def losses(self, rows: np.ndarray, output: np.ndarray) -> np.ndarray:
        return self.loss(self.target[rows], output)

    def take(self, rows: np.ndarray) -> RefitData:
        """These rows alone, without folds."""
        parts = {
            name: getattr(self, name)[rows] for name in ("y", "target", "weight", "units", "base")
        }
        return replace(self, table=self.table.take(rows), folds=[], **parts)


def make_data(
    model: Model,
    learner: Learner | None,
    table: Table,
    y: np.ndarray,
    params: FitParams,
    stated_loss: Any,
    cv: Any,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> RefitData:
    """Lay out the folds and collect the base model's output; ``learner`` is None if frozen."""
    n, classes = len(table), model.classes
    target = y[:, None] if classes is None else one_hot(y, classes)
    aim = read_aim(model.estimator)
    if not is_choice(stated_loss, "auto"):
        aim = replace(stated_aim(stated_loss, classes), threshold=aim.threshold)
    elif classes is None and aim.class_weights:  # no regression loss stands for them
        aim = replace(aim, known=False)
    units, strata = _units(params.groups, n), target.argmax(axis=1)
    shuffled = grouped_folds(np.arange(n), units, strata, cv, rng) if is_integer(cv) else []
    folds = make_folds(cv, table.native(table.names), y, params.groups, shuffled)
    notes = [] if folds else ["There are too few rows, or groups, to hold any out."]
    if learner is None:
        base = model.output(table)
        _refuse_missing(base)
    else:
        # A splitter in time order never tests its first rows, and their errors are needed too.
        untested = np.setdiff1d(np.arange(n), np.concatenate([[], *(f.test for f in folds)]))
        extra = grouped_folds(untested, units, strata, _N_INNER_FOLDS, rng)
        predict = partial(_predict_fold, learner, table, y)
        base, failures = out_of_fold(predict, folds + extra, target.shape, n_jobs)
        if failures:
            notes.append(
                f"The base model failed on {len(failures)} of the folds, whose rows took no part "
                f"in the search or the guard. The first error was: {failures[0]}"
            )
            warn(notes[-1])
    known = ~np.isnan(base).any(axis=1)
    base, weight = np.where(known[:, None], base, target), params.weight * known
    if classes is not None:
        weight = weight * class_weight(aim, classes, target, base, weight)
        if not has_probabilities(model.estimator):
            model = replace(model, confusion=_confusion(base, target, weight))
            base = base @ model.confusion
    loss = regression_loss(aim, target, base) if classes is None else LogLoss()
    narrow = table.has_columns and len(table.names) <= _MAX_CORRECTION_COLUMNS
    terms = learn_terms(table) if narrow else []
    return RefitData(
        table, y, target, weight, units, folds, aim, loss, model, base, terms, n_jobs, tuple(notes)
    )


def _predict_fold(
    learner: Learner, table: Table, y: np.ndarray, fold: Fold
) -> np.ndarray | Exception:
    try:
        output = learner.fit(table, y, fold.train).output(table.take(fold.test))
    except Exception as error:  # it trained on all the rows, so this fold lacks what it needs
        return error
    _refuse_missing(output)
    return output


def _refuse_missing(output: np.ndarray) -> None:
    n_bad = (~np.isfinite(output)).any(axis=1).sum()
    if n_bad:
        raise ValueError(
            f"The base model returned NaN or infinite predictions for {n_bad:,} rows. Mend "
            "their inputs, or leave those rows out."
        )


def _units(groups: Any, n: int) -> np.ndarray:
    if groups is None:
        return np.arange(n)
    column = read_table(np.asarray(groups).reshape(n, 1)).column(0)
    if column.missing.any():
        raise ValueError("groups holds missing values. Give every row a group.")
    return np.unique(column.values, return_inverse=True)[1]


def _confusion(named: np.ndarray, target: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """For each class that the model names, the share of each true class, gently smoothed."""
    k = target.shape[1]
    counts = (named.T * weight) @ target + np.eye(k) + 1 / k
    return counts / counts.sum(axis=1, keepdims=True)
