"""The part of a difference of two means that covariates account for.

With labels t, weights w and covariates Z, let D be the weighted difference of the mean of v between
t = 1 and t = 0, and theta the coefficient of t in the weighted regression of v on 1, t and Z. The
part is D - theta. Where Z holds an expected value of v and a propensity, theta is right if either
is (Bang and Robins, 2005). A row's influence on theta is w s r / sum w s^2, where s is the residual
of t on Z and r that of the whole regression (Frisch, Waugh and Lovell).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Adjustment(NamedTuple):
    value: float
    influence: np.ndarray  # of each row
    plain_variance: float  # of D, were the rows independent


def explained_difference(
    values: np.ndarray, labels: np.ndarray, weights: np.ndarray, covariates: np.ndarray
) -> Adjustment:
    """``labels`` are booleans, with both values present, and ``covariates`` is rows x columns."""
    share = weights / np.where(labels, weights[labels].sum(), -weights[~labels].sum())
    means = [np.average(values[side], weights=weights[side]) for side in (~labels, labels)]
    on_plain = share * (values - np.where(labels, means[1], means[0]))

    both = np.vstack([labels, values, covariates.T]).T  # each column in one piece
    both -= weights @ both / weights.sum()
    gram = both.T @ (both * weights[:, None])
    scale = np.sqrt(np.diag(gram)[2:]) + 1e-150
    slopes = np.linalg.lstsq(
        gram[2:, 2:] / np.outer(scale, scale), gram[2:, :2] / scale[:, None], rcond=1e-10
    )[0]
    s, r = (both[:, :2] - both[:, 2:] @ (slopes / scale[:, None])).T
    information = weights @ s**2
    if information <= 1e-9 * gram[0, 0]:  # the covariates tell the sides apart, and account for all
        return Adjustment(means[1] - means[0], on_plain, float(on_plain @ on_plain))
    theta = weights @ (s * r) / information
    on_theta = weights * s * (r - theta * s) / information
    return Adjustment(means[1] - means[0] - theta, on_plain - on_theta, float(on_plain @ on_plain))
