"""Tables that are larger than memory: bounded samples of their rows, and sums over all of them."""

from ._clusters import N_CLUSTERS, Clusters
from ._estimator import BaseLazy
from ._measure import WHAT_IS_EXACT, keep_measures, measure_all, with_histogram
from ._pair import Pair, Sample
from ._query import Log, indicator
from ._regions import check_family, check_regions, inside, membership
from ._sample import Pilot, Stratum, level_strata, tail_strata, tail_thresholds
from ._scoring import Terms, log_score, typical_size
from ._totals import Totals

__all__ = [
    "N_CLUSTERS",
    "WHAT_IS_EXACT",
    "BaseLazy",
    "Clusters",
    "Log",
    "Pair",
    "Pilot",
    "Sample",
    "Stratum",
    "Terms",
    "Totals",
    "check_family",
    "check_regions",
    "indicator",
    "inside",
    "keep_measures",
    "level_strata",
    "log_score",
    "measure_all",
    "membership",
    "tail_strata",
    "tail_thresholds",
    "typical_size",
    "with_histogram",
]
