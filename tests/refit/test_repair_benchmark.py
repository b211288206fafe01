"""Quick versions of the repair benchmark."""

import numpy as np
import pytest
from benchmarks import forward, repair


@pytest.mark.parametrize("change", ["shift", "slope"])
def test_a_deployed_model_is_repaired(data_folder, change):
    undone, identical = repair.repaired("bike", change, seed=1)
    assert undone >= 0.9
    assert identical >= 0.9


def test_retraining_does_less(data_folder):
    assert max(repair.retrained("bike", "shift", seed=0)) < 0.9


def test_ridge_on_bike_gains(data_folder):
    assert repair.drop_in("bike", "ridge", seed=0, cv=2, max_regions=2) <= 0.7


@pytest.mark.parametrize(("name", "kind"), [("counties", "boosting"), ("bank", "ridge")])
def test_no_harm_under_heavy_tails(data_folder, name, kind):
    assert repair.drop_in(name, kind, seed=0, n_rows=1500) <= 1.01


def test_no_structure_no_change():
    runs = [repair.untouched(noise, seed, 500) for noise in repair.NOISES for seed in range(4)]
    assert np.mean(runs) >= 0.9


def test_log_loss_falls_on_later_calls(data_folder):
    before, after = repair.later_calls("ridge", 35_000, in_order=True)
    assert after < before


def test_a_forward_repair_helps_the_next_month_by_about_what_it_reports(data_folder):
    ratio, _, reported, real = forward.next_batch("fremont", 10)
    assert ratio < 0.5
    assert reported == pytest.approx(real, abs=0.15)


def test_the_command_prints_its_table(capsys, monkeypatch):
    monkeypatch.setattr(repair, "NOISES", {"normal": repair.NOISES["normal"]})
    repair.main(["--only", "no-structure", "--runs", "1"])
    assert "| normal | 1.000 | 1.000 |" in capsys.readouterr().out
