"""The example of Pipelines and tuning, in its quick mode."""

import matplotlib.pyplot as plt
import pipelines
import pytest


@pytest.mark.filterwarnings("error::UserWarning")  # it shows the usage that falls into no trap
def test_both_searches_tell_a_good_penalty_from_a_bad_one(tmp_path):
    job = pipelines.main(["--quick", "--output", str(tmp_path)])
    assert job.overlap > 0.8

    good, bad = job.finding.cv_results_["mean_test_score"]
    assert good > bad + 1
    good, bad = -job.repair.cv_results_["mean_test_score"]
    assert good < 0.9 * bad

    assert job.after - 1 < 0.25 * (job.before - 1)  # of the error above the noise
    assert plt.imread(tmp_path / "pipelines.png").std() > 0
