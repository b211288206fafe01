"""The warning for a repair that may be undoing what the model aims at.

On one batch, a quantile or a rebalanced class looks just like drift. They differ in reach: an aim
shows in every row. So a repair is trusted when the rows that it leaves alone bear out the loss.
"""

from __future__ import annotations

import numpy as np

from ..._formatting import number, visible
from .._correction import fit_correction
from .._data import RefitData
from .._guard import t_statistic, unit_gains
from .._repair import Repair

_NEARLY_ALL = 0.9  # of the rows
# Recall and coverage should hold to 0.03 on later rows, and the batch measures them with noise.
_NOTABLE_MOVE = 0.02
_NOTABLE_SHARE = 0.1  # of the rows that are given a class
_CLEAR = 2.0  # standard errors
_SLIGHT_GAIN = 0.005  # of the loss: a lean of 0.07 standard deviations, or 0.03 in coverage


def doubt(
    data: RefitData, repair: Repair | None, gains: np.ndarray | None, frozen: bool
) -> str | None:
    """What to tell a user who left ``loss`` at "auto", if anything."""
    classes = data.model.classes
    readable = data.aim.known and data.model.confusion is None
    # No parameter shows that a frozen classifier's rows were resampled or weighted.
    if repair is None or (readable and (classes is None or not frozen)):
        return None
    rows = np.flatnonzero(data.weight)
    table, before, target = data.table.take(rows), data.base[rows], data.target[rows]
    codes = repair.rows(table)
    after, moved = repair.output(table, before, codes), codes >= 0
    if classes is None or gains is None:
        old, new = (np.mean(target <= output) for output in (before, after))
        notable = abs(new - old) > _NOTABLE_MOVE and not _is_local(data, rows, moved)
        effect = (
            f"The mean prediction goes from {number(before.mean())} to {number(after.mean())}, "
            f"and the share of labels at or below the prediction from {old:.0%} to {new:.0%}."
        )
        advice = (
            "What the model aims at could not be read for certain. If that is a quantile, set "
            f"loss to it, as in loss={np.clip(old, 0.01, 0.99):.2f}. If it is the mean, set "
            "loss='squared_error'. A ranker's scores should not be repaired toward the labels."
        )
    else:
        named = [np.eye(len(classes))[(out * gains).argmax(axis=1)] for out in (before, after)]
        shares = np.array([each.mean(axis=0) for each in named])
        counts = np.maximum(target.sum(axis=0), 1)
        recalls = np.array([(each * target).sum(axis=0) / counts for each in named])
        share_move = np.abs(shares[1] - shares[0]) / np.maximum(shares.max(axis=0), 1e-12)
        # A local repair may swing a rare class, unless it costs more recall than it brings.
        notable = share_move.max() > _NOTABLE_SHARE and (
            (recalls[1] - recalls[0]).sum() < -_NOTABLE_MOVE or not _is_local(data, rows, moved)
        )
        j = 1 if len(classes) == 2 else int(share_move.argmax())
        effect = (
            f"The share predicted as {classes.tolist()[j]!r} goes from {shares[0, j]:.1%} to "
            f"{shares[1, j]:.1%}, its recall from {recalls[0, j]:.2f} to {recalls[1, j]:.2f}, and "
            f"its mean probability from {before[:, j].mean():.3f} to {after[:, j].mean():.3f}."
        )
        advice = (
            "If the model was trained to favour a class, as on resampled or weighted rows, the "
            f"repair undoes that: set loss to the class weights{_implied_weights(data, rows)}. "
            "If it should give plain probabilities, set loss='log_loss'."
        )
    if not (notable or moved.mean() >= _NEARLY_ALL):
        return None
    return visible(f"The repair moves {moved.mean():.0%} of the rows. {effect} {advice}")


def unseen_weights(data: RefitData, repair: Repair | None) -> list[str]:
    """A note, and no warning: a frozen regressor that is off in all rows has mostly drifted."""
    if repair is None or np.ptp(data.weight) or np.mean(repair.rows(data.table) >= 0) < _NEARLY_ALL:
        return []
    return ["If the model was trained with sample_weight, pass it to fit too, or this undoes it."]


def _is_local(data: RefitData, rows: np.ndarray, moved: np.ndarray) -> bool:
    """Whether the other rows need no shift of their own, and reject that of the moved rows."""
    inside, outside = rows[moved], rows[~moved]
    if not (len(inside) and len(outside)):
        return False
    base, weight = data.base[outside], data.weight[outside]
    linked, before = data.loss.link(base), data.losses(outside, base)

    def gain(shift: np.ndarray) -> tuple[float, float]:
        """Its t statistic, and its share of the loss."""
        gains = before - data.losses(outside, data.loss.inverse_link(linked + shift))
        share = weight @ gains / max(weight @ before, 1e-300)
        return t_statistic(unit_gains(data, outside, gains)), share

    # At the best shift the gain's t is half the shift's own, since the loss is about quadratic.
    t, share = gain(fit_correction(data, outside).shift)
    if 2 * t > _CLEAR + 1 and share > _SLIGHT_GAIN:
        return False
    # A change that leans both ways, such as a new slope, is no shift at all.
    shift = fit_correction(data, inside).shift
    lean = data.loss.residuals(data.target[inside], data.base[inside])
    leans = max(abs(t_statistic(unit_gains(data, inside, column))) for column in lean.T) > _CLEAR
    return not leans or gain(shift)[0] < -_CLEAR


def _implied_weights(data: RefitData, rows: np.ndarray) -> str:
    """The class weights under which the model would be right on average, as words to append."""
    classes = data.model.classes
    if classes is None or len(classes) > 5 or data.model.confusion is not None:
        return ""
    if np.isin(data.base[rows], (0, 1)).mean() > 0.5:  # no weight moves a probability of 0 or 1
        return ""
    ones, target = np.ones(len(rows)), data.target[rows]
    linked, penalty = data.loss.link(data.base[rows]), np.array([data.loss.ridge / 4])
    [shift] = data.loss.solve(ones[:, None], target, linked, ones, penalty)
    weights = [float(f"{weight:.2g}") for weight in np.exp(shift.max() - shift)]
    return f" (these rows suggest loss={dict(zip(classes.tolist(), weights, strict=True))})"
