"""The verbs that the detector and the identifier share."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from ._dependence import too_few_units, with_units
from ._diagnose import explain
from ._filters import keeping_filters
from ._findings import ScanRecord
from ._lazy import BaseLazy, Pair, Pilot, keep_measures
from ._parameters import refuse
from ._result import Result, as_result
from ._score._rows import halves
from ._score._scored import Scored
from ._score._tester import BaseTester
from ._table import Table, label_among_inputs, match_columns, read_table
from ._warn import warn
from .exceptions import InconclusiveWarning
from .regions._region import Region, first_region


class BaseScanner(BaseLazy, BaseTester):
    """Compares batches with a calibration set. A subclass supplies the comparison."""

    units: Any

    def fit(self, X: Any, y: Any) -> Self:
        """Score the calibration set, and forget any earlier scan.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            Rows from a time when the model was fine, which it was not trained on. A copy is kept.
        y : array-like or str
            Their true labels, in the form that ``labels`` names, or the name of their column. With
            a name, a large lazy ``X`` is not copied: it stays in its engine, and must not change.

        Returns
        -------
        self
        """
        with self._all_or_nothing():
            self._check_parameters()
            calibration = self._calibrate(X, y, self.units, self.time)
            self._check_sign(calibration)
            if leak := label_among_inputs(calibration.table, y):
                warn(leak)
                calibration = replace(calibration, notes=(leak, *calibration.notes))
            self._calibration = replace(calibration, table=calibration.table.copy())
            self._result: Result | None = None
            self._prepare(self._calibration)
        return self

    def scan(self, X: Any, y: Any) -> Self:
        """Test a labelled batch against the calibration set, and remember the result.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            The batch, with the columns that ``fit`` was given.
        y : array-like or str
            Its true labels, or the name of their column.

        Returns
        -------
        self
            With ``result_`` and ``regions_`` set. A scan that fails leaves them as they were.
        """
        batch = self._read_batch(X, y)
        self._remember(self._test(batch), batch)
        return self

    def predict(self, X: Any, y: Any = None) -> np.ndarray:
        """Flag the rows that lie in a region where the model got worse.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            The rows to flag.
        y : array-like, optional
            With labels, ``X`` is tested as a batch, and nothing is remembered. Without them, the
            regions are those of the last ``scan``; if there was none, the answer is all zeros,
            with a :class:`~skdrift.exceptions.NoScanWarning`.

        Returns
        -------
        ndarray of shape (n_rows,)
            1 for a row in a flagged region, else 0.
        """
        check_is_fitted(self)
        if y is None and self._result is None:
            return self._zeros_before_a_scan(X)
        return (self.predict_region(X, y) >= 0).astype(np.intp)

    def predict_region(self, X: Any, y: Any = None) -> np.ndarray:
        """Say which flagged region each row lies in.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            The rows to place. Without ``y``, a frame needs only the columns that the regions use.
        y : array-like, optional
            With labels, ``X`` is tested as a batch, and nothing is remembered. Without them, there
            must have been a ``scan``.

        Returns
        -------
        ndarray of shape (n_rows,)
            The index into ``regions_`` of the first region that holds the row, or -1.
        """
        if y is None:
            return self._locate(self.regions_, self._read_for(self.regions_, X))
        batch = self._read_batch(X, y)
        regions = [found.region for found in self._test(batch).findings]
        is_sample = isinstance(batch, Pilot)
        return self._locate(regions, self._read_for(regions, X) if is_sample else batch.table)

    @keeping_filters()
    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Choose regions on one half of a batch, and measure them on the other.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            The batch. The rows of a unit, or of a block of time, stay in the same half.
        y : array-like
            Its true labels.
        sample_weight : None
            A Pipeline needs this argument. The tests count rows, so unequal weights are refused.

        Returns
        -------
        float
            Higher is better. It serves to compare settings on one batch, and is no p-value.
        """
        if sample_weight is not None and len(np.unique(sample_weight)) > 1:
            raise ValueError("score does not support unequal sample_weight. Leave it out.")
        batch = self._read_batch(X, y)
        calibration, batch = with_units(self._calibration, batch)
        first, second = map(batch.take, halves(len(batch), batch.units, self._seed))
        return float(self._measure(self._choose(calibration, first), calibration, second))

    @property
    def result_(self) -> Result:
        """What the last ``scan`` found."""
        check_is_fitted(self)
        if self._result is None:
            raise NotFittedError(
                f"This {type(self).__name__} has not scanned a batch. Call scan(X, y) first; "
                "predict(X, y) remembers nothing."
            )
        return self._result

    @property
    def regions_(self) -> list[Region]:
        """The regions that the last ``scan`` flagged, in the order of ``result_.findings``."""
        return [finding.region for finding in self.result_.findings]

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.units is not None and (
            isinstance(self.units, bool) or not isinstance(self.units, Hashable)
        ):
            refuse("units", self.units, "None or the name or position of one column of X")

    def _prepare(self, calibration: Scored) -> None:
        """At ``fit``: check ``regions`` against the table, and learn what can be learned."""
        raise NotImplementedError

    def _examine(self, calibration: Scored, batch: Scored) -> ScanRecord:
        """The whole test. It changes no state, and draws only from ``self._seed``."""
        raise NotImplementedError

    def _remember(self, result: Result, batch: Scored) -> None:
        """At the end of ``scan``: keep what later calls need."""
        self._result = result

    def _examine_large(self, pair: Pair) -> ScanRecord:
        """The same, where either set stays in its engine."""
        raise NotImplementedError

    def _choose(self, calibration: Scored, batch: Scored) -> list[Region]:
        """The regions that half of a batch points to."""
        raise NotImplementedError

    def _measure(self, regions: list[Region], calibration: Scored, batch: Scored) -> float:
        """How well the other half bears them out."""
        raise NotImplementedError

    def _locate(self, regions: list[Region], table: Table) -> np.ndarray:
        """For each row the index of the first region that holds it, or -1."""
        return first_region(regions, table)

    def _read_batch(self, X: Any, y: Any) -> Scored:
        batch = self._score_batch(X, y)
        self._check_sign(batch)
        return batch

    def _read_rows(self, X: Any) -> Table:
        """Unlabelled rows, to be placed in regions."""
        check_is_fitted(self)
        return read_table(match_columns(self, X, partial=True))

    @keeping_filters()
    def _test(self, batch: Scored) -> Result:
        calibration, batch = with_units(self._calibration, batch)
        pair = self._pair(calibration, batch)
        tested = self._examine_large(pair) if pair else self._examine(calibration, batch)
        most = getattr(self, "max_regions", None)
        record = explain(tested, calibration, batch, self._predictor, self._seed, most)
        record = keep_measures(record, tested, pair) if pair else record
        if record.status in ("no_evidence", "harder_mix") and (
            why := too_few_units(calibration, batch, self.alpha)
        ):
            record = replace(record, conclusive=False, notes=(why, *record.notes))
        if not record.conclusive:  # predict(X, y) leaves no result in which to read this
            warn(" ".join(["The test is inconclusive.", *record.notes[:1]]), InconclusiveWarning)
        notes = dict.fromkeys((*record.notes, *calibration.notes, *batch.notes))
        return as_result(replace(record, notes=tuple(notes)))
