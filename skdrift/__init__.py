"""Find out whether a deployed model got worse, where, and repair it there."""

from ._detect import SubpopulationDetector
from ._identify import ScanIdentifier
from ._refit import LocalRefitClassifier, LocalRefitRegressor
from ._result import Result
from ._score import ConformalScorer
from ._split import calibration_split
from ._version import __version__ as __version__

__all__ = [
    "ConformalScorer",
    "LocalRefitClassifier",
    "LocalRefitRegressor",
    "Result",
    "ScanIdentifier",
    "SubpopulationDetector",
    "calibration_split",
]
