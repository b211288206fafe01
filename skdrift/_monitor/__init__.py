"""Many batches in time: when the model broke, where, and whether it still is broken."""

from ._history import History
from ._monitor import DriftMonitor

__all__ = ["DriftMonitor", "History"]
