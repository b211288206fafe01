"""The detector against the paper's formulas, written out one row at a time."""

import numpy as np
import pytest

from skdrift import SubpopulationDetector
from skdrift._stats.groups import mean_pvalue


def paper_pvalue(before, after, uniforms):
    pi = [(sum(s0 <= s for s0 in before) + 1) / (len(before) + 1) for s in after]
    pi = [p - u / (len(before) + 1) for p, u in zip(pi, uniforms, strict=True)]
    return min(1, 2 * sum(1 - p for p in pi) / len(after))


def paper_rejections(pvalues, alpha, disjoint):
    N = len(pvalues)
    factor = 1 if disjoint else sum(1 / i for i in range(1, N + 1))
    order = sorted(range(N), key=pvalues.__getitem__)
    passing = [k for k in range(1, N + 1) if pvalues[order[k - 1]] <= k * alpha / (N * factor)]
    return set(order[: max(passing, default=0)])


def between(low, high):
    return lambda X: (X[:, 0] >= low) & (X[:, 0] < high)


@pytest.mark.parametrize("disjoint", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_the_papers_settings_give_algorithm_1(seed, disjoint):
    rng = np.random.default_rng(seed)
    X0, X = rng.uniform(0, 8, size=(800, 1)), rng.uniform(0, 8, size=(120, 1))
    s0, s = rng.normal(size=800), rng.normal(size=120) + 0.7 * np.floor(X[:, 0])
    regions = [between(low, low + (1 if disjoint else 1.5)) for low in range(8)]
    detector = SubpopulationDetector(
        regions=regions, test="mean", alpha=0.2, conformity_score="precomputed", random_state=seed
    )
    groups = detector.fit(X0, s0).scan(X, s).result_.groups

    uniforms = np.random.default_rng(detector._seed).random(len(s))
    pvalues = [paper_pvalue(s0[R(X0)], s[R(X)], uniforms[R(X)]) for R in regions]
    rejected = paper_rejections(pvalues, 0.2, disjoint)
    assert 0 < len(rejected) < len(regions)
    assert [group._details.unadjusted_pvalue for group in groups] == pytest.approx(pvalues)
    assert {i for i, group in enumerate(groups) if group.kind} == rejected
    for i, group in enumerate(groups):  # the adjusted p-value is the level at which it turns
        assert i not in paper_rejections(pvalues, group.pvalue * 0.999, disjoint)
        assert group.pvalue == 1 or i in paper_rejections(pvalues, group.pvalue * 1.001, disjoint)
    expected = np.any([regions[i](X) for i in rejected], axis=0)
    assert np.array_equal(detector.predict(X, s), expected)


def test_the_mean_test_breaks_ties_across_the_whole_tie():
    before = np.repeat([0.0, 1.0], [80, 19])
    assert mean_pvalue(before, np.ones(2), np.array([0.25, 0.75])) == pytest.approx(2 * 0.1)
    assert mean_pvalue(before, np.zeros(1), np.array([0.25])) == pytest.approx(2 * 39.25 / 100)
