"""Small seeded versions of the detector's benchmark. Bounds on power allow for simulation error."""

from functools import cache

import numpy as np
import pytest
from benchmarks import detector as benchmark
from validity import rate_holds


@pytest.mark.parametrize(
    ("simulate", "least"),
    [
        (benchmark.twenty_groups, 0.75),
        (benchmark.overlapping, 0.65),
        (benchmark.weak_labels, 0.65),
        (benchmark.label_sets, 0.65),
    ],
)
def test_the_fdr_holds_and_most_changes_are_found(simulate, least):
    run = cache(lambda seed: simulate([seed]))
    assert rate_holds(lambda seed: run(seed)[1], 0.1)
    assert np.mean([run(seed)[0] for seed in range(30)]) >= least


def test_the_papers_mean_test_misses_even_a_large_rise():
    assert benchmark.twenty_groups(range(5), test="mean", factor=10)[0] == 0


@pytest.mark.parametrize("errors", ["0/1 loss, 30% wrong", "80% zeros"])
def test_ties_in_lopsided_groups_raise_no_alarm(errors):
    assert rate_holds(lambda seed: benchmark.small_groups([seed], errors, 200, 3), 0.05)


@pytest.mark.parametrize("shared", [False, True])
def test_units_stop_false_alarms_and_keep_true_ones(shared):
    assert rate_holds(lambda seed: benchmark.simulated_units([seed], True, shared), 0.05)
    assert benchmark.simulated_units(range(20), True, shared, factor=2) >= 0.85


@pytest.mark.slow
@pytest.mark.usefixtures("data_folder")
@pytest.mark.parametrize("units", [None, "date"])
def test_bike_split_by_days(units):
    """Without ``units``, the order of the rows shows that they come in days."""
    assert rate_holds(lambda seed: benchmark.bike_by_days([seed], [units])[0], 0.05)


def test_tolerance_on_200_000_rows():
    assert benchmark.tolerated([0, 1], factor=1.05, tolerance=0) == 1
    assert benchmark.tolerated([0, 1], factor=1.05, tolerance=0.1) == 0
    assert benchmark.tolerated([0, 1], factor=1.2, tolerance=0.1) == 1


@pytest.mark.slow
def test_ten_thousand_groups():
    _, power, false_share = benchmark.many_groups(10_000, 30)
    assert power >= 0.7
    assert false_share <= 0.12  # of about 90 findings: this checks scale, and the others the rate
