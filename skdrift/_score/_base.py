"""What the scorer, the detector and the identifier share: a fitted model, and its scores."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from .._filters import keeping_filters
from .._parameters import check_choice, draw_seed, is_choice, refuse
from .._table import Column, Table, match_columns, read_table, remember_columns
from .._time import read_time
from .._user_model import looks_fitted, seeded_clone, takes_column, unfreeze, without_columns
from .._warn import warn
from ..exceptions import CalibrationWarning, LabelWarning, TrainingWarning
from ._calibration_checks import check_calibration
from ._conformity import check_score, compute_scores, score_name
from ._infer_output import appended_columns, describe_logged, describe_model, resolve
from ._labels import compare_widths, label_widths, read_labels
from ._output import Predictor, class_key, predict
from ._rows import Rows, halves
from ._scored import Scored

_FIXED_BY_FIT = ("conformity_score", "labels", "units", "time")


class BaseConformal(BaseEstimator):
    """An estimator that scores the rows of a model which it does not own."""

    estimator: Any
    prefit: Any
    prediction: Any
    classes: Any
    conformity_score: Any
    labels: str
    random_state: Any
    n_features_in_: int

    def __sklearn_clone__(self) -> Self:
        shell = copy.copy(self)
        shell.estimator = None
        twin = BaseEstimator.__sklearn_clone__(shell)
        if self._keeps_model(self.estimator, self.prefit):
            twin.estimator = self.estimator
        elif self.prefit is False:
            twin.estimator = clone(self.estimator, safe=False)
        else:  # it may be fitted in a way that only its own predict can tell
            twin.estimator = copy.deepcopy(self.estimator)
        return twin

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those of a fitted model under watch are refused: it is never changed."""
        model = params.get("estimator", self.estimator)
        nested = [name for name in params if name.startswith("estimator__")]
        if nested and model is not None and looks_fitted(model):
            current = self.get_params()
            changed = [n for n in nested if n not in current or current[n] is not params[n]]
            if changed and self._keeps_model(model, params.get("prefit", self.prefit)):
                raise ValueError(
                    f"Cannot set {changed[0]}: the model under watch is fitted, and is never "
                    "changed or retrained. Pass another fitted model as estimator, or set "
                    "prefit=False to train a clone."
                )
            params = {n: value for n, value in params.items() if n in changed or n not in nested}
            if changed:
                params["estimator"] = clone(model)
        return super().set_params(**params)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        model, inputs = unfreeze(self.estimator), tags.input_tags
        inputs.allow_nan = inputs.sparse = inputs.string = True
        if isinstance(model, BaseEstimator):
            own = get_tags(model).input_tags
            inputs.allow_nan, inputs.sparse, inputs.string = own.allow_nan, own.sparse, own.string
            inputs.positive_only = own.positive_only
        return tags

    @staticmethod
    def _keeps_model(model: Any, prefit: Any) -> bool:
        return prefit is True or (prefit is not False and looks_fitted(model))

    def _check_parameters(self) -> None:
        model, score = unfreeze(self.estimator), self.conformity_score
        if model is not None and (isinstance(model, type) or not hasattr(model, "predict")):
            refuse("estimator", self.estimator, "a model (an object with a predict method) or None")
        if not (isinstance(self.prefit, bool | np.bool_) or is_choice(self.prefit, "auto")):
            refuse("prefit", self.prefit, "'auto', True or False")
        if not self.prefit and (isinstance(self.estimator, FrozenEstimator) or not _trains(model)):
            refuse("prefit", False, "'auto', or pass an estimator that can be cloned and trained")
        check_score(score)
        check_choice("labels", self.labels, ("exact", "interval", "set"))
        if is_choice(score, "precomputed") and self.labels != "exact":
            refuse("labels", self.labels, "'exact', since y is the precomputed score")
        if self.prediction is not None:
            if not _are_distinct(np.atleast_1d(np.array(self.prediction, dtype=object)), 1):
                refuse("prediction", self.prediction, "None, a column of X or a list of columns")
            if model is not None:
                refuse("prediction", self.prediction, "None, or leave out the estimator")
        if self.classes is not None and not _are_distinct(np.array(self.classes, dtype=object), 2):
            refuse("classes", self.classes, "None or a list of at least two different classes")

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """A fit that fails leaves the estimator as it was."""
        before = dict(vars(self))
        try:
            with keeping_filters():
                yield
        except BaseException:
            self.__dict__ = before
            raise

    def _calibrate(self, X: Any, y: Any, units: Any = None, time: Any = None) -> Scored:
        """Learn where the scores come from, and score the calibration rows."""
        rows, notes = self._read_calibration(X, y, units, time)
        self._label_widths = label_widths(rows.labels, self.labels)
        self._floor: float | None = None
        self._score_name = score_name(self.conformity_score, rows.output)
        scored = self._score(rows, "calibration set")
        self._scoring = {name: getattr(self, name, None) for name in _FIXED_BY_FIT}
        plain = is_choice(self.conformity_score, "auto", "absolute")
        if (
            len(rows.labels) == 1
            and rows.output is not None
            and (
                doubt := check_calibration(
                    self.estimator_, self._inputs(rows.X), rows.labels[0], rows.output, plain
                )
            )
        ):
            warn(doubt, CalibrationWarning)
            notes.append(doubt)
        return replace(scored, notes=(*scored.notes, *notes))

    def _read_calibration(
        self, X: Any, y: Any, units: Any, time: Any = None
    ) -> tuple[Rows, list[str]]:
        self._seed = draw_seed(self.random_state)
        X = remember_columns(self, X)
        table = read_table(X)
        labels = read_labels(y, len(table), self.labels, type(self).__name__)
        self._units, self._time = _resolve(table, "units", units), _resolve(table, "time", time)
        rows = self._find_predictor(Rows(X, y, table, labels))
        if rows.output is None or self.estimator is not None:
            return rows, []
        missing = rows.output.missing
        if missing.all() or not missing.any():
            return rows, []
        # A gap in an old log costs a few rows. In a batch it may be the failure, and is refused.
        note = (
            f"{missing.sum():,} of {len(table):,} calibration rows have a missing (NaN) or "
            "infinite prediction, and were left out."
        )
        warn(note, CalibrationWarning)
        return rows.take(np.flatnonzero(~missing)), [note]

    def _find_predictor(self, rows: Rows) -> Rows:
        """Set where the output comes from. Return the rows left to calibrate on, with theirs."""
        table = rows.table.drop(self._aside())
        self.estimator_ = unfreeze(self.estimator)
        self._predictor: Predictor | None = None
        self._hidden: tuple[Hashable, ...] = ()
        self._logged = appended_columns(table)
        if is_choice(self.conformity_score, "precomputed"):
            if self.prediction is not None:
                self._logged = resolve(table, self.prediction)
            return rows
        guess = is_choice(self.conformity_score, "auto")
        classes = None if self.classes is None else np.array(self.classes, dtype=object).tolist()
        if self.estimator is None:
            self._predictor = describe_logged(table, self.prediction, rows.labels, classes, guess)
            self._logged = self._predictor.logged
            return replace(rows, output=self._predictor(rows.X, table))
        if self._time is not None and not (
            self.prefit and takes_column(self.estimator_, rows.X, self._time)
        ):
            self._hidden = (self._time,)
        columns = self._predict_if_fitted(self._inputs(rows.X), len(table))
        if columns is None:
            rows = self._train(rows)
            columns = predict(self.estimator_, self._inputs(rows.X), len(rows.table))
        described = describe_model(self.estimator_, columns, rows.labels, classes, guess)
        self._predictor = replace(described, hidden=self._hidden)
        output = self._predictor.interpret(columns)
        if output.kind == "probability":
            with suppress(Exception):  # its predict serves only the metrics, and may be a stub
                output = self._predictor.with_decisions(output, rows.X)
            self._predictor = replace(self._predictor, decides=output.decisions is not None)
        return replace(rows, output=output)

    def _aside(self) -> list[Hashable]:
        """The columns that say how rows belong together, and form no regions."""
        return [name for name in (self._units, self._time) if name is not None]

    def _inputs(self, X: Any) -> Any:
        return without_columns(X, self._hidden)

    def _predict_if_fitted(self, X: Any, n_rows: int) -> list[Column] | None:
        if not self.prefit:
            return None
        try:
            return predict(self.estimator_, X, n_rows)
        except NotFittedError as error:
            frozen = isinstance(self.estimator, FrozenEstimator)
            if self.prefit != "auto" or frozen or not _trains(self.estimator_):
                raise NotFittedError(
                    "The model under watch is not fitted. Fit it first, or pass it unfrozen with "
                    "prefit=False to train a clone on half of these rows."
                ) from error
        warn(
            "The model is not fitted, so a clone is trained on half of these rows and calibrated "
            "on the other half. Set prefit=False if you meant that. If a search or clone() has "
            "reset a fitted model, wrap it in FrozenEstimator.",
            TrainingWarning,
        )
        return None

    def _train(self, rows: Rows) -> Rows:
        if self.labels != "exact":
            raise ValueError(
                f"A model cannot be trained on labels={self.labels!r}. Pass a fitted model."
            )
        parts = halves(len(rows.table), self._read_units(rows.table), self._seed)
        train, rest = (rows.take(part) for part in parts)
        self.estimator_ = seeded_clone(self.estimator_, self._seed)
        self.estimator_.fit(self._inputs(train.X), train.y_array())
        return rest

    @keeping_filters()
    def _score_batch(self, X: Any, y: Any) -> Scored:
        check_is_fitted(self)
        self._check_parameters()
        for name, fitted in self._scoring.items():
            if getattr(self, name, None) != fitted:
                raise ValueError(
                    f"{name} has changed since fit, so the batch's scores cannot be compared with "
                    "the calibration set's. Call fit again."
                )
        X = match_columns(self, X)
        table = read_table(X)
        if not len(table):
            raise ValueError("The batch has 0 rows, so there is nothing to test. Pass some rows.")
        labels = read_labels(y, len(table), self.labels, type(self).__name__)
        output = None if self._predictor is None else self._predictor(X, table)
        scored = self._score(Rows(X, y, table, labels, output), "batch")
        if note := compare_widths(self._label_widths, label_widths(labels, self.labels)):
            warn(note, LabelWarning)
            return replace(scored, notes=(*scored.notes, note))
        return scored

    def _score(self, rows: Rows, role: str) -> Scored:
        scores, note = compute_scores(self.conformity_score, self.labels, rows, role)
        if note:
            warn(note, LabelWarning)
        if self.labels == "interval":
            # An open end leaves a one-sided score unbounded: it ranks with the best there is.
            if self._floor is None:
                self._floor = float(scores[np.isfinite(scores)].min(initial=0))
            scores[scores == -np.inf] = self._floor
        return Scored(
            rows.table.drop([*self._logged, *self._aside()]),
            scores,
            self._read_units(rows.table),
            self._score_name,
            (note,) * bool(note),
            None if self._time is None else read_time(rows.table, self._time),
            rows.labels[0] if self.labels == "exact" and len(rows.labels) == 1 else None,
            rows.output,
        )

    def _read_units(self, table: Table) -> Column | None:
        if self._units is None:
            return None
        units = table.column(self._units).as_category()
        if units.missing.any():
            raise ValueError(
                f"The units column {self._units!r} is missing in {units.missing.sum():,} rows. "
                "Fill it in, or leave those rows out."
            )
        return units


def _resolve(table: Table, parameter: str, key: Any) -> Hashable:
    try:
        return None if key is None else table.resolve(key)
    except ValueError as error:
        raise ValueError(f"Got {parameter}={key!r}. {error}") from None


def _trains(model: Any) -> bool:
    return hasattr(model, "fit") and hasattr(model, "get_params")


def _are_distinct(items: np.ndarray, at_least: int) -> bool:
    return (
        items.ndim == 1
        and all(isinstance(item, str | int | float | np.generic) for item in items)
        and len(set(map(class_key, items))) == len(items) >= at_least
    )
