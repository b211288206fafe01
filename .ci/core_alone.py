"""Detect, identify and repair where only the core's own dependencies are installed."""

from importlib.resources import files
from importlib.util import find_spec

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge

from skdrift import LocalRefitRegressor, Result, ScanIdentifier, SubpopulationDetector
from skdrift.datasets import make_drift

for absent in ("pandas", "matplotlib"):
    assert find_spec(absent) is None, f"{absent} is installed, so this check shows nothing"
assert files("skdrift").joinpath("py.typed").is_file()

data = make_drift(random_state=0)
model = Ridge().fit(data.X_train, data.y_train)
for monitor in (SubpopulationDetector(model), ScanIdentifier(model)):
    monitor.set_params(random_state=0).fit(data.X_calibration, data.y_calibration)
    result = monitor.scan(data.X_batch, data.y_batch).result_
    print(result, end="\n\n")
    assert result.findings
    assert len(Result.from_json(result.to_json()).findings) == len(result.findings)

fixed = LocalRefitRegressor(FrozenEstimator(model), regions=monitor.regions_, random_state=0)
fixed.fit(data.X_batch, data.y_batch)
before, after = (np.abs(m.predict(data.X_test) - data.y_test).mean() for m in (model, fixed))
print(f"Mean absolute error: {before:.2f} before the repair, {after:.2f} after.")
assert after < before
