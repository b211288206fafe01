"""The code of the first release's departures.md."""

from skdrift import ScanIdentifier
from skdrift.regions import Balls

algorithm_2 = ScanIdentifier(
    regions=Balls(scale=False, vc_dim=3),
    baseline="global",
    alpha=None,
    max_regions=1,
    min_size=1,
    max_size=1.0,
)
