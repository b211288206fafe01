"""Which known groups got worse? The paper's Algorithm 1."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import BaseScanner
from .._findings import ScanRecord
from .._lazy import Pair, Pilot
from .._parameters import check_choice
from .._score._scored import Scored, pooled_time
from .._stats.rank_test import rank_z
from .._table import Table
from ..regions._region import Region
from ._clusters import KeepsClusterer
from ._group_tests import examine
from ._groups import check_groups, prepare_groups
from ._large import check_large_groups, examine_large
from ._locate import locate


class SubpopulationDetector(KeepsClusterer, BaseScanner):
    """Flag the groups in which a model got worse, holding the false discovery rate.

    In each group, the batch's errors are compared with the calibration set's. The null is that
    they are exchangeable, so a changed mix of inputs inside a group counts as a change. If you do
    not know the groups, use :class:`ScanIdentifier`.

    Parameters
    ----------
    estimator : object, default=None
        The model under watch. A fitted one is used as it is. With None, its output is in ``X``.
    regions : "auto", column, list of columns, Segments, list of regions or clusterer, \
default="auto"
        The groups. Columns give one group for each combination of their values, at most 100,000.
        A list of at most 10,000 regions, or of callables ``X -> mask``, may overlap. A clusterer
        that is not fitted is cloned and fitted on the calibration rows. "auto" cuts the
        calibration rows into at most 8 readable rules, without looking at the errors.
    alpha : float, default=0.05
        The false discovery rate: the expected share of flagged groups that did not get worse.
    test : {"rank", "mean"}, default="rank"
        "rank" is a one-sided rank test that holds with ties and on small groups. "mean" is the
        paper's: twice the mean of the rows' conformal p-values. It has far less power.
    correction : {"auto", "bh", "by"}, default="auto"
        Benjamini-Hochberg, or the stricter Benjamini-Yekutieli, which holds under any dependence.
        "auto" takes the first unless some row is in two groups.
    tolerance : float, default=0.0
        The relative rise in mean error that does not matter. With 0.1, a group is flagged only if
        there is evidence that its mean error rose by more than 10%.
    units : column, default=None
        The column that names rows which belong together, such as a day or a user. Evidence is
        then counted in units, and a group needs at least two of them in each set.
    time : column, default=None
        The column that says when a row happened: dates, times, periods or whole numbers. It forms
        no groups, and a model that was not trained on it is not given it. Unless ``units`` is set,
        rows close in time count as dependent. With neither, dependence is sought in the order of
        the rows.
    prefit : "auto" or bool, default="auto"
        False trains a clone of ``estimator`` on half of the rows given to ``fit``. True never
        trains. "auto" trains, with a warning, only if the model is not fitted.
    prediction : column or list of columns, default=None
        With ``estimator=None``, where ``X`` holds the logged predictions or probabilities. By
        default, what :class:`ConformalScorer` appended.
    classes : array-like, default=None
        The order of probability columns that have no names.
    conformity_score : {"auto", "absolute", "over", "under", "precomputed"} or callable, \
default="auto"
        A row's error, where larger is worse. See :class:`ConformalScorer`.
    labels : {"exact", "interval", "set"}, default="exact"
        What ``y`` holds: labels, n x 2 bounds on them, or an n x classes boolean matrix.
    random_state : int, RandomState instance or None, default=None
        Fixes tie-breaking, splits and a clusterer that has no seed of its own.

    Attributes
    ----------
    result_ : Result
        After ``scan``. ``findings`` holds the flagged groups, by the error that they add, and
        ``groups`` all of them. A group that is new in the batch is compared with the whole
        calibration set, and flagged as "unseen". One that is empty, or too small to reach
        ``alpha``, has a NaN p-value.
    regions_ : list of regions
        After ``scan``, the flagged groups.

    Examples
    --------
    >>> import numpy as np
    >>> from skdrift import SubpopulationDetector
    >>> rng = np.random.default_rng(0)
    >>> X = rng.choice(["north", "south", "west"], size=(600, 1))
    >>> before, after = rng.exponential(size=(2, 600))
    >>> after[X[:, 0] == "west"] *= 2
    >>> detector = SubpopulationDetector(regions=0, conformity_score="precomputed")
    >>> detector.fit(X, before).scan(X, after).regions_
    [<Region: x0 = west>]
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        regions: Any = "auto",
        alpha: float = 0.05,
        test: str = "rank",
        correction: str = "auto",
        tolerance: float = 0.0,
        units: Any = None,
        time: Any = None,
        prefit: bool | str = "auto",
        prediction: Any = None,
        classes: Any = None,
        conformity_score: Any = "auto",
        labels: str = "exact",
        random_state: Any = None,
    ) -> None:
        self.estimator = estimator
        self.regions = regions
        self.alpha = alpha
        self.test = test
        self.correction = correction
        self.tolerance = tolerance
        self.units = units
        self.time = time
        self.prefit = prefit
        self.prediction = prediction
        self.classes = classes
        self.conformity_score = conformity_score
        self.labels = labels
        self.random_state = random_state

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_groups(self.regions)
        check_choice("test", self.test, ("rank", "mean"))
        check_choice("correction", self.correction, ("auto", "bh", "by"))

    def _prepare(self, calibration: Scored) -> None:
        self._grouping = prepare_groups(self.regions, calibration.table, self._seed)
        if isinstance(calibration, Pilot):
            check_large_groups(self._grouping, [calibration.log])

    def _examine(self, calibration: Scored, batch: Scored) -> ScanRecord:
        self._check_parameters()  # set_params may have come after fit
        return examine(
            self._grouping.groups(calibration.table, batch.table, pooled_time(calibration, batch)),
            calibration,
            batch,
            alpha=float(self.alpha),
            test=self.test,
            correction=self.correction,
            tolerance=float(self.tolerance),
            seed=self._seed,
        )

    def _examine_large(self, pair: Pair) -> ScanRecord:
        check_large_groups(self._grouping, pair.logs)
        return examine_large(
            self._grouping,
            pair,
            alpha=float(self.alpha),
            test=self.test,
            correction=self.correction,
            tolerance=float(self.tolerance),
        )

    def _locate(self, regions: list[Region], table: Table) -> np.ndarray:
        return locate(regions, table)

    def _choose(self, calibration: Scored, batch: Scored) -> list[Region]:
        return [finding.region for finding in self._examine(calibration, batch).findings]

    def _measure(self, regions: list[Region], calibration: Scored, batch: Scored) -> float:
        before, after = (
            rows.scores[locate(regions, rows.table) >= 0] for rows in (calibration, batch)
        )
        # Groups that are all new in the batch have no calibration rows of their own.
        return rank_z(before if len(before) else calibration.scores, after)
