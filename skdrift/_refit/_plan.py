"""From a refitter's parameters to the local models that a region may get."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from sklearn.base import is_classifier

from ._data import Learner, RefitData
from ._fit_params import FitParams, beyond_weights
from ._local import LINEAR, SHIFT, LocalFitter, Training
from ._model import Model, has_probabilities, is_frozen, same_kind
from ._validation import Plan


def make_plan(refitter: Any, data: RefitData, params: FitParams, seed: int) -> Plan:
    regional, classifier = refitter.scope == "regions", is_classifier(refitter)
    corrects = regional and refitter.strategy == "shared_strength"
    of_residuals = corrects and not classifier
    bounded = regional and bool(refitter.guard) and not classifier
    is_logged, is_users = refitter.prediction is not None, refitter.local_estimator is not None
    own_kind, kind = None, same_kind(data.model.estimator)
    if kind is not None and (not classifier or has_probabilities(data.model.estimator)):
        own_kind = Learner(replace(data.model, estimator=kind), params.base, seed)
    fitters: list[LocalFitter] = [SHIFT, LINEAR]
    if is_users:
        columns = data.table.names if is_logged else data.model.columns
        template = Model(same_kind(refitter.local_estimator), columns, data.model.classes)
        training = Training(Learner(template, params.local, seed), of_residuals, bounded)
        training.probe(data)
        fitters = [training]
    elif own_kind is not None:
        training = Training(own_kind, of_residuals, bounded)
        if beyond_weights(params.base):
            training.probe(data)
        fitters = [*fitters, training] if regional else [training]
    trainings = [fitter.learner.params for fitter in fitters if isinstance(fitter, Training)]
    unused = set(beyond_weights(params.base)).difference(*trainings)
    if unused and (is_logged or (refitter.estimator is not None and is_frozen(refitter.estimator))):
        raise TypeError(
            f"fit got {sorted(unused)}, and no model that it trains takes them: the base "
            "model is frozen. Leave them out, or route them to local_estimator."
        )
    local_weight = {"pure_local": 1.0, "average": 0.5}.get(refitter.strategy)
    guard = bool(refitter.guard)
    return Plan(fitters, local_weight, corrects, guard, regional, is_users, own_kind)
