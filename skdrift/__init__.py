"""Find out whether a deployed model got worse, where, and repair it there."""

from ._split import calibration_split

__version__ = "0.1.0"

__all__ = [
    "calibration_split",
]
