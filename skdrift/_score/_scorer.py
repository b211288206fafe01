"""Conformal p-values of single rows."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from scipy.special import ndtri
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._parameters import is_choice
from .._stats.ranks import conformal_pvalues
from .._table import label_of, match_columns, read_table, read_target
from .._table._append import append_columns
from .._user_model import unfreeze
from .._warn import warn
from ..exceptions import CalibrationWarning
from ._base import BaseConformal
from ._output import PREDICTION, PROBABILITY, Output, class_positions


class ConformalScorer(TransformerMixin, BaseConformal):
    """Rank each row's error among the errors of a calibration set.

    Parameters
    ----------
    estimator : object, optional
        The model under watch: anything with ``predict``. A fitted one is used as it is, and
        survives ``clone``. With None, its output is already in ``X``.
    prefit : bool or "auto", default="auto"
        False trains a clone on half of the rows given to ``fit`` and calibrates on the other half.
        True never trains. "auto" trains, with a warning, only if the model is not fitted.
    prediction : column or list of columns, optional
        With ``estimator=None``, where ``X`` holds the logged predictions or class probabilities.
        By default, what this class appends: by name in a frame, the last columns of an array.
    classes : list, optional
        The classes, in the order of the probability columns. With one column and two classes, it
        is the probability of the second.
    conformity_score : str or callable, default="auto"
        Larger is worse. "auto" is the absolute error, one minus the probability of the true class,
        or the 0/1 loss where there are no probabilities. "absolute", "over" (prediction - y) and
        "under" (y - prediction) need numbers. A callable is ``(y, prediction, X) -> scores``.
        With "precomputed", ``y`` is the score.
    labels : {"exact", "interval", "set"}, default="exact"
        With "interval", ``y`` has two columns, whose ends may be infinite. With "set", it is a
        boolean matrix, rows by classes. A row gets the least score that its label allows.
    random_state : int, NumPy generator or None, default=None
        Fixes the breaking of ties and the split. The seed is drawn once, in ``fit``.

    Attributes
    ----------
    estimator_ : object
        The model itself, or the clone that was trained.
    n_features_in_ : int
        The number of columns given to ``fit``.
    feature_names_in_ : ndarray
        Their names, if they are all strings.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import LinearRegression
    >>> from skdrift import ConformalScorer
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(600, 2))
    >>> y = X[:, 0] + rng.normal(size=600)
    >>> model = LinearRegression().fit(X[:200], y[:200])
    >>> scorer = ConformalScorer(model, random_state=0).fit(X[200:], y[200:])
    >>> scorer.pvalues([[0, 0], [0, 0]], [0.3, 6.0]) < 0.01
    array([False,  True])
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        prefit: bool | str = "auto",
        prediction: Any = None,
        classes: Any = None,
        conformity_score: Any = "auto",
        labels: str = "exact",
        random_state: Any = None,
    ) -> None:
        self.estimator = estimator
        self.prefit = prefit
        self.prediction = prediction
        self.classes = classes
        self.conformity_score = conformity_score
        self.labels = labels
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Score the calibration set.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            Rows that the model was not trained on.
        y : array-like
            Their true labels, in the form that ``labels`` names.

        Returns
        -------
        self
        """
        with self._all_or_nothing():
            self._check_parameters()
            self._sorted_scores: np.ndarray | None = np.sort(self._calibrate(X, y).scores)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and return ``transform(X)``. This is what a Pipeline calls.

        A Pipeline hands a batch's labels to its last step only, so that step computes the scores,
        with its own ``conformity_score`` and ``labels``.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            Rows that the model was not trained on.
        y : array-like
            Their true labels.

        Returns
        -------
        frame, array or sparse matrix
            ``X`` with the model's output appended.
        """
        if y is not None and self.labels == "exact" and self._is_for_the_last_step(X, y):
            with self._all_or_nothing():
                self._check_parameters()
                self._read_calibration(X, y, None)
                self._sorted_scores = None
        else:
            self.fit(X, y)
        if not is_choice(self.conformity_score, "auto") or self.prediction is not None:
            name = "conformity_score" if self.prediction is None else "prediction"
            warn(
                f"In a Pipeline, ConformalScorer's {name} has no effect: the last step computes "
                f"the scores. Set {name} there."
            )
        if self.estimator_ is not unfreeze(self.estimator):
            warn(
                "Half of these rows trained the model, and a Pipeline's next step would calibrate "
                "on them all. Pass a fitted model, or give the unfitted one to the last step.",
                CalibrationWarning,
            )
        return self.transform(X)

    def transform(self, X: Any, y: Any = None) -> Any:
        """Append the model's output to ``X``.

        The new columns are ``model_prediction``, or ``model_probability_<class>`` for each class
        (0 or 1, if the classifier has no probabilities). With no model, nothing is appended.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            Rows with the columns that ``fit`` was given.
        y : array-like, optional
            Their true labels.

        Returns
        -------
        Xt : frame, array or sparse matrix
            A frame stays a frame, and keeps its index.
        pvalues : ndarray of shape (n_rows,)
            Only with ``y``: the two are then returned as a pair.
        """
        check_is_fitted(self)
        X = match_columns(self, X)
        columns = {}
        if self._predictor is not None and self.estimator_ is not None:
            output = self._predictor(X, read_table(X))
            columns = dict(zip(self._appended_names(), _as_arrays(output), strict=True))
        transformed = append_columns(X, columns)
        return transformed if y is None else (transformed, self.pvalues(X, y))

    def conformity_scores(self, X: Any, y: Any) -> np.ndarray:
        """Return each row's score. Larger is worse.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            Rows with the columns that ``fit`` was given.
        y : array-like
            Their true labels.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        check_is_fitted(self)
        if self._sorted_scores is None:
            raise ValueError(
                "This scorer was fitted on a y of several columns with labels='exact', so it has "
                "no scores. Set labels, or a callable conformity_score, and fit again."
            )
        return self._score_batch(X, y).scores

    def pvalues(self, X: Any, y: Any) -> np.ndarray:
        """Return each row's conformal p-value. Small is surprising.

        It is exactly uniform for a row that is exchangeable with the calibration rows. Ties are
        broken at random by the row's position, so pass a batch whole and not one row at a time.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            Rows with the columns that ``fit`` was given.
        y : array-like
            Their true labels.

        Returns
        -------
        ndarray of shape (n_rows,)
            Strictly between 0 and 1.
        """
        scores = self.conformity_scores(X, y)
        calibration = np.asarray(self._sorted_scores)
        order = np.argsort(scores)  # sorted look-ups stay in the cache
        below, at_most = np.empty((2, len(scores)))
        below[order] = np.searchsorted(calibration, scores[order], side="left")
        at_most[order] = np.searchsorted(calibration, scores[order], side="right")
        rng = np.random.default_rng(self._seed)
        return conformal_pvalues(below, at_most, len(calibration), rng)

    def zscores(self, X: Any, y: Any) -> np.ndarray:
        """Return the p-values on the normal scale. Large is worse.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            Rows with the columns that ``fit`` was given.
        y : array-like
            Their true labels.

        Returns
        -------
        ndarray of shape (n_rows,)
            Always finite, and standard normal where nothing has changed.
        """
        return -ndtri(self.pvalues(X, y))

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns of ``transform(X)``.

        Parameters
        ----------
        input_features : list of str, optional
            Names for the columns of ``X``. They must match those seen in ``fit``, if any.

        Returns
        -------
        ndarray of str
        """
        check_is_fitted(self)
        known = getattr(self, "feature_names_in_", None)
        names = [f"x{j}" for j in range(self.n_features_in_)] if known is None else list(known)
        if input_features is not None:
            if known is not None and list(input_features) != names:
                raise ValueError("input_features is not equal to feature_names_in_. Leave it out.")
            if len(input_features) != len(names):
                raise ValueError(f"input_features should have length equal to {len(names)}.")
            names = list(input_features)
        return np.array([*names, *self._appended_names()], dtype=object)

    def _is_for_the_last_step(self, X: Any, y: Any) -> bool:
        """Weak labels, or several targets, that only a later step was told how to score."""
        return not callable(self.conformity_score) and len(read_target(y, len(read_table(X)))) > 1

    def _appended_names(self) -> list[str]:
        predictor = self._predictor
        if predictor is None or self.estimator_ is None:
            return []
        if predictor.kind != "number" and predictor.classes:
            return [PROBABILITY + label_of(value) for value in predictor.classes]
        if predictor.width == 1:
            return [PREDICTION]
        return [f"{PREDICTION}_{j}" for j in range(predictor.width)]


def _as_arrays(output: Output) -> list[np.ndarray]:
    if output.kind != "label":
        return [column.values for column in output.columns]
    if not output.classes:
        return [output.array()]
    # Indicators keep an array numeric, and one minus the true class's is the 0/1 loss.
    predicted = class_positions(output.columns[0], output.classes)
    return [(predicted == j).astype(float) for j in range(len(output.classes))]
