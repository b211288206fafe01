"""What a model aims at, and the loss and the class weights that keep a repair true to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize
from sklearn.utils.class_weight import compute_sample_weight

from ..._parameters import is_choice, is_number, refuse
from ..._score._output import class_key
from ..._table import listed
from .._losses import Loss, QuantileLoss
from .._robust_losses import HuberLoss, TargetScale, TransformedLoss


@dataclass(frozen=True)
class Aim:
    """The default is the mean: of the target, or of the class indicators."""

    quantile: float | None = None
    huber_delta: float | None = None
    huber_share: float | None = None  # of the errors that lie within delta, if that sets it
    transformers: tuple[Any, ...] = ()  # of the target, the outermost first
    # Factors that multiply: "balanced", a mapping from class, or a tuple in the classes' order.
    class_weights: tuple[Any, ...] = ()
    weights_fade: bool = False  # a pure leaf gives the same probability under any weights
    threshold: tuple[float, Any] | None = None  # a probability, and its class (None: the second)
    known: bool = True  # False if all this is a guess


UNKNOWN = Aim(known=False)


def weights_of(model: Any) -> tuple[Any, ...]:
    """A model's ``class_weight``, by position: an ensemble renames the classes for its members."""
    setting = getattr(model, "class_weight", None)
    if isinstance(setting, Mapping) and hasattr(model, "classes_"):
        return (tuple(setting.get(label, 1.0) for label in np.asarray(model.classes_).tolist()),)
    return (setting,) if isinstance(setting, str | Mapping) else ()


def check_loss(loss: Any, classifier: bool) -> None:
    if classifier:
        weights = list(loss.values()) if isinstance(loss, Mapping) else []
        positive = bool(weights) and all(is_number(w) and w > 0 for w in weights)
        if not (is_choice(loss, "auto", "log_loss") or positive):
            refuse("loss", loss, "'auto', 'log_loss' or a mapping from class to a weight above 0")
    elif not (
        is_choice(loss, "auto", "squared_error", "absolute_error")
        or (is_number(loss) and 0 < loss < 1)
    ):
        refuse("loss", loss, "'auto', 'squared_error', 'absolute_error' or a quantile in (0, 1)")


def stated_aim(loss: Any, classes: np.ndarray | None) -> Aim:
    """The aim that a ``loss`` other than "auto" names."""
    if classes is not None and isinstance(loss, Mapping):
        if not set(map(class_key, loss)) <= set(map(class_key, classes.tolist())):
            refuse("loss", loss, f"weights for classes among {listed(classes.tolist())}")
        return Aim(class_weights=(loss,))
    if isinstance(loss, str):
        return Aim(quantile=0.5 if loss == "absolute_error" else None)
    return Aim(quantile=float(loss))


def regression_loss(aim: Aim, target: np.ndarray, base: np.ndarray) -> Loss:
    """The loss under which a healthy model with this aim has nothing to gain."""
    scale = TargetScale.around(aim.transformers, base) if aim.transformers else None
    loss = Loss()
    if aim.quantile is not None:
        loss = QuantileLoss(aim.quantile)
        if scale is not None and scale.is_increasing:  # quantiles pass through such a map
            return loss
    elif aim.huber_share is not None:
        errors = target - base if scale is None else scale.forward(target) - scale.forward(base)
        delta = float(np.quantile(np.abs(errors), aim.huber_share))
        loss = HuberLoss(delta) if delta > 0 else QuantileLoss(0.5)
    elif aim.huber_delta is not None:
        loss = HuberLoss(aim.huber_delta) if aim.huber_delta > 0 else QuantileLoss(0.5)
    elif scale is not None and scale.is_affine:  # and so does the mean
        return loss
    return loss if scale is None else TransformedLoss(loss, scale)


def class_weight(
    aim: Aim, classes: np.ndarray, target: np.ndarray, base: np.ndarray, weight: np.ndarray
) -> np.ndarray | float:
    """Each row's factor. A model that was told to favour a class is not wrong for doing so."""
    if not aim.class_weights:
        return 1.0
    codes, factor = target.argmax(axis=1), np.ones(len(target))
    for setting in aim.class_weights:
        if isinstance(setting, str):
            factor *= compute_sample_weight("balanced", codes)
        elif isinstance(setting, Mapping):
            by_key = {class_key(label): value for label, value in setting.items()}
            factor *= np.array([by_key.get(class_key(c), 1.0) for c in classes.tolist()])[codes]
        else:
            factor *= np.array([*setting, *[1.0] * len(classes)])[codes]
    if not (weight * factor).any():
        return 1.0
    if aim.weights_fade:
        # Trees show anything from none of their weights to all, so take the power that they show.
        def miscalibration(power: float) -> float:
            lean = np.average(target - base, axis=0, weights=weight * factor**power)
            return float(lean @ lean)

        factor **= optimize.minimize_scalar(miscalibration, bounds=(0, 1), method="bounded").x
    return factor / factor.mean()
