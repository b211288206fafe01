"""Step 3, identify: search for the regions that got worse."""

from ._identifier import ScanIdentifier

__all__ = ["ScanIdentifier"]
