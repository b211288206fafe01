"""With the paper's settings, the identifier equals Algorithm 2 written out from its formulas."""

import numpy as np
import pytest

from skdrift import ConformalScorer, ScanIdentifier
from skdrift.regions import Balls, Segments

PAPER = {"alpha": None, "baseline": "global", "max_regions": 1, "min_size": 1}
SCORES = {"conformity_score": "precomputed"}


def algorithm_2(z, regions, d, C, most):
    def statistic(region):
        size = region.sum()
        return z[region].sum() / np.sqrt(size) - C * np.sqrt(
            d * np.log(np.e * len(z) / max(size, d))
        )

    return max((region for region in regions if 1 <= region.sum() <= most), key=statistic)


def every_ball(distances):
    return [row <= radius for row in distances for radius in np.unique(row)]


def both(X, seed, **parameters):
    """The paper's z-scores, and the rows of the identifier's region."""
    rng = np.random.default_rng(seed)
    before = rng.exponential(size=80)
    after = rng.exponential(size=len(X)) * np.where(X[:, 0] > np.median(X[:, 0]), 2, 1)
    X_before = X[rng.integers(len(X), size=80)]
    z = ConformalScorer(random_state=seed, **SCORES).fit(X_before, before).zscores(X, after)
    finder = ScanIdentifier(random_state=seed, **PAPER, **SCORES, **parameters)
    finder.fit(X_before, before).scan(X, after)
    inside = finder.regions_[0].contains(X)
    assert finder.result_.findings[0].n_batch == inside.sum()
    return z, inside


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("C", "most"), [(0, 60), (0.5, 15), (2, 30)])
def test_balls(seed, C, most):
    X = np.random.default_rng(seed).normal(size=(60, 1 + seed % 4))
    d = X.shape[1] + 1
    z, inside = both(X, seed, regions=Balls(scale=False, vc_dim=d), C=C, max_size=most)
    balls = every_ball(np.linalg.norm(X[:, None] - X, axis=2))
    np.testing.assert_array_equal(inside, algorithm_2(z, balls, d, C, most))


@pytest.mark.parametrize("seed", range(6))
def test_points_at_equal_distance_enter_together(seed):
    grid = np.random.default_rng(seed).integers(6, size=(90, 2))
    # Tenths make distances that are equal, but not in floating point.
    z, inside = both(grid / 10 + 0.3, seed, regions=Balls(scale=False, vc_dim=3), C=0.3)
    balls = every_ball(((grid[:, None] - grid) ** 2).sum(axis=2))
    np.testing.assert_array_equal(inside, algorithm_2(z, balls, 3, 0.3, 45))


@pytest.mark.parametrize("seed", range(3))
def test_balls_on_a_map(seed):
    X = np.random.default_rng(seed).uniform([-80, -180], [80, 180], size=(70, 2))
    z, inside = both(X, seed, regions=Balls(metric="haversine", vc_dim=3), C=1)
    lat, lon = np.radians(X).T
    half = np.sin((lat[:, None] - lat) / 2) ** 2
    half += np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    np.testing.assert_array_equal(inside, algorithm_2(z, every_ball(half), 3, 1, 35))


@pytest.mark.parametrize("seed", range(3))
def test_segments_and_listed_regions(seed):
    X = np.random.default_rng(seed).integers(8, size=(100, 1))
    z, inside = both(X, seed, regions=Segments(0, vc_dim=1), C=1)
    np.testing.assert_array_equal(
        inside, algorithm_2(z, [X[:, 0] == k for k in range(8)], 1, 1, 50)
    )

    class Tails:
        vc_dim = 2

        def candidates(self, X):
            return [lambda X, k=k: X[:, 0] >= k for k in range(8)]

    z, inside = both(X, seed, regions=Tails(), C=1)
    np.testing.assert_array_equal(
        inside, algorithm_2(z, [X[:, 0] >= k for k in range(8)], 2, 1, 50)
    )
