"""Find out whether a deployed model got worse, where, and repair it there."""

from . import sequence_model as sequence_model
from ._detector import SubpopulationDetector
from ._identifier import ScanIdentifier
from ._refit import LocalRefitClassifier, LocalRefitRegressor
from ._result import Result
from ._scorer import ConformalScorer
from ._split import calibration_split

__version__ = "0.1.0"

__all__ = [
    "ConformalScorer",
    "LocalRefitClassifier",
    "LocalRefitRegressor",
    "Result",
    "ScanIdentifier",
    "SubpopulationDetector",
    "calibration_split",
]
