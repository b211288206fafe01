"""Tables that are larger than memory: bounded samples of their rows, and sums over all of them."""

from ._clusters import N_CLUSTERS, Clusters
from ._estimator import BaseLazy, named
from ._measure import WHAT_IS_EXACT, keep_measures, measure_all, with_histogram
from ._open import open_log, split_target
from ._pair import Pair, Sample
from ._query import Log, indicator
from ._regions import cells_of, check_family, check_regions, inside, membership
from ._sample import Pilot, Stratum, level_strata, tail_strata, tail_thresholds
from ._scoring import Scoring, Terms, log_score, typical_size
from ._thinning import log_in_memory, refuse_gaps, sum_labelled, thin, thinning_rate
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
    "Scoring",
    "Stratum",
    "Terms",
    "Totals",
    "cells_of",
    "check_family",
    "check_regions",
    "indicator",
    "inside",
    "keep_measures",
    "level_strata",
    "log_in_memory",
    "log_score",
    "measure_all",
    "membership",
    "named",
    "open_log",
    "refuse_gaps",
    "split_target",
    "sum_labelled",
    "tail_strata",
    "tail_thresholds",
    "thin",
    "thinning_rate",
    "typical_size",
    "with_histogram",
]
