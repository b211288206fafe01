"""Small seeded versions of the detector's benchmark. Bounds allow for simulation error."""

import pytest
from benchmarks import detector as benchmark


def test_power_on_twenty_groups_with_the_fdr_held():
    power, fdr = benchmark.twenty_groups(60)
    assert power >= 0.8
    assert fdr <= 0.13


def test_the_papers_mean_test_misses_even_a_large_rise():
    assert benchmark.twenty_groups(5, test="mean", factor=10)[0] == 0


def test_the_fdr_holds_on_overlapping_regions():
    power, fdr = benchmark.overlapping(40)
    assert power >= 0.7
    assert fdr <= 0.1


@pytest.mark.parametrize("simulate", [benchmark.weak_labels, benchmark.label_sets])
def test_weak_labels_keep_the_fdr_and_most_of_the_power(simulate):
    power, fdr = simulate(40)
    assert power >= 0.7
    assert fdr <= 0.14


@pytest.mark.parametrize("errors", ["0/1 loss, 30% wrong", "80% zeros"])
def test_ties_in_lopsided_groups_raise_no_alarm(errors):
    assert benchmark.small_groups(40, errors, 200, 3) <= 0.125


@pytest.mark.parametrize("shared", [False, True])
def test_units_stop_false_alarms_and_keep_true_ones(shared):
    assert benchmark.simulated_units(60, True, shared) <= 0.1
    assert benchmark.simulated_units(20, True, shared, factor=2) >= 0.9


def test_dependent_rows_without_units_do_raise_false_alarms():
    assert benchmark.simulated_units(40, False, shared=False) >= 0.2


def test_bike_split_by_days(data_folder):
    without, with_units = benchmark.bike_by_days(30)
    assert with_units <= 0.1 < without


def test_tolerance_on_200_000_rows():
    assert benchmark.tolerated(1, factor=1.05, tolerance=0) == 1
    assert benchmark.tolerated(1, factor=1.05, tolerance=0.1) == 0
    assert benchmark.tolerated(1, factor=1.2, tolerance=0.1) == 1


def test_ten_thousand_groups():
    _, power, false_share = benchmark.many_groups(10_000, 30)
    assert power >= 0.7
    assert false_share <= 0.12
