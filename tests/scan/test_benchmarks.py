"""The benchmarks' own code runs. Their times are never asserted."""

import numpy as np
import pytest
from benchmarks import findings, speed


@pytest.mark.usefixtures("data_folder")
def test_the_county_region_is_within_two_percent_of_the_exhaustive_one():
    *_, ratio = speed.county_scan("2021-04-16", n_permutations=39)
    assert 0.98 <= ratio <= 1 + 1e-9


@pytest.mark.parametrize("family", speed.FAMILIES)
def test_the_large_table_has_its_region(family):
    _, errors, inside = speed.wide_table(50_000, family)
    assert inside.sum() == 50
    assert np.median(errors[1, inside]) > 1.8 * np.median(errors[0, inside])


def test_the_findings_command_prints_a_table(capsys, monkeypatch):
    monkeypatch.setattr(findings.trial, "tolerated", lambda name, seed, factor, **_: factor > 1.2)
    findings.main(["--only", "tolerance", "--jobs", "1"])
    assert capsys.readouterr().out.endswith(
        "| 18% | 0.000 | 0.000 | 5 |\n| 60% | 1.000 | 1.000 | 5 |\n"
    )
