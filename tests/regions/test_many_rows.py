"""The shortcuts that a search takes among many rows."""

import numpy as np
import pytest
from scan.planted import overlap, scan, sets, tripled

from skdrift import _threads
from skdrift.regions._rules import _bins


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.normal(size=n),
        lambda rng, n: rng.lognormal(0, 30, n),
        lambda rng, n: 1e9 + rng.integers(5000, size=n),
        lambda rng, n: rng.choice([-np.inf, -1e308, 0, 1, 1e308, np.inf, np.nan], n),
        lambda rng, n: np.where(rng.random(n) < 0.3, np.nan, rng.random(n) * 1e-310),
        lambda rng, n: np.ones(n),
    ],
)
def test_the_table_of_bins_equals_a_binary_search(draw):
    values = draw(np.random.default_rng(0), 250_000).astype(float)
    tops = np.unique(values[:1000][~np.isnan(values[:1000])])
    np.testing.assert_array_equal(_bins._bin_of(tops, values), np.searchsorted(tops, values))


def test_threads_change_no_result(monkeypatch):
    data = sets(0, 16_000, tripled)
    alone = scan(*data, n_jobs=1).result_
    monkeypatch.setattr(_threads, "_MANY_ROWS", 1000)
    shared = scan(*data, n_jobs=2).result_
    assert alone.findings
    assert shared == alone


def test_a_small_ball_in_twenty_dimensions():
    rng = np.random.default_rng(1)
    X, errors = rng.normal(size=(2, 60_000, 20)), np.abs(rng.normal(size=(2, 60_000)))
    reach = np.linalg.norm(X[1] - X[1, 0], axis=1)
    inside = reach <= np.quantile(reach, 0.01)
    finder = scan(X[0], errors[0], X[1], errors[1] * np.where(inside, 4, 1), regions="balls")
    assert overlap(finder.predict(X[1]) == 1, inside) > 0.6
