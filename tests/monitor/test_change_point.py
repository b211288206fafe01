"""When a series is back at its usual level."""

import numpy as np
import pytest

from skdrift._stats.change_point import recovery


@pytest.mark.parametrize(("last", "since"), [(0.0, 40), (0.5, None)])
def test_a_failure_that_eases_first_ends_when_it_is_gone(last, since):
    values, weights = np.repeat([2.0, 0.5, last], [15, 25, 50]), np.full(90, 30.0)
    found = recovery(values, weights, 1, 1.0, 1.0)
    assert found.since == (since or 15)


def test_periods_without_rows_are_no_recovery():
    values, weights = np.repeat([1.0, 0.0], 10), np.repeat([30.1, 0.0], 10)
    with np.errstate(all="raise"):
        assert not recovery(values, weights, 1, 0.5, 1.0).certain
