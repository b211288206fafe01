"""Reading a fitted model's aim: through scikit-learn's wrappers, down to the model inside.

Whatever is not recognized is unknown, never the mean by default: see ``_check``.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from sklearn import ensemble, linear_model, svm
from sklearn.base import is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeClassifier

from .._model import chosen
from .._probabilities import ProbabilityClassifier
from ._aim import UNKNOWN, Aim, weights_of
from ._libraries import READERS

_MEANS = {"squared_error", "friedman_mse", "poisson", "gamma", "squared_epsilon_insensitive"}
_PROBABILITIES = {"log_loss", "exponential", "modified_huber", "gini", "entropy"}
_TREES = (DecisionTreeClassifier, ensemble.RandomForestClassifier, ensemble.ExtraTreesClassifier)
_NO_PLAIN_AIM = (
    ensemble.AdaBoostClassifier,
    ensemble.AdaBoostRegressor,
    linear_model.RANSACRegressor,
    linear_model.TheilSenRegressor,
)
# The samplers of imbalanced-learn that even out the classes; the others only clean them.
_BALANCERS = ("Random", "SMOTE", "ADASYN", "NearMiss", "ClusterCentroids")


def read_aim(model: Any) -> Aim:
    model = chosen(model)
    if isinstance(model, ProbabilityClassifier):
        return read_aim(model.model)
    if isinstance(model, Pipeline):
        aim = read_aim(model.steps[-1][1])
        for _, step in model.steps[:-1]:
            aim = _resampled(aim, step) if hasattr(step, "fit_resample") else aim
        return aim
    libraries = [kind.__module__.partition(".")[0] for kind in type(model).__mro__]
    if reader := next((READERS[name] for name in libraries if name in READERS), None):
        try:
            return reader(model)
        except (AttributeError, LookupError, TypeError, ValueError):  # a layout that we do not know
            return UNKNOWN
    if libraries[0] == "skdrift":  # a repaired model, which is repaired again
        return getattr(model, "_aim", UNKNOWN)
    aim = _of_wrapper(model) or _of_settings(model)
    if libraries[0] == "imblearn":
        return _resampled(aim, getattr(model, "sampler", None) or model)
    # Another's class, or subclass, may do anything with the parameters that it shows.
    return aim if libraries[0] == "sklearn" else replace(aim, known=False)


def _of_wrapper(model: Any) -> Aim | None:
    if isinstance(model, CalibratedClassifierCV):  # it undoes whatever the inner model favours
        return Aim()
    if isinstance(model, TransformedTargetRegressor):
        aim = read_aim(model.regressor_)
        return replace(aim, transformers=(model.transformer_, *aim.transformers))
    if isinstance(model, ensemble.StackingClassifier | ensemble.StackingRegressor):
        return read_aim(model.final_estimator_)
    if isinstance(model, ensemble.VotingClassifier | ensemble.VotingRegressor):
        return _shared(model.estimators_)
    if isinstance(model, FixedThresholdClassifier | TunedThresholdClassifierCV):
        aim = read_aim(getattr(model, "estimator_", model.estimator))
        level = model.best_threshold_ if hasattr(model, "best_threshold_") else model.threshold
        if isinstance(level, str) or model.response_method == "decision_function":
            return replace(aim, threshold=None)
        return replace(aim, threshold=(float(level), getattr(model, "pos_label", None)))
    if isinstance(model, _NO_PLAIN_AIM):
        return UNKNOWN
    if getattr(model, "estimator", None) is not None and not hasattr(model, "criterion"):
        # Bagging, one-vs-rest, feature elimination and the like. A forest has its own settings.
        members = getattr(model, "estimators_", None)
        if members is None:
            members = [getattr(model, "estimator_", model.estimator)]
        aim = _shared(members)
        n_inner, n_outer = (len(getattr(each, "classes_", ())) for each in (members[0], model))
        if aim.class_weights and n_inner != n_outer:  # weights of two sides, not of the classes
            balanced = tuple(setting for setting in aim.class_weights if isinstance(setting, str))
            return Aim(class_weights=balanced, known=False)
        return aim
    return None


def _shared(members: Iterable[Any]) -> Aim:
    """The aim of an average of models, if they agree on it."""
    first, *others = (replace(read_aim(member), threshold=None) for member in members)

    def outline(aim: Aim) -> tuple[Any, ...]:
        """Without what each member learns for itself."""
        kinds = [type(step) for step in aim.transformers]
        return aim.quantile, aim.huber_delta is None, aim.huber_share, kinds, aim.class_weights

    if any(outline(aim) != outline(first) for aim in others):
        return UNKNOWN
    return replace(first, known=all(aim.known for aim in (first, *others)))


def _of_settings(model: Any) -> Aim:
    """The aim of a model that spells its parameters as scikit-learn does."""
    stated = [getattr(model, key, None) for key in ("loss", "objective", "criterion")]
    loss = next((name for name in stated if isinstance(name, str)), None)
    if isinstance(model, svm.SVC | svm.NuSVC) and hasattr(model, "predict_proba"):
        return Aim()  # Platt scaling undoes the class weights, which live on in the decision rule
    if hasattr(model, "classes_") or (hasattr(model, "__sklearn_tags__") and is_classifier(model)):
        weights = weights_of(model)
        known = loss in (None, *_PROBABILITIES) and getattr(model, "priors", None) is None
        return Aim(class_weights=weights, weights_fade=isinstance(model, _TREES), known=known)
    if isinstance(model, DummyRegressor):
        level = {"median": 0.5, "quantile": model.quantile}.get(model.strategy)
        return Aim(quantile=level, known=model.strategy != "constant")
    if isinstance(model, linear_model.HuberRegressor):
        return Aim(huber_delta=float(model.epsilon * model.scale_))
    if loss == "huber" and isinstance(model, ensemble.GradientBoostingRegressor):
        return Aim(huber_share=model.alpha)
    if loss == "huber" and isinstance(model, linear_model.SGDRegressor):
        return Aim(huber_delta=model.epsilon)
    if loss in ("absolute_error", "l1", "mae"):
        return Aim(quantile=0.5)
    if loss == "epsilon_insensitive" or isinstance(model, svm.SVR | svm.NuSVR):
        return Aim(quantile=0.5, known=False)  # the median only as epsilon goes to zero
    if loss is None or "quantile" in loss:
        keys = ("quantile",) if loss is None else ("quantile", "quantile_alpha", "alpha")
        for level in (getattr(model, key, None) for key in keys):
            if isinstance(level, float) and 0 < level < 1:
                return Aim(quantile=level)
    return Aim(known=loss in (None, "aic", "bic", *_MEANS))


def _resampled(aim: Aim, sampler: Any) -> Aim:
    """The aim of a model that is trained on what the sampler leaves it."""
    strategy = getattr(sampler, "sampling_strategy", None)
    name = type(sampler).__name__
    evens = name.startswith(("Balanced", "EasyEnsemble")) or any(s in name for s in _BALANCERS)
    if evens and isinstance(strategy, str):
        # The classes are even by then, so "balanced" weights further in change nothing.
        others = [setting for setting in aim.class_weights if not isinstance(setting, str)]
        aim = replace(aim, class_weights=("balanced", *others))
    return replace(aim, known=False)
