"""Did the batch as a whole get worse, like for like?

Each view of the errors is a score r_i for every pooled row, centred within its stratum of
difficulty. The first is the Savage score. The others mark the k largest errors, to which a sum of
ranks is blind. With sample labels t and propensities e (``_stats/label_permutation.py``),

    Z = sum r (t - e) / sqrt(sum r^2 e (1 - e))

is a stratified linear rank statistic (van Elteren, 1960). If the mix of inputs changed, Z is the
lower of its values under the strata's e and under the fitted one. The largest Z of the views gets
a permutation p-value. On many rows each gets a Pearson type III tail, with a Bonferroni correction.
"""

from __future__ import annotations

import numpy as np
from scipy import stats

from .._stats.permutation import enough_permutations, simulate_null
from .._stats.ranks import group_means
from ._baselines import Baseline
from ._settings import MOST_PERMUTED_ROWS, PValue, Settings

# The k of the views, with 1% of the rows. Below 8, even all k in the batch could be chance.
_TOPS = (8, 12, 24, 64)
_FEWEST_ROWS = 1000  # in the smaller set, for three moments to describe the tail


def overall_pvalue(baseline: Baseline, settings: Settings) -> PValue:
    pool, permutation = baseline.pool, baseline.permutation
    tops = [k for k in sorted({*_TOPS, max(_TOPS[-1], len(pool) // 100)}) if 4 * k <= len(pool)]
    views = np.empty((1 + len(tops), len(pool)), dtype=np.float32)
    views[0] = baseline.savage_scores
    for view, k in zip(views[1:], tops, strict=True):
        top = pool.ranking.in_top(k)
        view[:] = top - group_means(top, baseline.strata)

    def spreads(variance: np.ndarray) -> np.ndarray:
        return np.sqrt([max(view**2 @ variance, 1e-9) for view in views])

    plain = spreads(permutation.variance)
    z = np.array([view @ permutation.centred_label for view in views]) / plain
    if baseline.propensity is not None:
        contrast, variance = permutation.against(baseline.propensity)
        z = np.minimum(z, [view @ contrast for view in views] / spreads(variance))
    n_independent = pool.n_independent(baseline.keep)
    if len(pool) > MOST_PERMUTED_ROWS and pool.units is None and n_independent >= _FEWEST_ROWS:
        third = permutation.variance * (1 - 2 * (pool.in_batch - permutation.centred_label))
        skew = np.maximum([(view**2 * view) @ third for view in views] / plain**3, 0.0)
        return settings.adjusted(len(z) * float(stats.pearson3.sf(z, skew).min()), "overall")

    def simulate(rng: np.random.Generator, count: int) -> np.ndarray:
        return (views @ permutation.shuffle(rng, count) / plain[:, None]).max(axis=0)

    level, observed = settings.level("overall"), float(z.max())
    null = simulate_null(
        simulate,
        observed,
        enough_permutations(level),
        n_rows=len(pool),
        seed=settings.stream("overall"),
        level=level,
    )
    return settings.adjusted(null.pvalue(observed), "overall", len(null.draws))
