"""Where did the model get worse, when nobody knows the groups? The paper's Algorithm 2."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from .._base import BaseScanner
from .._findings import ScanRecord
from .._lazy import Pair, Pilot, check_family
from .._parameters import check_choice, check_search_parameters, is_choice, is_integer, refuse
from .._result import Result
from .._score._scored import Scored
from .._threads import using_jobs
from ..regions._region import Region
from ..regions._resolve import as_family, check_regions
from ._labelling import Labelled, choose_for_labelling, keep_labelled
from ._large import scan_large
from ._scan import scan
from ._settings import Settings
from ._tuning import measure_regions, strongest_region

_MAX_PERMUTATIONS = 1_000_000


class ScanIdentifier(BaseScanner):
    """Search for the regions in which a model got worse, with p-values that allow for the search.

    Parameters
    ----------
    estimator : object, default=None
        The model under watch. A fitted one is used as it is. With None, its output is in ``X``.
    regions : "auto", "rules", "balls", family or list of regions, default="auto"
        What to search: :class:`~skdrift.regions.Rules`, :class:`~skdrift.regions.Balls`,
        :class:`~skdrift.regions.Segments`, a family of your own, or a list of regions or of
        callables ``X -> mask``. "auto" is rules, or balls for a sparse matrix or an embedding.
    baseline : {"local", "global"}, default="local"
        "local" compares the batch with calibration rows in the same place, and finds what newly
        broke. "global" is the paper's: it compares with the calibration set as a whole, so it
        also flags a region that was always hard.
    C : float, default=0.5
        The weight of the size penalty. A larger one prefers larger regions.
    alpha : float or None, default=0.05
        The chance of any finding when nothing changed. None skips the test, and always returns
        the strongest regions.
    tolerance : float, default=0.0
        The relative rise in mean error that does not matter. With 0.1, a finding needs evidence
        that its mean error rose by more than 10%.
    units : column, default=None
        The column that names rows which belong together, such as a day or a user. Evidence is
        then counted in units.
    time : column, default=None
        The column that says when a row happened: dates, times, periods or whole numbers. It forms
        no regions, and a model that was not trained on it is not given it. Unless ``units`` is set,
        rows close in time count as dependent. With neither, dependence is sought in the order of
        the rows.
    min_size : "auto", int or float, default="auto"
        The smallest region, in batch rows or as a share of them. "auto" is 2%, within 5 to 20 rows.
    max_size : int or float, default=0.5
        The largest region that is searched for, likewise. With the local baseline, a change that
        turns out to be wider is reported whole.
    max_regions : int, default=3
        The most findings to report.
    n_permutations : "auto" or int, default="auto"
        "auto" draws enough for ``alpha`` and stops early when nothing is there. Past 30,000
        searched rows it tests on held-out rows instead. An integer is always drawn in full.
    n_jobs : int, default=None
        Workers for the permutations, through joblib, and threads for the passes over a large table.
        With None those passes use every core, as scikit-learn's boosting does. The result does not
        depend on it.
    verbose : int, default=0
        Above 0, print progress on standard error.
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
        Fixes tie-breaking, splits and permutations.

    Attributes
    ----------
    result_ : Result
        After ``scan``. A finding's ``kind`` is "degraded", "unseen", "everywhere" or, with the
        global baseline, "hard".
    regions_ : list of regions
        After ``scan``, the flagged regions, in the order of the error that they add.

    Examples
    --------
    >>> import numpy as np
    >>> from skdrift import ScanIdentifier
    >>> rng = np.random.default_rng(0)
    >>> X_old, X_new = rng.integers(10, size=(2, 2000, 3))
    >>> before = rng.exponential(1 + X_old[:, 0])  # always hard where x0 is large
    >>> after = rng.exponential(1 + X_new[:, 0]) * np.where(X_new[:, 2] > 7, 3, 1)
    >>> finder = ScanIdentifier(conformity_score="precomputed", random_state=0)
    >>> finder.fit(X_old, before).scan(X_new, after).regions_
    [<Region: x2 > 7>]
    """

    _alpha_may_be_none: ClassVar[bool] = True

    def __init__(
        self,
        estimator: Any = None,
        *,
        regions: Any = "auto",
        baseline: str = "local",
        C: float = 0.5,
        alpha: float | None = 0.05,
        tolerance: float = 0.0,
        units: Any = None,
        time: Any = None,
        min_size: int | float | str = "auto",
        max_size: int | float = 0.5,
        max_regions: int = 3,
        n_permutations: int | str = "auto",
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
        self.regions = regions
        self.baseline = baseline
        self.C = C
        self.alpha = alpha
        self.tolerance = tolerance
        self.units = units
        self.time = time
        self.min_size = min_size
        self.max_size = max_size
        self.max_regions = max_regions
        self.n_permutations = n_permutations
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.prefit = prefit
        self.prediction = prediction
        self.classes = classes
        self.conformity_score = conformity_score
        self.labels = labels
        self.random_state = random_state

    def suggest_samples(self, X_pool: Any, n: int) -> np.ndarray:
        """Choose the unlabelled rows that are worth labelling next.

        Rows in the flagged regions come first, from each region in turn. If they are too few, the
        rows nearest to a region follow. Within a region the draw is random, and favours rows far
        from those already drawn. In a "hard" or "unseen" region it also favours rows far from the
        calibration set and near the batch's large errors. So the labels are for training: they
        are no fair sample from which to estimate the error.

        Parameters
        ----------
        X_pool : frame, array, sparse matrix or list of texts
            The rows to choose from.
        n : int
            How many to choose.

        Returns
        -------
        ndarray of shape (n,)
            Positions in ``X_pool``, the most useful first.
        """
        findings, table = self.result_.findings, self._read_rows(X_pool)
        if not (is_integer(n) and 0 <= n <= len(table)):
            refuse("n", n, f"an integer from 0 to {len(table):,}, the rows of X_pool")
        if not findings:
            raise ValueError(
                "The last scan flagged no region, so no row is worth more than another. Label "
                "rows at random, or scan with alpha=None to get the hardest region in any case."
            )
        names, rng = self._calibration.table.names, np.random.default_rng(self._seed)
        return choose_for_labelling(findings, table, names, self._labelled, n, rng)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_regions(self.regions)
        check_choice("baseline", self.baseline, ("local", "global"))
        check_search_parameters(self)
        count = self.n_permutations
        if not (
            is_choice(count, "auto") or (is_integer(count) and 1 <= int(count) <= _MAX_PERMUTATIONS)
        ):
            refuse("n_permutations", count, f"'auto' or an integer from 1 to {_MAX_PERMUTATIONS:,}")
        if self.tolerance and self.alpha is None:
            refuse("tolerance", self.tolerance, "0 when alpha is None, since nothing is tested")

    def _prepare(self, calibration: Scored) -> None:
        family = as_family(self.regions, calibration.table)
        if isinstance(calibration, Pilot):
            check_family([calibration.log], family)
        self._labelled: Labelled | None = None

    def _remember(self, result: Result, batch: Scored) -> None:
        rng = np.random.default_rng(self._seed)
        self._labelled = keep_labelled(result.findings, self._calibration, batch, rng)
        super()._remember(result, batch)

    def _examine(self, calibration: Scored, batch: Scored) -> ScanRecord:
        with using_jobs(self.n_jobs):
            return scan(calibration, batch, self._settings())

    def _examine_large(self, pair: Pair) -> ScanRecord:
        with using_jobs(self.n_jobs):
            return scan_large(pair, self._settings())

    def _choose(self, calibration: Scored, batch: Scored) -> list[Region]:
        return strongest_region(calibration, batch, self._settings())

    def _measure(self, regions: list[Region], calibration: Scored, batch: Scored) -> float:
        return measure_regions(regions, calibration, batch, self._settings())

    def _settings(self) -> Settings:
        self._check_parameters()  # set_params may have come after fit
        return Settings(
            as_family(self.regions, self._calibration.table),
            self.baseline,
            float(self.C),
            None if self.alpha is None else float(self.alpha),
            float(self.tolerance),
            self.min_size,
            self.max_size,
            int(self.max_regions),
            None if self.n_permutations == "auto" else int(self.n_permutations),
            self.n_jobs,
            int(self.verbose),
            self._seed,
        )
