"""The code of the first release's pitfalls.md."""

import warnings
from skdrift.exceptions import SkdriftWarning

with warnings.catch_warnings():
    warnings.simplefilter("error", SkdriftWarning)
    ...  # fit and scan here

import numpy as np
from sklearn.linear_model import Ridge
from skdrift import ScanIdentifier
from skdrift.datasets import make_drift

data = make_drift(1000, random_state=0)
model = Ridge().fit(data.X_train, data.y_train)
finder = ScanIdentifier(model, random_state=0).fit(data.X_calibration, data.y_calibration)

from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

# Wrong: make_pipeline(StandardScaler(), ScanIdentifier(model))
# Wrong: make_pipeline(ConformalScorer(model), StandardScaler(), ScanIdentifier())
scaled_model = make_pipeline(StandardScaler(), Ridge()).fit(data.X_train, data.y_train)
ScanIdentifier(scaled_model).fit(data.X_calibration, data.y_calibration)

flags = finder.scan(data.X_batch, data.y_batch).predict(data.X_test)
assert flags.any()

from sklearn.model_selection import GridSearchCV
from skdrift import calibration_split

search = GridSearchCV(finder, {"C": [0.25, 1]}, cv=calibration_split(1000, 1000), refit=False)
search.fit(np.vstack([data.X_calibration, data.X_batch]), np.r_[data.y_calibration, data.y_batch])
