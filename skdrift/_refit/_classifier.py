"""The refitter for classes."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import check_is_fitted

from .._table import Column
from ._base import LocalRefitter
from ._probabilities import as_classifier
from ._targets import as_labels, match_classes


class LocalRefitClassifier(ClassifierMixin, LocalRefitter):
    """Refit a classifier in the regions where its probabilities are off, and nowhere else.

    This is :class:`LocalRefitRegressor` for classes. The residuals are the labels less their
    probabilities, the error is the log loss, and corrections add to the log odds.

    Parameters
    ----------
    estimator : classifier, default=None
        The base model, of which a clone is trained. A ``FrozenEstimator`` is kept as it is;
        ``fit`` then takes a fresh batch. A frozen model's ``predict`` may give probabilities.
        If it only names classes, its probabilities are how often each class was right on held-out
        rows when it named one. None is a logistic regression that reads any table.
    loss : "auto", "log_loss" or mapping, default="auto"
        What the base model aims at: plain probabilities, or those under class weights such as
        ``{0: 1, 1: 15}``. "auto" reads the weights from the model, and warns of a repair that
        may be undoing weights that it cannot read. A decision threshold is kept in any case.
    time : column, default=None
        The column of ``X`` that says when a row happened. The repair is then validated forward
        in time, as for the regressor.
    prediction : column or list of columns, default=None
        With ``estimator=None``, where ``X`` holds the logged predictions to repair: classes, a
        probability for each class, or that of the second of two classes in sorted order.
    strategy : {"stacked", "average", "pure_local", "shared_strength"}, default="stacked"
        As for the regressor. The first three blend probabilities, and the last log odds.
    scope : {"regions", "everywhere"}, default="regions"
        With "regions", a row outside every region keeps the base model's class and
        probabilities, bit for bit.
    regions : "auto", "rules", "balls", family or list, default="auto"
        A family to search, or regions found already.
    local_estimator : classifier with ``predict_proba``, default=None
        The local model. None chooses between corrections of the base model and its own kind.
    C : float, default=1.0
        The penalty on small regions in a search.
    min_size : int, float or "auto", default="auto"
        The smallest region that a search returns: a number of rows, or a share of them.
    max_size : int or float, default=0.5
        The largest.
    max_regions : int, default=5
        The most regions that a search returns.
    guard : bool, default=True
        Keep a refit only where held-out rows show that it helps.
    cv : int, splitter or list of (train, test), default=5
        The folds. An integer shuffles the rows into that many, each class evenly. With
        ``time``, the number of latest periods on which the summary reports.
    n_jobs : int, default=None
        The number of folds worked on at once. The result does not depend on it.
    verbose : int, default=0
        Report progress on standard error.
    random_state : int, NumPy generator or None, default=None
        Fixes the folds, the search, and any model whose own ``random_state`` is None.

    Attributes
    ----------
    classes_ : ndarray
        The base model's classes, followed by any that only the batch holds.
    estimator_, regions_, local_estimators_, weights_, summary_, n_features_in_, feature_names_in_
        As for :class:`LocalRefitRegressor`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.frozen import FrozenEstimator
    >>> from sklearn.linear_model import LogisticRegression
    >>> from skdrift import LocalRefitClassifier
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(size=(2000, 2))
    >>> y = rng.uniform(size=2000) < X[:, 0] / 2
    >>> model = LogisticRegression().fit(X[:1000], y[:1000])
    >>> X_batch, y_batch = X[1000:], y[1000:] | (X[1000:, 1] > 0.8)
    >>> fixed = LocalRefitClassifier(FrozenEstimator(model), random_state=0).fit(X_batch, y_batch)
    >>> model.predict([[0.2, 0.9]]), fixed.predict([[0.2, 0.9]])
    (array([False]), array([ True]))
    """

    @property
    def classes_(self) -> np.ndarray:
        """The classes, in the order of the columns of ``predict_proba``."""
        check_is_fitted(self)
        return np.asarray(self._model.classes)

    def predict_proba(self, X: Any) -> np.ndarray:
        """The base model's probabilities, and the refits' where they apply.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            Rows with the columns that ``fit`` was given.

        Returns
        -------
        probabilities : ndarray of shape (n_samples, n_classes)
            In the order of ``classes_``.
        """
        return self._output(X)

    def predict(self, X: Any) -> np.ndarray:
        """The base model's class, and its decision rule on the new probabilities in a refit.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            Rows with the columns that ``fit`` was given.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The classes.
        """
        table, model, classes = self._read(X), self._model, self.classes_
        labels = model.labels(table).astype(classes.dtype)
        if self._repair is not None:
            codes = self._repair.rows(table)
            if len(rows := np.flatnonzero(codes >= 0)):
                part = table.take(rows)
                output = self._repair.output(part, model.output(part), codes[rows])
                labels[rows] = classes[(output * self._gains).argmax(axis=1)]
        return labels

    def _linear_model(self) -> list[Any]:
        return [StandardScaler(), LogisticRegression(max_iter=1000)]

    def _labels(
        self, column: Column, y: Any, frozen: Any, X: Any
    ) -> tuple[np.ndarray, np.ndarray, Any]:
        labels = as_labels(column, y)
        if frozen is None:
            return labels, np.unique(labels), None
        frozen = as_classifier(frozen, X, labels)
        return *match_classes(column, labels, frozen, X), frozen
