"""The machinery that the regressor and the classifier share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, MetaEstimatorMixin, is_classifier
from sklearn.pipeline import make_pipeline
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping
from sklearn.utils.validation import check_is_fitted

from .._parameters import draw_seed, is_choice, size_limits
from .._table import Column, Table, match_columns, read_table, remember_columns
from .._user_model import own_columns, seeded_clone, unfreeze
from .._warn import progress, warn
from ..regions._region import Region, as_regions
from ..regions._resolve import as_family
from ..regions._search import build_search
from ._aim._balance import rebalanced
from ._aim._check import doubt
from ._checks import check_parameters, tags_of
from ._correction import Correction
from ._data import Learner, RefitData, make_data
from ._decision import decision_gains
from ._encoder import TableEncoder
from ._fit_params import FitParams, beyond_weights, frozen_routing, sort_params
from ._local import LINEAR, SHIFT, LocalFitter, Trained, Training
from ._model import Model, has_probabilities, is_frozen, same_kind
from ._multitask import check_linear
from ._outcome import conclude, describe
from ._residual_search import ResidualSearch
from ._selection import try_given, try_searched
from ._targets import read_y
from ._validation import Plan, RegionFit


class LocalRefitter(MetaEstimatorMixin, BaseEstimator, ABC):
    """A subclass says how to read the labels, and which linear model is the default."""

    # The search, the folds and the guard use these, whatever the models inside ask for.
    __metadata_request__fit: ClassVar = {"sample_weight": True, "groups": True}

    def __init__(
        self,
        estimator: Any = None,
        *,
        loss: Any = "auto",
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
        table, rng = read_table(X), np.random.default_rng(seed)
        estimator = self._default(table) if self.estimator is None else self.estimator
        frozen = unfreeze(estimator) if is_frozen(estimator) else None
        column = read_y(y, len(table), type(self).__name__)
        y, classes, called = self._labels(column, y, frozen, X)
        kind = same_kind(estimator)
        params = sort_params(self, estimator if kind is None else kind, fit_params, len(table))
        if frozen is None:
            self._say("training the base model, on all the rows and in each fold")
            fitted = seeded_clone(estimator, seed).fit(X, y, **params.base)
            model = Model(fitted, None, classes)
            learner = Learner(Model(estimator, None, classes), params.base, seed)
        else:
            fitted, learner = estimator, None
            model = Model(called, read_table(own_columns(frozen, X)).names, classes)
        if (self.strategy, self.scope) == ("shared_strength", "everywhere"):
            check_linear(model)
        data = make_data(model, learner, table, y, params, self.loss, self.cv, rng, self.n_jobs)
        plan = self._plan(data, params, seed)
        region_fits = self._reported(self._fit_regions(data, plan, rng, learner is None))
        if learner is None and (better := rebalanced(data, region_fits)) is not None:
            self._say("trying again, under the class weights that the other rows show")
            data, region_fits = better, self._reported(self._fit_regions(better, plan, rng, True))
        searched = not self._is_given()
        outcome = conclude(
            data, region_fits, self.strategy, self.scope, self.guard, learner, searched
        )
        gains, summary = None, outcome.summary
        if classes is not None and outcome.repair is not None:
            gains = decision_gains(data.model, data.aim, table, data.target)
        if is_choice(self.loss, "auto") and (
            message := doubt(data, outcome.repair, gains, frozen=learner is None)
        ):
            warn(message)
            summary = replace(summary, notes=(*summary.notes, message))

        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(vars(columns))
        self.estimator_, self._model, self._repair = fitted, data.model, outcome.repair
        self.regions_ = [region_fit.region for region_fit in outcome.kept]
        self._aim, self._gains = data.aim, gains
        self.local_estimators_ = [_shown(region_fit.local, gains) for region_fit in outcome.kept]
        self.weights_, self.summary_ = outcome.weights, summary
        return self

    def _default(self, table: Table) -> Any:
        steps = self._linear_model()
        if get_config()["enable_metadata_routing"]:
            steps = [step.set_fit_request(sample_weight=step is steps[-1]) for step in steps]
        return steps[-1] if table.is_sparse else make_pipeline(TableEncoder(), *steps)

    def _is_given(self) -> bool:
        """Whether ``regions`` holds regions, as opposed to a family to search."""
        is_one = callable(self.regions) and not hasattr(self.regions, "candidates")
        return is_one or isinstance(self.regions, list | tuple | Region)

    def _plan(self, data: RefitData, params: FitParams, seed: int) -> Plan:
        regional = self.scope == "regions"
        corrects = regional and self.strategy == "shared_strength"
        of_residuals = corrects and not is_classifier(self)
        bounded = regional and bool(self.guard) and not is_classifier(self)
        fitters: list[LocalFitter] = [SHIFT, LINEAR]
        if self.local_estimator is not None:
            template = Model(
                same_kind(self.local_estimator), data.model.columns, data.model.classes
            )
            training = Training(Learner(template, params.local, seed), of_residuals, bounded)
            training.probe(data)
            fitters = [training]
        elif (kind := same_kind(data.model.estimator)) is not None and (
            not is_classifier(self) or has_probabilities(data.model.estimator)
        ):
            template = replace(data.model, estimator=kind)
            training = Training(Learner(template, params.base, seed), of_residuals, bounded)
            if beyond_weights(params.base):
                training.probe(data)
            fitters = [*fitters, training] if regional else [training]
        trainings = [fitter.learner.params for fitter in fitters if isinstance(fitter, Training)]
        unused = set(beyond_weights(params.base)).difference(*trainings)
        if unused and self.estimator is not None and is_frozen(self.estimator):
            raise TypeError(
                f"fit got {sorted(unused)}, and no model that it trains takes them: the base "
                "model is frozen. Leave them out, or route them to local_estimator."
            )
        local_weight = {"pure_local": 1.0, "average": 0.5}.get(self.strategy)
        return Plan(
            fitters, local_weight, linked=corrects, guard=bool(self.guard), exclusive=regional
        )

    def _fit_regions(
        self, data: RefitData, plan: Plan, rng: np.random.Generator, frozen: bool
    ) -> Iterable[RegionFit]:
        if self._is_given():
            is_list = isinstance(self.regions, list | tuple)
            return try_given(data, plan, as_regions(self.regions if is_list else [self.regions]))
        self._say("searching the residuals")
        sizes = size_limits(self.min_size, self.max_size, int(np.count_nonzero(data.weight)))
        search = build_search(as_family(self.regions, data.table), data.table, rng)
        scan = ResidualSearch(search, self.C, *sizes, deployed=frozen)
        return try_searched(data, plan, scan, self.max_regions, frozen)

    def _reported(self, region_fits: Iterable[RegionFit]) -> list[RegionFit]:
        done = []
        for region_fit in region_fits:
            self._say(describe(region_fit))
            done.append(region_fit)
        return done

    def _say(self, text: str) -> None:
        if self.verbose:
            progress(f"[{type(self).__name__}] {text}")

    def _read(self, X: Any) -> Table:
        check_is_fitted(self)
        return read_table(match_columns(self, X, partial=True))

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
    if isinstance(local, Correction) and gains is not None:
        return replace(local, gains=gains)
    return local.model.estimator if isinstance(local, Trained) else local
