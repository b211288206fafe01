"""When rows happened: which of them depend on each other, and which columns only tell the time."""

from ._clocks import find_clocks
from ._read import check_time, read_time
from ._shared_values import suspect_dependence
from ._units import Blocks, Series, find_blocks

__all__ = [
    "Blocks",
    "Series",
    "check_time",
    "find_blocks",
    "find_clocks",
    "read_time",
    "suspect_dependence",
]
