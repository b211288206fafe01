"""The status, the hotspot and the diagnosis in each view, from a stored file and built by hand."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from result.cases import CASES, HOSTILE, changed

from skdrift import Result

# Written when these optional keys came. It is never to be edited or written again.
STORED = Path(__file__).parent / "version_1" / "diagnosis.json"
RESULT = Result.from_json(STORED)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_stored_file_opens_whole():
    (suspect,) = RESULT.suspects
    assert (RESULT.status, suspect.column) == ("worse", "grade")
    assert suspect.change.startswith("is 7 in 100% of rows")
    assert set(RESULT.findings[0].metrics) == {"bias", "mae", "rmse"}
    opened = pd.DataFrame({"opened": pd.to_datetime(["08:00", "12:00"], format="%H:%M").time})
    assert RESULT.hotspot.region.contains(opened).tolist() == [False, True]
    stored, written = json.loads(STORED.read_text("utf-8")), json.loads(RESULT.to_json())
    assert all(written[key] == stored[key] for key in ("suspects", "decomposition"))
    assert Result.from_json(RESULT.to_json()) == RESULT


def test_an_earlier_file_has_no_diagnosis():
    result = Result.from_json(STORED.with_name("scan.json"))
    assert (result.suspects, result.decomposition, result.hotspot) == ((), None, None)
    assert result.status == "worse" and result.findings[0].metrics == {}


@pytest.mark.parametrize(
    ("damage", "field"),
    [
        (lambda top: top["suspects"][0].update(error_share=2), r"suspects\[0\].error_share"),
        (lambda top: top["overall"]["metrics"]["mae"].pop("low"), "overall.metrics.mae.low"),
        (lambda top: top["overall"].update(metrics=[]), "overall.metrics"),
        (lambda top: top["decomposition"].update(mix="much"), "decomposition.mix"),
    ],
)
def test_a_damaged_field_is_named(damage, field):
    top = json.loads(STORED.read_text("utf-8"))
    damage(top)
    with pytest.raises(ValueError, match=f"damaged: {field}"):
        Result.from_json(json.dumps(top))


@pytest.mark.parametrize(
    ("result", "status"),
    [
        (CASES["one"], "worse"),
        (CASES["none"], "no_evidence"),
        (changed(CASES["none"], harder_mix=True), "harder_mix"),
        (changed(CASES["none"], suspects=RESULT.suspects), "worse"),
        (CASES["inconclusive"], "inconclusive"),
        (changed(CASES["one"], alpha=None), "untested"),
    ],
)
def test_the_status_is_stored(result, status):
    assert result.status == Result.from_json(result.to_json()).status == status


def test_the_hotspot_leads_the_table_with_no_number_and_no_pvalue():
    line = next(line for line in str(RESULT).splitlines() if " hotspot " in line)
    assert line.startswith("   09:00:00 < opened <= 17:00:00") and line.endswith("250 (25%)")
    assert np.isnan(RESULT.hotspot.pvalue) and RESULT.hotspot not in RESULT.findings
    assert '<span class="kind">hotspot</span>' in RESULT._repr_html_()
    ax = RESULT.plot().ax_
    assert any(text.get_text().startswith("hotspot: ") for text in ax.texts)
    assert ax.patches[1].get_facecolor() != ax.patches[3].get_facecolor()  # it is not flagged


@pytest.mark.parametrize("backend", ["pandas", "polars"])
def test_the_frames(backend):
    pytest.importorskip(backend)
    metrics = RESULT.to_frame(backend, kind="metrics")
    assert list(metrics.columns) == ["region", "metric", "before", "after", "change", "low", "high"]
    assert list(metrics["low"]) == [metric.low for metric in RESULT.overall.metrics.values()]
    assert list(RESULT.to_frame(backend, kind="suspects")["column"]) == ["grade"]
    assert list(RESULT.to_frame(backend, kind="decomposition")["mix"]) == [RESULT.decomposition.mix]
    assert len(CASES["none"].to_frame(backend, kind="suspects")) == 0
    with pytest.raises(ValueError, match="kind"):
        RESULT.to_frame(backend, kind="causes")


def test_the_plots_of_a_suspect_and_of_signed_errors():
    ax = RESULT.plot("suspect").ax_
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert ax.patches[len(labels) + labels.index("7")].get_width() == 1
    assert "prediction less truth" in RESULT.plot("signed").ax_.get_xlabel()
    for kind, words in (("suspect", "No input seems broken"), ("signed", "no signed errors")):
        with pytest.raises(ValueError, match=words):
            CASES["one"].plot(kind)


def test_the_page_has_it_all_and_escapes_it():
    suspect = replace(RESULT.suspects[0], column=HOSTILE[0], change=HOSTILE[1])
    page = changed(RESULT, suspects=(suspect,)).to_html()
    for words in ("seems broken", "Which input.", "Which way.", "Metrics before", "Mend the input"):
        assert words in page
    assert "<code>grade</code> is 7" in RESULT._repr_html_()
    assert "<script>" not in page and "<img src=x>" not in page
