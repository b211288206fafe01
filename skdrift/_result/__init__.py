"""What a scan found, and the ways to show and store it."""

from ._finding import Finding, ScanTrace, measure
from ._result import Result

__all__ = ["Finding", "Result", "ScanTrace", "measure"]
