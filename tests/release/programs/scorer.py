"""The code of the first release's scorer.md."""

import numpy as np
from sklearn.linear_model import LinearRegression
from skdrift import ConformalScorer, ScanIdentifier
from skdrift.datasets import make_drift

data = make_drift(random_state=0)
model = LinearRegression().fit(data.X_train, data.y_train)
scorer = ConformalScorer(model, random_state=0).fit(data.X_calibration, data.y_calibration)
pvalues = scorer.pvalues(data.X_batch, data.y_batch)
most_surprising = np.argsort(pvalues)[:10]


def relative_error(y, prediction, X):
    return abs(y - prediction) / (1 + abs(prediction))


ConformalScorer(model, conformity_score=relative_error).fit(data.X_calibration, data.y_calibration)

import pandas as pd

log = pd.DataFrame({"shop": ["a", "b", "a"], "p_churn": [0.9, 0.2, 0.4]})
outcome = ["churn", "stay", "churn"]
scorer = ConformalScorer(prediction="p_churn", classes=["stay", "churn"]).fit(log, outcome)
assert np.allclose(scorer.conformity_scores(log, outcome), [0.1, 0.2, 0.6])


def whole_units(y):
    return np.column_stack([np.floor(y), np.floor(y) + 1])


finder = ScanIdentifier(model, labels="interval", random_state=0)
finder.fit(data.X_calibration, whole_units(data.y_calibration))
assert finder.scan(data.X_batch, whole_units(data.y_batch)).regions_

from sklearn.pipeline import make_pipeline

pipe = make_pipeline(ConformalScorer(model), ScanIdentifier(random_state=0))
pipe.fit(data.X_calibration, data.y_calibration)
flags = pipe.predict(data.X_batch, y=data.y_batch)

pipe[-1].scan(pipe[:-1].transform(data.X_batch), data.y_batch)
assert (pipe.predict(data.X_batch) == flags).all()
