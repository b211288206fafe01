"""How much of a rise is the model, and how much the mix of inputs."""

import pytest
from benchmarks.diagnosis import closed_form, closed_form_run
from diagnosis.homes import homes, scanned

from skdrift import Result


def shares(result):
    parts, rise = result.decomposition, result.overall.error_after - result.overall.error_before
    assert parts.same_inputs + parts.mix + parts.unseen == pytest.approx(rise)
    return parts.same_inputs / rise, parts.mix / rise


def test_the_parts_agree_with_a_closed_form():
    assert closed_form_run(0, n=4000) == pytest.approx(closed_form(), abs=0.08)


def test_a_harder_mix_is_a_status_and_never_chance():
    result = scanned(*homes(2, 2000, larger=1.0)).result_
    assert (result.status, result.findings, result.suspects) == ("harder_mix", (), ())
    assert shares(result)[1] > 0.8
    assert result.decomposition.columns[0] in ("area", "grade")
    text = " ".join(str(result).split())
    assert text.startswith("The mean error rose because the mix of inputs got harder.")
    assert "% is a harder mix of inputs (" in text and "chance" not in text
    assert Result.from_json(result.to_json()).status == "harder_mix"


def test_a_planted_change_is_the_models():
    X, y = homes(2)
    assert shares(scanned(X, y + 2 * (X.age > 70)).result_)[0] > 0.9


def test_an_unchanged_batch_has_nothing_to_explain():
    result = scanned(*homes(3)).result_
    assert (result.status, result.decomposition, result.suspects) == ("no_evidence", None, ())
    assert set(result.overall.metrics) == {"bias", "mae", "rmse"}
