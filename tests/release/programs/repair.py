"""The code of the first release's repair.md."""

from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from skdrift import LocalRefitRegressor
from skdrift.datasets import make_drift

data = make_drift(share=0.25, random_state=0)
model = Ridge().fit(data.X_train, data.y_train)

fixed = LocalRefitRegressor(FrozenEstimator(model), random_state=0)
fixed.fit(data.X_batch, data.y_batch)
print(fixed.summary_)
predictions = fixed.predict(data.X_test)

import numpy as np
from sklearn.model_selection import GroupKFold

day = np.arange(2000) // 50
by_day = LocalRefitRegressor(FrozenEstimator(model), regions=[data.region], cv=GroupKFold(4))
by_day.fit(data.X_batch, data.y_batch, groups=day)
print(by_day.summary_.to_frame())
