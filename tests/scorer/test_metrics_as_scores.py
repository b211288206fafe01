"""A metric gives one number for all rows, so it is refused with what is wanted in its place."""

from functools import partial

import numpy as np
import pytest
from sklearn import metrics

from skdrift import ConformalScorer, ScanIdentifier, SubpopulationDetector

X, y = np.random.default_rng(0).random((50, 2)), np.random.default_rng(1).random(50)


@pytest.mark.parametrize("estimator", [ConformalScorer, ScanIdentifier, SubpopulationDetector])
@pytest.mark.parametrize(
    ("score", "cause"),
    [
        (metrics.mean_absolute_error, "one number for all rows"),
        (partial(metrics.mean_pinball_loss, alpha=0.9), "one number for all rows"),
        (metrics.make_scorer(metrics.r2_score), "one number for all rows"),
        (metrics.get_scorer("neg_log_loss"), "one number for all rows"),
        ("neg_mean_squared_error", "one number for all rows"),
        (lambda y, prediction: abs(y - prediction), "takes all three"),
        (lambda estimator, X, y: estimator.score(X, y), "one number for all rows"),
    ],
)
def test_the_message_says_what_is_wanted(estimator, score, cause):
    with pytest.raises(ValueError, match=rf"\(y, prediction, X\) -> scores, one for each.*{cause}"):
        estimator(prediction=1, conformity_score=score).fit(X, y)
