"""Where an estimator meets a large lazy table, and takes a pilot sample in its place."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._parameters import draw_seed, is_choice, is_integer
from .._score._base import BaseConformal
from .._score._infer_output import is_appended
from .._score._output import distinct
from .._score._scored import Scored
from .._table import Table, join_columns, match_columns, read_table
from .._user_model import looks_fitted
from .._warn import warn
from ..exceptions import CalibrationWarning
from ..regions._region import Region
from ._open import count_unusable, narrowed, open_log, restricted, split_target
from ._pair import Pair
from ._query import Log
from ._regions import columns_of
from ._sample import Pilot, draw_pilot
from ._scoring import Scoring


class BaseLazy(BaseConformal):
    """``y`` may name a column. Of a large lazy table, the rows that are scored are a ``Pilot``."""

    def _calibrate(self, X: Any, y: Any, units: Any = None, time: Any = None) -> Scored:
        log = open_log(X, y)
        if log is None:
            return super()._calibrate(*split_target(X, y), units, time)
        self._check_expressible(log)
        logged = self._logged_in(log)
        notes = []
        if n_gaps := self._census(log, named(log, units), named(log, time), logged):
            if n_gaps == log.n_rows:
                raise ValueError(_no_prediction(n_gaps, log, "calibration set"))
            notes.append(
                f"{n_gaps:,} of {log.n_rows:,} calibration rows have a missing (NaN) or infinite "
                "prediction, and were left out."
            )
            warn(notes[0], CalibrationWarning)
            log = log.without_unusable(logged)
        X, y, positions = draw_pilot(log, draw_seed(self.random_state))
        rows = super()._calibrate(X, y, units, time)
        return _as_pilot(replace(rows, notes=(*rows.notes, *notes)), log, positions)

    def _score_batch(self, X: Any, y: Any) -> Scored:
        check_is_fitted(self)
        log = self._open_later(X, y)
        if log is None:
            return super()._score_batch(*split_target(X, y))
        logged = list(self._predictor.logged) if self._predictor else []
        units, time = named(log, self._units), named(log, self._time)
        if n_gaps := self._census(log, units, time, logged):
            raise ValueError(_no_prediction(n_gaps, log, "batch"))
        X, y, positions = draw_pilot(log, self._seed + 1)
        return _as_pilot(super()._score_batch(X, y), log, positions)

    def _open_later(self, X: Any, y: Any) -> Log | None:
        """After ``fit``: a large lazy table, with the fitted columns."""
        log = open_log(X, y)
        if log is None:
            return None
        self._check_parameters()
        self._check_expressible(log)
        if not hasattr(self, "feature_names_in_"):
            raise ValueError(
                f"{type(self).__name__} was fitted without column names, so it cannot query a "
                "large lazy table. Fit it on a frame."
            )
        return restricted(log, tuple(self.feature_names_in_), type(self).__name__)

    def _read_for(self, regions: Sequence[Region], X: Any) -> Table:
        """Rows to be placed in these regions. The answer has an entry for each, and must fit."""
        names, fitted = columns_of(regions), list(getattr(self, "feature_names_in_", ()))
        if names is not None and fitted:
            X = narrowed(X, names or fitted[:1])
        return read_table(match_columns(self, X, partial=True))

    def _pair(self, calibration: Scored, batch: Scored) -> Pair | None:
        """The two sets as tables to query, if either is large."""
        if not (isinstance(calibration, Pilot) or isinstance(batch, Pilot)):
            return None
        return Pair(calibration, batch, self._scoring_of(calibration, batch), self._seed)

    def _scoring_of(self, *sets: Scored) -> Scoring:
        predictor, classes = self._predictor, tuple[Any, ...]()
        outputs = [rows.output.columns[0] for rows in sets if rows.output is not None]
        truths = [rows.truth for rows in sets if rows.truth is not None]
        if predictor is not None and predictor.kind != "number":
            classes = predictor.classes or distinct(join_columns([*truths, *outputs]))
        return Scoring(predictor, self.conformity_score, self._units, self._time, classes)

    def _check_expressible(self, log: Log) -> None:
        start = f"X is a lazy table of {log.n_rows:,} rows, which is scored inside its engine."
        collect = "If it fits in memory, collect it first."
        if callable(self.conformity_score) or self.labels != "exact":
            what = "Weak labels" if self.labels != "exact" else "A callable conformity_score"
            raise ValueError(
                f"{start} {what} cannot be used there. Add each row's score as a column, pass its "
                f"name as y and set conformity_score='precomputed'. {collect}"
            )
        if self.estimator is None or is_choice(self.conformity_score, "precomputed"):
            return
        if not log.runs_python:
            raise ValueError(
                f"{start} A model cannot run there. Log its predictions in a column and set "
                "prediction to that name in the place of estimator, or pass a Dask DataFrame, "
                f"which is scored by partition. {collect}"
            )
        if not (self.prefit and looks_fitted(self.estimator)):
            raise ValueError(f"{start} A model cannot be trained there. Pass a fitted one.")

    def _logged_in(self, log: Log) -> list[Hashable]:
        if self.estimator is not None or is_choice(self.conformity_score, "precomputed"):
            return []
        if self.prediction is None:
            return list(filter(is_appended, log.names))
        keys = [self.prediction] if np.ndim(self.prediction) == 0 else self.prediction
        return [name for key in keys for name in named(log, key)]

    @staticmethod
    def _census(
        log: Log, units: list[Hashable], time: list[Hashable], logged: list[Hashable]
    ) -> int:
        """Refuse the gaps that a sample could miss, and count the rows with no prediction."""
        asked = {"y": [log.target], "units": units, "time": time, "prediction": logged}
        gaps = count_unusable(log, asked)
        for role in ("y", "units", "time"):
            if gaps[role]:
                raise ValueError(
                    f"The {role} column {asked[role][0]!r} is missing or infinite in "
                    f"{gaps[role]:,} of {log.n_rows:,} rows. Fill it in, or filter those rows out."
                )
        return gaps["prediction"]


def named(log: Log, key: Any) -> list[Hashable]:
    """The column with this name or position. If there is none, reading the pilot will say so."""
    if key in log.names:
        return [key]
    return [log.names[key]] if is_integer(key) and abs(key + 0.5) < len(log.names) else []


def _no_prediction(n_gaps: int, log: Log, role: str) -> str:
    return (
        f"The prediction is missing (NaN) or infinite in {n_gaps:,} of the {role}'s "
        f"{log.n_rows:,} rows. That is a failure in itself: mend it, or leave those rows out."
    )


def _as_pilot(rows: Scored, log: Log, positions: np.ndarray) -> Pilot:
    if rows.truth is not None and rows.truth.kind in ("datetime", "duration", "time"):
        raise ValueError(
            f"y holds {rows.truth.kind} values, which a large lazy table cannot be scored on. "
            "Convert y and the predictions to numbers in the same unit."
        )
    parts = {item.name: getattr(rows, item.name) for item in fields(rows)}
    return Pilot(**parts, log=log, positions=positions)
