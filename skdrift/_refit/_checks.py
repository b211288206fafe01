"""Checks of a refitter's parameters, before any row is read."""

from __future__ import annotations

from typing import Any

from sklearn.base import BaseEstimator, is_classifier
from sklearn.utils import Tags, get_tags

from .._parameters import check_choice, check_flag, check_search_parameters, is_integer, refuse
from .._time import check_time
from .._user_model import unfreeze
from .._warn import warn
from ..exceptions import TrainingWarning
from ..regions._resolve import check_regions
from ..regions._search import column_list
from ._aim._aim import check_loss
from ._folds import check_splitter
from ._model import is_frozen, same_kind, would_be_retrained

STRATEGIES = ("pure_local", "average", "stacked", "shared_strength")
MAX_GIVEN_REGIONS = 1000


def check_parameters(refitter: Any) -> None:
    classifier, regions = is_classifier(refitter), refitter.regions
    check_loss(refitter.loss, classifier)
    check_choice("strategy", refitter.strategy, STRATEGIES)
    check_choice("scope", refitter.scope, ("regions", "everywhere"))
    check_search_parameters(refitter)
    check_flag("guard", refitter.guard)
    check_regions(regions)
    _check_columns(refitter)
    if isinstance(regions, list | tuple) and len(regions) > MAX_GIVEN_REGIONS:
        raise ValueError(
            f"regions lists {len(regions):,} regions, and at most {MAX_GIVEN_REGIONS:,} "
            "can each be refitted. Let ScanIdentifier choose among them first."
        )
    noun, other = ("classifier", "regressor") if classifier else ("regressor", "classifier")
    estimator, local = refitter.estimator, refitter.local_estimator
    # A frozen regressor may give probabilities, which only its predictions can show.
    barred = "" if classifier and is_frozen(estimator) else other
    if estimator is not None and not _suits(unfreeze(estimator), barred):
        refuse("estimator", estimator, f"None, a {noun} or a FrozenEstimator around one")
    if local is not None and not (_suits(local, other) and same_kind(local) is not None):
        refuse("local_estimator", local, f"None or a {noun} that can be cloned and trained")
    if local is not None and classifier and not hasattr(local, "predict_proba"):
        refuse("local_estimator", local, "None or a classifier with predict_proba")
    if would_be_retrained(estimator):
        warn(
            "estimator is already fitted, and a copy of it will be trained from scratch on "
            "these rows. To keep it and repair it, pass FrozenEstimator(estimator), from "
            "sklearn.frozen.",
            TrainingWarning,
        )


def _check_columns(refitter: Any) -> None:
    check_time(refitter.time)
    if refitter.time is None:
        check_splitter(refitter.cv)
    elif not (is_integer(refitter.cv) and refitter.cv >= 1):
        refuse("cv", refitter.cv, "the number of latest periods to report on, when time is set")
    if refitter.time is not None and refitter.scope == "everywhere":
        raise ValueError(
            "time needs scope='regions', which corrects all rows too where the change is "
            "everywhere. For the paper's scope on rows in time order, use cv=TimeSeriesSplit()."
        )
    if (columns := column_list("prediction", refitter.prediction)) is None:
        return
    if not columns or len(set(columns)) < len(columns):
        refuse("prediction", refitter.prediction, "None, a column or a list of different columns")
    if refitter.estimator is not None:
        raise ValueError(
            "Got both an estimator and prediction, and only one can be repaired. Leave out "
            "estimator to repair the logged predictions, or prediction to repair the model."
        )


def tags_of(estimator: Any) -> Tags | None:
    return get_tags(estimator) if isinstance(estimator, BaseEstimator) else None


def _suits(estimator: Any, barred_type: str) -> bool:
    if isinstance(estimator, type) or not hasattr(estimator, "predict"):
        return False
    tags = tags_of(estimator)
    return tags is None or tags.estimator_type != barred_type
