"""Find out whether a deployed model got worse, where, and repair it there."""

from ._result import Result
from ._split import calibration_split

__version__ = "0.1.0"

__all__ = [
    "Result",
    "calibration_split",
]
