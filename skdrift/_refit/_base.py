"""The machinery that the regressor and the classifier share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, MetaEstimatorMixin, is_classifier
from sklearn.pipeline import make_pipeline
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping
from sklearn.utils.validation import check_is_fitted

from .._parameters import draw_seed, is_choice
from .._score._infer_output import resolve
from .._table import Column, Table, label_among_inputs, match_columns, read_table, remember_columns
from .._time import read_time
from .._user_model import seeded_clone, unfreeze
from .._warn import warn
from ._aim._check import doubt, unseen_weights
from ._checks import check_parameters, tags_of
from ._columns import model_columns, read_logged, with_placeholder
from ._correction import Correction
from ._data import Learner, RefitData, make_data
from ._decision import decision_gains
from ._dependence import clock_warnings, with_blocks
from ._encoder import TableEncoder
from ._fit_params import FitParams, frozen_routing, sort_params
from ._forward._periods import cut_periods
from ._forward._replay import WARM_UP
from ._forward._stack import Stack
from ._local import Trained
from ._model import Model, is_frozen, same_kind
from ._multitask import check_linear
from ._procedures import Procedures, say
from ._targets import read_y


class LocalRefitter(MetaEstimatorMixin, BaseEstimator, ABC):
    """A subclass says how to read the labels, and which linear model is the default."""

    # The search, the folds and the guard use these, whatever the models inside ask for.
    __metadata_request__fit: ClassVar = {"sample_weight": True, "groups": True}

    def __init__(
        self,
        estimator: Any = None,
        *,
        loss: Any = "auto",
        time: Any = None,
        prediction: Any = None,
        strategy: str = "stacked",
        scope: str = "regions",
        regions: Any = "auto",
        local_estimator: Any = None,
        C: float = 1.0,
        min_size: int | float | str = "auto",
        max_size: int | float = 0.5,
        max_regions: int = 5,
        guard: bool = True,
        cv: Any = 5,
        n_jobs: int | None = None,
        verbose: int = 0,
        random_state: Any = None,
    ) -> None:
        self.estimator = estimator
        self.loss = loss
        self.time = time
        self.prediction = prediction
        self.strategy = strategy
        self.scope = scope
        self.regions = regions
        self.local_estimator = local_estimator
        self.C = C
        self.min_size = min_size
        self.max_size = max_size
        self.max_regions = max_regions
        self.guard = guard
        self.cv = cv
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    @abstractmethod
    def _linear_model(self) -> list[Any]:
        """The steps of the default base model, for numeric input."""

    @abstractmethod
    def _labels(
        self, column: Column, y: Any, frozen: Any, X: Any
    ) -> tuple[np.ndarray, np.ndarray | None, Any]:
        """The labels to train on, the classes if any, and the frozen model as it is called."""

    def fit(self, X: Any, y: Any, **fit_params: Any) -> Self:
        """Train the base model unless it is frozen, and refit it where its errors are structured.

        Parameters
        ----------
        X : frame, array, sparse matrix or list of texts
            The training rows; for a frozen model, a fresh batch that it was not trained on.
            With ``time``, all the rows that were labelled since the model shipped.
        y : array-like of shape (n_samples,)
            Their labels.
        **fit_params : dict
            Passed to the ``fit`` of the base model and its copies, sliced where they have an
            entry for each row. ``sample_weight`` also weighs the search and the guard.
            ``groups`` goes to ``cv``, and the guard counts each group once.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        check_parameters(self)
        # A failed fit must leave an earlier one whole, so the columns are recorded on the side.
        columns = BaseEstimator()
        X, seed = remember_columns(columns, X), draw_seed(self.random_state)
        whole, rng = read_table(X), np.random.default_rng(seed)
        time = None if self.time is None else read_time(whole, self.time)
        timed = () if time is None else (time.name,)
        logged = () if self.prediction is None else resolve(whole, self.prediction)
        table = whole.drop([*timed, *logged])
        column = read_y(y, len(table), type(self).__name__)
        if leak := label_among_inputs(table, y):
            warn(leak)
        if logged:
            estimator = read_logged(whole, logged, column, is_classifier(self))
        else:
            estimator = self._default(table) if self.estimator is None else self.estimator
        frozen = unfreeze(estimator) if is_frozen(estimator) else None
        inputs = logged or model_columns(frozen, whole, timed)
        given = X if inputs == whole.names else whole.native(inputs)
        y, classes, called = self._labels(column, y, frozen, given)
        kind = same_kind(estimator)
        params = sort_params(self, estimator if kind is None else kind, fit_params, len(table))
        if frozen is None:
            say(self, "training the base model, on all the rows and in each fold")
            fitted = seeded_clone(estimator, seed).fit(given, y, **params.base)
            model = Model(fitted, inputs, classes)
            learner = Learner(replace(model, estimator=estimator), params.base, seed)
        else:
            fitted, learner, model = estimator, None, Model(called, inputs, classes)
        if (self.strategy, self.scope) == ("shared_strength", "everywhere"):
            check_linear(model)

        def data_for(params: FitParams, cv: Any) -> RefitData:
            return make_data(model, learner, table, y, params, self.loss, cv, rng, self.n_jobs)

        procedures = Procedures(self, params, learner, seed)
        periods = None if time is None else cut_periods(time, params.weight > 0)
        if periods is None or len(periods) < 2:
            data = with_blocks(data_for, params, self.cv, column, time)
            outcome, data = procedures.across_folds(data, rng)
            notes = clock_warnings(data, outcome.kept) if time is None else []
        else:
            data = data_for(params, periods.folds(self.cv + WARM_UP))
            data = replace(data, units=periods.units) if params.groups is None else data
            outcome, data = procedures.forward(data, periods)
            notes = []
        gains = None
        if classes is not None and outcome.repair is not None:
            gains = decision_gains(data.model, data.aim, table, data.target)
        if is_choice(self.loss, "auto") and (
            message := doubt(data, outcome.repair, gains, frozen=learner is None)
        ):
            warn(message)
            notes.append(message)
        elif frozen is not None and classes is None and not logged:
            notes += unseen_weights(data, outcome.repair)
        summary = replace(
            outcome.summary, notes=(*outcome.summary.notes, *notes, *filter(None, [leak]))
        )

        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(vars(columns))
        self.estimator_, self._model, self._repair = fitted, data.model, outcome.repair
        self.regions_ = [region_fit.region for region_fit in outcome.kept]
        self._timed, self._logged = timed, logged
        self._time_position = (
            whole.names.index(timed[0]) if timed and timed[0] not in inputs else None
        )
        self._aim, self._gains = data.aim, gains
        self.local_estimators_ = [_shown(region_fit.local, gains) for region_fit in outcome.kept]
        self.weights_, self.summary_ = outcome.weights, summary
        return self

    def _default(self, table: Table) -> Any:
        steps = self._linear_model()
        if get_config()["enable_metadata_routing"]:
            steps = [step.set_fit_request(sample_weight=step is steps[-1]) for step in steps]
        return steps[-1] if table.is_sparse else make_pipeline(TableEncoder(), *steps)

    def _read(self, X: Any) -> Table:
        check_is_fitted(self)
        X = with_placeholder(X, self._time_position, self.n_features_in_)
        table = read_table(match_columns(self, X, partial=True))
        return table.drop(name for name in (*self._timed, *self._logged) if name in table.names)

    def _output(self, X: Any) -> np.ndarray:
        table = self._read(X)
        base = self._model.output(table)
        if self._repair is None:
            return base
        return self._repair.output(table, base, self._repair.rows(table))

    def get_metadata_routing(self) -> MetadataRouter:
        """Route the metadata of ``fit`` to the base model, the local model and the splitter."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        models = {"estimator": unfreeze(self.estimator), "local_estimator": self.local_estimator}
        for name, model in models.items():
            if hasattr(model, "get_metadata_routing"):
                mapping = MethodMapping().add(caller="fit", callee="fit")
                if name == "estimator" and is_frozen(self.estimator):
                    model = frozen_routing(model)
                router.add(**{name: model}, method_mapping=mapping)
        if hasattr(self.cv, "get_metadata_routing"):
            mapping = MethodMapping().add(caller="fit", callee="split")
            router.add(splitter=self.cv, method_mapping=mapping)
        return router

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        inner = tags_of(unfreeze(self.estimator))
        tags.input_tags.sparse = inner is None or inner.input_tags.sparse
        tags.input_tags.allow_nan = inner is None or inner.input_tags.allow_nan
        tags.input_tags.string = inner is None or inner.input_tags.string
        return tags


def _shown(local: Any, gains: np.ndarray | None) -> Any:
    """A local model as the user gets it."""
    if isinstance(local, Correction | Stack) and gains is not None:
        return replace(local, gains=gains)
    return local.model.estimator if isinstance(local, Trained) else local
