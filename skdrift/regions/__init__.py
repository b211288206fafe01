"""Families of regions to search."""

from ._balls._family import Balls
from ._rules._family import Rules
from ._segments import Segments

__all__ = ["Balls", "Rules", "Segments"]
