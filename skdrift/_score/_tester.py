"""What every estimator that tests for a rise in the scores shares."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from .._parameters import check_nonnegative, is_choice, is_number, refuse
from .._table import match_columns, read_table
from .._time import check_time
from .._warn import warn
from ..exceptions import NoScanWarning
from ._base import BaseConformal
from ._scored import Scored


class BaseTester(BaseConformal):
    """An estimator with a level, a tolerance and a time column, whose ``predict`` flags rows."""

    alpha: Any
    tolerance: float
    time: Any

    _alpha_may_be_none: ClassVar[bool] = False
    # With metadata routing on, a Pipeline hands y to predict only if it is asked for.
    __metadata_request__predict: ClassVar[dict[str, bool]] = {"y": True}

    def _check_parameters(self) -> None:
        super()._check_parameters()
        skipped = self.alpha is None and self._alpha_may_be_none
        if not (skipped or (is_number(self.alpha) and 0 < self.alpha < 1)):
            or_none = ", or None to skip the test" if self._alpha_may_be_none else ""
            refuse("alpha", self.alpha, f"a number between 0 and 1{or_none}")
        check_nonnegative("tolerance", self.tolerance)
        if self.tolerance and is_choice(self.conformity_score, "over", "under"):
            self._refuse_tolerance()
        check_time(self.time)

    def _zeros_before_a_scan(self, X: Any) -> np.ndarray:
        X = match_columns(self, X, partial=self.estimator is None)
        table = read_table(X)
        if self.estimator is not None and self._predictor is not None and len(table):
            self._predictor(X, table)  # rows that the model refuses must not pass as fine
        warn(
            "No batch has been scanned, so these zeros do not mean that all is well. Call "
            "scan(X, y) first, or pass the labels: predict(X, y).",
            NoScanWarning,
        )
        return np.zeros(len(table), dtype=np.intp)

    def _check_sign(self, rows: Scored) -> None:
        if self.tolerance and rows.scores.min() < 0:
            self._refuse_tolerance()

    def _refuse_tolerance(self) -> None:
        raise ValueError(
            f"Got tolerance={self.tolerance!r}, a relative rise in the mean score, but these "
            "scores can be negative. Set tolerance to 0, or use a score that is never below 0."
        )
