"""The identifier's scan: from two scored sets of rows to a result."""

from ._scan import scan
from ._settings import Settings
from ._suggest import rank_for_labelling
from ._tuning import measure_regions, strongest_region

__all__ = ["Settings", "measure_regions", "rank_for_labelling", "scan", "strongest_region"]
