"""When did the model break, where, and is it still broken?"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from .._filters import keeping_filters
from .._lazy import (
    BaseLazy,
    check_family,
    log_in_memory,
    named,
    open_log,
    refuse_gaps,
    split_target,
    thin,
    thinning_rate,
)
from .._parameters import (
    check_integer,
    check_min_size,
    check_workers,
    draw_seed,
)
from .._score._tester import BaseTester
from .._table import label_among_inputs, match_columns, read_table
from .._warn import warn
from ..exceptions import CalibrationWarning, InconclusiveWarning
from ..regions._region import Everything, Region, first_region
from ..regions._resolve import as_family, check_regions
from ._calendar import check_period, choose_calendar
from ._charts import Charts, Settings, View
from ._describe import Describer
from ._history import History
from ._intake import Clock, labelled_rows, read_clock
from ._large import Part, Thinning, count_all_rows, refuse_late_labels
from ._notes import disturbed, reference_notes, too_short
from ._reference import learn_reference
from ._rows import row_keys
from ._run import Run


class DriftMonitor(BaseLazy, BaseTester):
    """Follow a log period by period, and keep a history of the model's incidents.

    A history is a function of the reference, the log and ``random_state``. So a scheduled job can
    replay the whole log each night, and needs to keep no state.

    Parameters
    ----------
    estimator : object, default=None
        The model under watch. A fitted one is used as it is. With None, its output is in ``X``.
    time : column, default=None
        The column that says when a row happened: dates, times, periods or whole numbers. It forms
        no regions, and a model that was not trained on it is not given it. With None, rows are
        taken in order, and a period is known by the position of its first row in the log.
    period : {"auto", "hour", "day", "week", "month"} or int, default="auto"
        What is judged at a time; an integer is a number of rows. Days follow the reference's time
        zone, and weeks start on Monday. "auto" is days, unless the reference has too few of them
        or too few rows in each.
    horizon : int, default=100
        The number of periods that ``alpha`` is for.
    regions : "auto", "rules", "balls", family or list of regions, default="auto"
        What to search, as for :class:`ScanIdentifier`.
    alpha : float, default=0.05
        The chance of any false incident in ``horizon`` periods. It is approximate.
    tolerance : float, default=0.0
        The relative rise in mean error that does not matter.
    min_size : "auto", int or float, default="auto"
        The smallest region: in rows of the periods that draw it, or as a share of the rows.
    n_jobs : int, default=None
        Threads that sort the rows into bins, through joblib. The history does not depend on it.
    verbose : int, default=0
        Above 0, print progress on standard error.
    prefit, prediction, classes, conformity_score, labels
        Where the scores come from, as for :class:`ScanIdentifier`.
    random_state : int, RandomState instance or None, default=None
        Fixes the samples that regions are drawn and diagnosed on.

    Attributes
    ----------
    history_ : History
        After ``scan`` or ``update``.
    regions_ : list of regions
        The regions of the open incidents, in the order in which they were raised.

    Examples
    --------
    >>> import numpy as np
    >>> from skdrift import DriftMonitor
    >>> rng = np.random.default_rng(0)
    >>> day, shop = np.repeat(np.arange(80), 200), rng.integers(8, size=16_000)
    >>> errors = rng.exponential(np.where((shop == 7) & (day >= 60), 6, 1))
    >>> X, old = np.column_stack([day, shop]), day < 40
    >>> monitor = DriftMonitor(time=0, conformity_score="precomputed", random_state=0)
    >>> history = monitor.fit(X[old], errors[old]).scan(X[~old], errors[~old]).history_
    >>> [(str(found.region), found.began, found.ended) for found in history.incidents]
    [('x1 > 6', 60, None)]
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        time: Any = None,
        period: str | int = "auto",
        horizon: int = 100,
        regions: Any = "auto",
        alpha: float = 0.05,
        tolerance: float = 0.0,
        min_size: int | float | str = "auto",
        n_jobs: int | None = None,
        verbose: int = 0,
        prefit: bool | str = "auto",
        prediction: Any = None,
        classes: Any = None,
        conformity_score: Any = "auto",
        labels: str = "exact",
        random_state: Any = None,
    ) -> None:
        self.estimator = estimator
        self.time = time
        self.period = period
        self.horizon = horizon
        self.regions = regions
        self.alpha = alpha
        self.tolerance = tolerance
        self.min_size = min_size
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.prefit = prefit
        self.prediction = prediction
        self.classes = classes
        self.conformity_score = conformity_score
        self.labels = labels
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Learn what is usual, and forget any earlier history.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            Several periods in which the model was fine, which it was not trained on. Eight weeks
            of days serve well. A copy is kept.
        y : array-like or str
            Their true labels, or the name of their column. A missing value is a label that never
            arrived. With a name, a large lazy ``X`` stays in its engine, and so does the log.

        Returns
        -------
        self
        """
        with self._all_or_nothing():
            self._check_parameters()
            X, y, positions = self._thin_reference(X, y)
            X, known, labelled = labelled_rows(X, y, self.labels)
            if known is None:
                raise ValueError("Every label of the reference is missing. Pass labelled rows.")
            scored = self._calibrate(*known, None, self.time)
            self._check_sign(scored)
            table = read_table(X)
            if leak := label_among_inputs(table, y):
                warn(leak)
            self._names = table.names
            self._clock: Clock = read_clock(table, self._time)
            every_time = self._clock.read(table, -len(table), positions)
            calendar = choose_calendar(self.period, every_time, self._clock.kind, self._clock.zone)
            family = as_family(self.regions, scored.table)
            if self._thinning:
                calendar = self._thinning.calendar(calendar, self.period, self._clock)
                check_family([self._thinning.reference.log], family)
            time = self._clock.of_scored(scored, every_time[labelled])
            self._reference, n_incomplete = learn_reference(
                scored,
                time,
                row_keys(scored.table, self._names),
                every_time,
                labelled,
                calendar,
                family,
                self.min_size,
                self._seed,
            )
            self._fitted_with = (self.period, self.min_size, self.regions)
            charts = Charts(self._reference, self._settings())
            self._usual = charts.chart(View())[0] if not too_short(self._reference) else None
            if short := too_short(self._reference):
                warn(short, InconclusiveWarning)
            if incident := disturbed(charts):
                warn(incident, CalibrationWarning)
            notes = (leak, incident, *reference_notes(charts, n_incomplete), *scored.notes)
            self._notes = tuple(filter(None, notes))
            self._run: Run | None = None
            self._describer: Describer | None = None
        return self

    def scan(self, X: Any, y: Any) -> Self:
        """Go through the log since the reference. It replaces the history.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            The log, with the columns that ``fit`` was given. With ``time``, in any order.
        y : array-like
            Its true labels. A missing value is a label that has not arrived.

        Returns
        -------
        self
            With ``history_`` and ``regions_`` set. A scan that fails leaves them as they were.
        """
        self._run = self._extended(None, X, y)
        return self

    def update(self, X: Any, y: Any) -> Self:
        """Add rows to the log. The history is the same as a ``scan`` of the whole would give.

        Rows of earlier periods are welcome, and the periods from there on are judged again. For a
        label that arrives late, send its row again: with ``time``, a labelled row takes the place
        of one with the same values that an earlier call left without a label.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            The rows to add. Send each labelled row once. A copy is kept.
        y : array-like
            Their true labels. A missing value is a label that has not arrived.

        Returns
        -------
        self
            With ``history_`` and ``regions_`` set. An update that fails leaves them as they were.
        """
        check_is_fitted(self)
        self._run = self._extended(self._run, X, y)
        return self

    def predict(self, X: Any, y: Any = None) -> np.ndarray:
        """Flag the rows that lie in the region of an open incident.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            The rows to flag.
        y : array-like, optional
            With labels, ``X`` is scanned as a log, and nothing is remembered. Without them, and
            before any scan, the answer is all zeros, with a
            :class:`~skdrift.exceptions.NoScanWarning`.

        Returns
        -------
        ndarray of shape (n_rows,)
            1 for a row in such a region, else 0.
        """
        check_is_fitted(self)
        if y is None and self._run is None:
            return self._zeros_before_a_scan(X)
        return (self.predict_region(X, y) >= 0).astype(np.intp)

    def predict_region(self, X: Any, y: Any = None) -> np.ndarray:
        """For each row the index into ``regions_`` of the first that holds it, or -1.

        ``X`` and ``y`` are as for ``predict``, but without ``y`` there must have been a scan.
        """
        regions = self.regions_ if y is None else _open_regions(self._extended(None, X, y))
        return first_region(regions, self._read_for(regions, X))

    @property
    def history_(self) -> History:
        """What has happened in the log."""
        run = self._scanned()
        if self._describer is None or self._describer.charts is not run.charts:
            self._describer = Describer(run.charts, self._notes, self._predictor)
        with keeping_filters():
            record = self._describer.record(run)
        if self._thinning:
            scoring = self._scoring_of(self._reference.rows.scored)
            record = count_all_rows(record, run, self._thinning, scoring, self._clock)
        return History(record)

    @property
    def regions_(self) -> list[Region]:
        """The regions of the open incidents."""
        return _open_regions(self._scanned())

    def _scanned(self) -> Run:
        check_is_fitted(self)
        if self._run is None:
            raise NotFittedError(
                "This DriftMonitor has seen no log. Call scan(X, y) or update(X, y) first; "
                "predict(X, y) remembers nothing."
            )
        return self._run

    @keeping_filters()
    def _extended(self, run: Run | None, X: Any, y: Any) -> Run:
        check_is_fitted(self)
        self._check_parameters()
        settings, names = self._settings(), self._names
        if repr((self.period, self.min_size, self.regions)) != repr(self._fitted_with):
            raise ValueError("period, min_size or regions has changed since fit. Call fit again.")
        X, y, positions, parts = self._thin_log(X, y, run.parts if run else ())
        X, known, labelled = labelled_rows(match_columns(self, X), y, self.labels)
        table = read_table(X)
        if run is None or run.charts.settings != settings:
            charts = Charts(self._reference, settings, self._usual)
            run = replace(run, charts=charts).judged_from(0, False) if run else Run(charts)
        run = replace(run, parts=parts)
        if parts and not len(table):  # none of a few rows was drawn
            return run
        time, key = self._clock.read(table, run.n_rows, positions), row_keys(table, names)
        if parts and self._time is not None:
            refuse_late_labels(run, time)
        rows = None
        if known is not None:
            scored = self._score_batch(*known)
            self._check_sign(scored)
            rows = self._reference.read(scored, time[labelled], key[labelled], self.n_jobs)
        waiting = Counter(zip(time[~labelled].tolist(), key[~labelled].tolist(), strict=True))
        return run.extended(rows, waiting, names, self.verbose > 0)

    def _thin_reference(self, X: Any, y: Any) -> tuple[Any, Any, np.ndarray | None]:
        """A large lazy reference sets the share of rows that is kept, of it and of the log."""
        log = open_log(X, y)
        self._thinning: Thinning | None = None
        if log is None:
            return *split_target(X, y), None
        self._check_expressible(log)
        refuse_gaps(log, named(log, self.time), ())
        rate, seed = thinning_rate(log), draw_seed(self.random_state)
        self._thinning = Thinning(rate, seed, Part(log, -log.n_rows))
        return thin(log, -log.n_rows, rate, seed)

    def _thin_log(
        self, X: Any, y: Any, parts: tuple[Part, ...]
    ) -> tuple[Any, Any, np.ndarray | None, tuple[Part, ...]]:
        if self._thinning is None:
            return *split_target(X, y), None, ()
        log = self._open_later(X, y)
        if log is None:
            X, y = split_target(X, y)
            X = match_columns(self, X)
            if y is None or not len(X):  # the scoring step has the words for these
                self._score_batch(X, y)
            log = log_in_memory(X, y)
        refuse_gaps(log, named(log, self._time), self._predictor.logged if self._predictor else ())
        part = Part(log, sum(earlier.log.n_rows for earlier in parts))
        return *thin(log, part.first, self._thinning.rate, self._thinning.seed), (*parts, part)

    def _settings(self) -> Settings:
        alpha, horizon, tolerance = float(self.alpha), int(self.horizon), float(self.tolerance)
        return Settings(alpha, horizon, tolerance, self.min_size, self._seed)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_period(self.period)
        check_integer("horizon", self.horizon, 1)
        check_regions(self.regions)
        check_min_size(self.min_size)
        check_workers(self)


def _open_regions(run: Run) -> list[Region]:
    return [
        run.charts.plain(t.area) if t.area else Everything() for t in run.tracks if t.ended is None
    ]
