"""The core needs neither pandas nor matplotlib, and asks for neither."""

import subprocess
import sys
from pathlib import Path

import skdrift

# scikit-learn itself tries to import pandas, so the hook notes who asked, and then refuses.
SCRIPT = """
import sys

asked = set()

class Absent:
    def find_spec(self, name, path=None, target=None):
        if name in ("pandas", "matplotlib", "polars", "pyarrow"):
            frame = sys._getframe(1)
            while "importlib" in frame.f_globals["__name__"]:
                frame = frame.f_back
            asked.add((frame.f_globals["__name__"].partition(".")[0], name))
            raise ModuleNotFoundError(name, name=name)

sys.meta_path.insert(0, Absent())

from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge

import skdrift.regions
from skdrift import *
from skdrift.datasets import make_drift

data = make_drift(400, share=0.25, random_state=0)
model = Ridge().fit(data.X_train, data.y_train)
before, after = (data.X_calibration, data.y_calibration), (data.X_batch, data.y_batch)
assert ConformalScorer(model).fit(*before).zscores(*after).mean() > 0.2
for monitor in (SubpopulationDetector(model), ScanIdentifier(model)):
    result = monitor.fit(*before).scan(*after).result_
    assert "got worse" in str(result) and "got worse" in result._repr_html_()
    assert Result.from_json(result.to_json()).findings
assert LocalRefitRegressor(FrozenEstimator(model), regions=monitor.regions_).fit(*after).regions_
assert not [name for who, name in asked if who in ("skdrift", "narwhals")], asked

try:
    import pandas
except ImportError:
    assert ("__main__", "pandas") in asked
    print("all done without pandas")
"""


def test_the_core_runs_without_pandas_and_matplotlib_and_never_asks_for_them():
    root = Path(skdrift.__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=root, capture_output=True, text=True)
    assert done.stdout.strip() == "all done without pandas", done.stderr
