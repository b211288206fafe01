"""Step 2, detect: which known groups got worse."""

from ._detector import SubpopulationDetector

__all__ = ["SubpopulationDetector"]
