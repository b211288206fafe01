"""The code of the first release's identifier.md."""

from sklearn.linear_model import Ridge
from skdrift import ScanIdentifier
from skdrift.datasets import make_drift

data = make_drift(random_state=0)
model = Ridge().fit(data.X_train, data.y_train)

finder = ScanIdentifier(model, random_state=0).fit(data.X_calibration, data.y_calibration)
finder.scan(data.X_batch, data.y_batch)
print(finder.result_)
flagged = finder.predict(data.X_test)  # 1 inside a region; needs no labels

import numpy as np
from sklearn.model_selection import GridSearchCV
from skdrift import calibration_split

X = np.vstack([data.X_calibration, data.X_batch])
y = np.concatenate([data.y_calibration, data.y_batch])
cv = calibration_split(len(data.y_calibration), len(data.y_batch))
search = GridSearchCV(finder, {"regions": ["rules", "balls"]}, cv=cv, refit=False).fit(X, y)
assert search.best_params_ == {"regions": "rules"}

positions = finder.suggest_samples(data.X_test, 50)
assert finder.predict(data.X_test[positions]).all()
