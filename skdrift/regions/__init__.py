"""Families of regions to search."""

from ._balls import Balls
from ._rules import Rules
from ._segments import Segments

__all__ = ["Balls", "Rules", "Segments"]
