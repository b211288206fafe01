"""What a scan found, and the ways to show and store it."""

from ._result import Finding, Result, ScanTrace, measure

__all__ = ["Finding", "Result", "ScanTrace", "measure"]
