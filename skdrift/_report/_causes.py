"""What went wrong, in words: which input, which way, and whether it is the model or the mix."""

from __future__ import annotations

import math
from collections.abc import Mapping

from .._findings import Decomposition, Metric, Suspect
from .._formatting import number, percent, probability, visible
from ..regions._region import column_label

_LEAN = 0.25  # of the typical error: a smaller bias is not what a reader would notice
_LEAN_OF_PROBABILITY = 0.02  # likewise, in the share of positives
_LEARNABLE = 0.25  # of the added squared error: removing less would hardly pay for a repair
_NOTABLE_PART = 0.1  # of the rise: a smaller part is within the error of the estimate


def describe_suspect(suspect: Suspect, alpha: float | None = None) -> str:
    """A whole sentence."""
    pvalue = probability(suspect.pvalue, alpha)
    return (
        f"`{column_label(suspect.column)}` {visible(suspect.change)}; this accounts for "
        f"{percent(suspect.error_share)} of the rise (p-value {pvalue})."
    )


def describe_direction(metrics: Mapping[str, Metric], learnable: float = math.nan) -> str:
    """Such as "predicts too low by 16.5, where it was right on average"; empty if it cannot say."""
    if {"bias", "mae"} <= metrics.keys():
        return _of_a_regressor(metrics, learnable)
    if {"bias", "recall", "precision", "accuracy"} <= metrics.keys():
        return _of_two_classes(metrics)
    return (
        f"is right less often: {_went(metrics, 'accuracy')}" if _fell(metrics, "accuracy") else ""
    )


def describe_repair(metrics: Mapping[str, Metric], learnable: float) -> str:
    """A sentence on whether a repair can be expected to help; empty if that is not known."""
    # A few wild labels give a lean too, of which a correction learns nothing.
    if has_new_lean(metrics) and not learnable < _NOTABLE_PART:
        return "A repair should help."
    if math.isnan(learnable):
        return ""
    if learnable >= _LEARNABLE:
        return "The errors follow the inputs, so a repair should help."
    return "A repair is unlikely to help."


def has_new_lean(metrics: Mapping[str, Metric]) -> bool:
    """Whether the bias is clearly not what it was, and large enough to matter."""
    bias = metrics.get("bias")
    if bias is None:
        return False
    least = _LEAN * metrics["mae"].after if "mae" in metrics else _LEAN_OF_PROBABILITY
    if math.isnan(bias.before):  # a new place, where the bias has no interval
        return abs(bias.after) > 2 * least
    if math.isnan(bias.low):  # nor has it on a single day
        return abs(bias.after) > 2 * least and abs(bias.after - bias.before) > 2 * least
    grew = bias.low > 0 if bias.after > 0 else bias.high < 0
    return grew and abs(bias.after) > least


def describe_parts(parts: Decomposition, is_broken: bool = False) -> str:
    """A sentence on the parts of a rise; empty if it is all the model's, or if there is no rise."""
    total = parts.same_inputs + parts.mix + parts.unseen
    named = {
        "the broken input and the model"
        if is_broken
        else "the same inputs doing worse": parts.same_inputs,
        "a harder mix of inputs": parts.mix,
        "places that calibration did not cover": parts.unseen,
    }
    if not total > 0 or max(abs(parts.mix), abs(parts.unseen)) < _NOTABLE_PART * total:
        return ""
    rises = {name: part for name, part in named.items() if part >= _NOTABLE_PART * total}
    if parts.mix < 0 and parts.unseen < _NOTABLE_PART * total:
        hidden = f"An easier mix of inputs hides a further rise of {number(-parts.mix)}."
        return hidden if -parts.mix > total / 2 else ""
    whole = max(total, sum(rises.values()))
    told = [
        f"{percent(rises[name] / whole)} is {name}"
        for name in sorted(rises, key=lambda name: -rises[name])
    ]
    moves = f" ({visible('; '.join(parts.moves))})" if parts.moves else ""
    told = [text + moves * text.endswith("mix of inputs") for text in told]
    return f"Of the rise in all rows, {', and '.join(told)}."


def _of_a_regressor(metrics: Mapping[str, Metric], learnable: float) -> str:
    bias, mae = metrics["bias"], metrics["mae"]
    if has_new_lean(metrics):
        now = f"predicts {_off(bias.after)}"
        if math.isnan(bias.before):
            return now
        was_right = abs(bias.before) <= _LEAN * mae.before
        return f"{now}, where it was {'right on average' if was_right else _off(bias.before)}"
    if mae.after <= mae.before:
        return ""
    how = "errs both ways" if learnable >= _LEARNABLE else "is noisier"
    if abs(bias.after) > _LEAN * mae.after:
        return f"{how}, with no clear change in its lean ({_off(bias.after)})"
    return f"{how}, with no lean"


def _of_two_classes(metrics: Mapping[str, Metric]) -> str:
    bias = metrics["bias"]
    clauses = {
        "recall": f"misses more positives: {_went(metrics, 'recall')}",
        "precision": f"calls more negatives positive: {_went(metrics, 'precision')}",
    }
    fell = [name for name in clauses if _fell(metrics, name)]
    side, name = ("many", "precision") if bias.after > 0 else ("few", "recall")
    lean = f"too {side} positives, by {percent(abs(bias.after))} of the rows"
    if has_new_lean(metrics):
        return f"{clauses[name]}; it expects {lean}" if name in fell else f"expects {lean}"
    if len(fell) == 2:
        return f"errs both ways: {_went(metrics, 'recall')}, and {_went(metrics, 'precision')}"
    if fell:
        return clauses[fell[0]]
    if name := next((name for name in ("roc_auc", "accuracy") if _fell(metrics, name)), ""):
        return f"tells the classes apart less well: {_went(metrics, name)}"
    # Few units can leave even a large lean within its interval.
    return f"may expect {lean}" if abs(bias.after) - abs(bias.before) > _LEAN else ""


def _fell(metrics: Mapping[str, Metric], name: str) -> bool:
    return name in metrics and metrics[name].high < 0


def _went(metrics: Mapping[str, Metric], name: str) -> str:
    label = "ROC AUC" if name == "roc_auc" else name
    return f"{label} {metrics[name].before:.2f} to {metrics[name].after:.2f}"


def _off(bias: float) -> str:
    return f"too {'high' if bias > 0 else 'low'} by {number(abs(bias))}"
