"""The refitter for numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.linear_model import Ridge
from sklearn.preprocessing import StandardScaler

from .._table import Column
from ._base import LocalRefitter
from ._targets import as_numbers


class LocalRefitRegressor(RegressorMixin, LocalRefitter):
    """Refit a regressor in the regions where its errors are structured, and nowhere else.

    It finds regions where the out-of-fold residuals lean one way, fits a local model in each,
    and keeps those that lower the error on held-out rows. The error is the one that the base
    model aims at: see ``loss``.

    Parameters
    ----------
    estimator : regressor, default=None
        The base model, of which a clone is trained. A ``FrozenEstimator`` is kept as it is and
        receives just its own columns; ``fit`` then takes a fresh batch. None is a ridge
        regression that reads any table.
    loss : "auto", "squared_error", "absolute_error" or float, default="auto"
        What the base model aims at: the mean, the median, or a quantile in (0, 1). "auto" reads
        it from the model. Where it cannot, it warns of a repair that may be undoing the aim.
    time : column, default=None
        The column of ``X`` that says when a row happened: dates, periods or whole numbers.
        Regions, local models, their memory and their weights are then chosen by their error in
        the periods after they were fitted. It never forms regions, and ``predict`` does not need
        it unless the base model was trained on it.
    prediction : column, default=None
        With ``estimator=None``, where ``X`` holds the logged predictions to repair. ``predict``
        reads them from the same column.
    strategy : {"stacked", "average", "pure_local", "shared_strength"}, default="stacked"
        How the local models and the base model are combined.

        ================= ================================= ===================================
        strategy          ``scope="regions"``               ``scope="everywhere"``
        ================= ================================= ===================================
        "pure_local"      the region's own model            the nearest region's model
        "average"         mean of the local and the base    mean of all the models
        "stacked"         a weighted mean for each region   one weighted mean of all the models
        "shared_strength" base plus a shrunken correction   a linear model pulled toward the
                                                            local ones
        ================= ================================= ===================================
    scope : {"regions", "everywhere"}, default="regions"
        With "regions", a row outside every region keeps the base prediction, bit for bit.
        "everywhere" is the paper's: the combination predicts every row.
    regions : "auto", "rules", "balls", family or list, default="auto"
        A family to search, such as ``Rules()``; or regions found already, such as a
        ``ScanIdentifier``'s ``regions_`` or callables ``X -> mask``, each of which is tried.
        A row belongs to the first kept region that holds it, and a region that lies inside a
        larger one goes ahead of it.
    local_estimator : regressor, default=None
        The local model. None chooses for each region, by held-out error, between a shift of the
        base model, a linear correction of it, and a new model of its kind. With
        ``scope="everywhere"``, None is the base model's kind. With ``time``, None stacks shifts,
        linear corrections and small boosting models of the errors.
    C : float, default=1.0
        The penalty on small regions in a search. A larger value asks for more evidence.
    min_size : int, float or "auto", default="auto"
        The smallest region that a search returns: a number of rows, or a share of them.
    max_size : int or float, default=0.5
        The largest. A frozen model that is off everywhere gets the region "all rows" instead.
    max_regions : int, default=5
        The most regions that a search returns.
    guard : bool, default=True
        Keep a refit only where held-out rows show that it helps, and let no local model move a
        prediction by more than 1.5 times its region's largest error. False keeps every refit.
    cv : int, splitter or list of (train, test), default=5
        The folds. An integer shuffles the rows, or whole ``groups``, into that many. With
        ``time``, the number of latest periods on which the summary reports.
    n_jobs : int, default=None
        The number of folds worked on at once. The result does not depend on it.
    verbose : int, default=0
        Report progress on standard error.
    random_state : int, NumPy generator or None, default=None
        Fixes the folds, the search, and any model whose own ``random_state`` is None.

    Attributes
    ----------
    estimator_ : regressor
        The fitted base model.
    regions_ : list of regions
        Those that were refitted, in order of precedence.
    local_estimators_ : list
        Each region's model, with ``predict(X)``. With ``time``, it is a weighted mean of models.
    weights_ : ndarray
        With ``scope="regions"``, a row for each region: the weights of its model and of the base
        model. With "everywhere", one weight for each local model, then the base model's.
    summary_ : object
        Prints what was refitted in each region and the gain, or why it was dropped. It has
        ``to_frame()`` and ``plot(ax=None)``. With ``time``, ``forward_gain`` is the share of the
        error that the repair removed in the latest periods, each fitted on earlier rows alone,
        and ``to_frame(by="period")`` sets it beside a global correction and retraining.
    n_features_in_ : int
        The number of columns given to ``fit``.
    feature_names_in_ : ndarray
        Their names, if all are strings.

    See Also
    --------
    LocalRefitClassifier : The same for class probabilities.
    ScanIdentifier : Finds where a model got worse.

    Examples
    --------
    >>> from sklearn.frozen import FrozenEstimator
    >>> from sklearn.linear_model import Ridge
    >>> from skdrift import LocalRefitRegressor
    >>> from skdrift.datasets import make_drift
    >>> data = make_drift(share=0.25, random_state=0)
    >>> model = Ridge().fit(data.X_train, data.y_train)
    >>> fixed = LocalRefitRegressor(FrozenEstimator(model), random_state=0)
    >>> fixed.fit(data.X_batch, data.y_batch).regions_
    [<Region: x0 > 0.5 and x1 <= 0.5>]
    >>> fixed.score(data.X_test, data.y_test) > model.score(data.X_test, data.y_test)
    True
    """

    def predict(self, X: Any) -> np.ndarray:
        """Predict with the base model, and with the refits where they apply.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            Rows with the columns that ``fit`` was given.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The predictions.
        """
        return self._output(X)[:, 0]

    def _linear_model(self) -> list[Any]:
        return [StandardScaler(), Ridge()]

    def _labels(self, column: Column, y: Any, frozen: Any, X: Any) -> tuple[np.ndarray, None, Any]:
        return as_numbers(column), None, frozen
