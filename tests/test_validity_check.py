"""The check that the simulations of the guarantees rest on has the power that it claims."""

import numpy as np
import pytest
from validity import rate_holds


@pytest.mark.parametrize("rate", [0.05, 0.3])
@pytest.mark.parametrize("shares", [1, 4], ids=["alarms", "false shares"])
def test_twice_the_rate_is_caught_and_the_rate_itself_passes(rate, shares):
    rng = np.random.default_rng(0)

    def passes(true):
        def run(seed):
            return rng.binomial(shares, true) / shares

        return np.mean([rate_holds(run, rate) for _ in range(1000)])

    assert passes(2 * rate) <= 0.1 + 0.03  # three standard errors of this simulation
    assert passes(rate) >= 0.99
