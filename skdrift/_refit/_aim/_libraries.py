"""The aims of LightGBM, XGBoost, CatBoost and statsmodels, none of which is imported.

A booster is asked for the configuration that it saves with itself. There every alias has its one
canonical name, and it is the same for a scikit-learn class, a native model and a reloaded file.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.preprocessing import FunctionTransformer

from ._aim import UNKNOWN, Aim, weights_of

_ROUGHLY_MEDIAN = Aim(quantile=0.5, known=False)


def _lightgbm(model: Any) -> Aim:
    text = getattr(model, "booster_", model).model_to_string(num_iteration=1)
    settings = dict(re.findall(r"^\[(\w+): (.*)\]$", text, re.MULTILINE))
    objective = settings["objective"]
    if objective in ("binary", "multiclass", "multiclassova", "cross_entropy"):
        weights = list(weights_of(model))
        balanced, positive = settings["is_unbalance"] == "1", float(settings["scale_pos_weight"])
        if objective == "binary":
            if int(settings["bagging_freq"]) > 0:
                kept = [float(settings[f"{side}_bagging_fraction"]) for side in ("neg", "pos")]
                positive *= kept[1] / kept[0]
            weights += ["balanced"] * balanced + [(1.0, positive)] * (positive != 1)
        known = objective != "multiclassova" or (positive == 1 and not balanced)
        return Aim(class_weights=tuple(weights), known=known)
    if objective in ("regression", "poisson", "gamma", "tweedie"):
        return Aim(known=settings["reg_sqrt"] == "0")
    return {
        "regression_l1": Aim(quantile=0.5),
        "quantile": Aim(quantile=float(settings["alpha"])),
        "huber": Aim(huber_delta=float(settings["alpha"])),
        "fair": Aim(huber_delta=float(settings["fair_c"]), known=False),
        "mape": _ROUGHLY_MEDIAN,
    }.get(objective, UNKNOWN)


def _xgboost(model: Any) -> Aim:
    booster = model.get_booster() if hasattr(model, "get_booster") else model
    objective = json.loads(booster.save_config())["learner"]["objective"]
    name = objective.pop("name")
    settings = {
        k: v for group in objective.values() if type(group) is dict for k, v in group.items()
    }
    if callable(getattr(model, "objective", None)):  # the configuration then shows the default
        return UNKNOWN
    if name == "reg:quantileerror":
        [level] = re.findall(r"[\d.]+(?:[eE][-+]?\d+)?", settings["quantile_alpha"])
        return Aim(quantile=round(float(level), 7))  # it is stored in single precision
    if name == "reg:absoluteerror":
        return Aim(quantile=0.5)
    if name == "reg:pseudohubererror":  # a smooth curve with the same asymptotes
        return Aim(huber_delta=float(settings["huber_slope"]), known=False)
    if name == "reg:squaredlogerror":
        return Aim(transformers=(FunctionTransformer(np.log1p, np.expm1),))
    if name in ("binary:logistic", "reg:logistic"):
        positive = float(settings["scale_pos_weight"])
        return Aim(class_weights=((1.0, positive),) * (positive != 1))
    if name == "reg:squarederror":  # also what a native model shows for a function of the user's
        return Aim(known=booster is not model)
    return Aim(known=name in ("count:poisson", "reg:gamma", "reg:tweedie", "multi:softprob"))


def _catboost(model: Any) -> Aim:
    settings = model.get_all_params()
    name, _, rest = settings["loss_function"].partition(":")
    options = dict(option.split("=") for option in rest.split(";") if option)
    if name in ("Logloss", "CrossEntropy", "MultiClass", "MultiClassOneVsAll"):
        weights = tuple(settings.get("class_weights") or ())  # in the order of classes_
        has_threshold = name == "Logloss" and hasattr(model, "get_probability_threshold")
        level = model.get_probability_threshold() if has_threshold else 0.5
        return Aim(
            class_weights=(weights,) * bool(weights),
            threshold=None if level == 0.5 else (level, None),
        )
    if name in ("Quantile", "MAE"):
        return Aim(quantile=float(options.get("alpha", 0.5)))
    if name == "Huber":  # its steps can stop well short of the minimum, even on the training rows
        return Aim(huber_delta=float(options["delta"]), known=False)
    if name == "LogCosh":
        return Aim(huber_delta=1.0, known=False)
    if name == "LogLinQuantile":
        return Aim(quantile=float(options.get("alpha", 0.5)), known=False)
    return _ROUGHLY_MEDIAN if name == "MAPE" else Aim(known=name in ("RMSE", "Poisson", "Tweedie"))


def _statsmodels(results: Any) -> Aim:
    kinds = {kind.__name__ for kind in type(results.model).__mro__}
    if "QuantReg" in kinds:
        return Aim(quantile=float(results.q))
    if "RLM" in kinds:
        bend = getattr(results.model.M, "t", None)  # only Huber's norm has it
        return Aim(huber_delta=float((bend or 1.345) * results.scale), known=bend is not None)
    return Aim(known=bool(kinds & {"RegressionModel", "GLM", "DiscreteModel", "MixedLM"}))


READERS: dict[str, Callable[[Any], Aim]] = {
    "lightgbm": _lightgbm,
    "xgboost": _xgboost,
    "catboost": _catboost,
    "statsmodels": _statsmodels,
}
