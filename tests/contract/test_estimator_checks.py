"""scikit-learn's own checks, with no expected failures."""

import pytest
from sklearn.linear_model import Ridge
from sklearn.utils.estimator_checks import check_estimator

from skdrift import ConformalScorer, DriftMonitor, ScanIdentifier, SubpopulationDetector


@pytest.mark.parametrize(
    "Watcher", [ConformalScorer, SubpopulationDetector, ScanIdentifier, DriftMonitor]
)
@pytest.mark.parametrize("arguments", [(), (Ridge(),)], ids=["no argument", "Ridge"])
@pytest.mark.filterwarnings("ignore::skdrift.exceptions.SkdriftWarning")  # the checks' data is odd
def test_check_estimator(Watcher, arguments):
    results = check_estimator(Watcher(*arguments), on_skip=None)
    assert len(results) > 35
    # That one runs only where SciPy was started with its array API switched on.
    assert {r["check_name"] for r in results if r["status"] != "passed"} <= {
        "check_array_api_input"
    }
