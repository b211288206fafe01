"""A result as a value: equality, pickling, its frame and its histograms."""

import pickle
import sys
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from result.cases import CASES, above, scan

from skdrift._stats.histogram import histogram

COLUMNS = ["region", "kind", "pvalue", "n_calibration", "n_batch", "error_before", "error_after"]


@pytest.mark.parametrize("name", CASES)
def test_a_pickled_result_is_equal_though_it_holds_nan(name):
    result = CASES[name]
    assert np.isnan(result._record.rest.pvalue)
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    assert hash(copy) == hash(result)


def test_results_that_differ_are_not_equal():
    result = CASES["one"]
    assert result != scan(above("distance", 1201))
    assert result != replace(result, notes=["Mind this."])
    assert result != replace(result, overall=replace(result.overall, pvalue=np.nan))
    assert result != result.overall


def test_a_result_cannot_be_changed():
    result = CASES["five"]
    with pytest.raises(FrozenInstanceError):
        result.findings = ()
    with pytest.raises(FrozenInstanceError):
        result.findings[0].pvalue = 1.0
    assert {type(result.findings), type(result.notes), type(result._record.trace.null)} == {tuple}


@pytest.mark.parametrize("backend", ["pandas", "polars"])
def test_the_frame_lists_the_findings_then_the_other_groups(backend):
    result = CASES["groups"]
    frame = result.to_frame(backend)
    assert list(frame.columns) == COLUMNS
    assert list(frame["kind"]) == ["degraded"] * 14 + [None] * 186
    assert list(frame["region"])[:14] == [str(finding.region) for finding in result.findings]
    assert list(frame["pvalue"]) == sorted(group.pvalue for group in result.groups)
    assert len(CASES["five"].to_frame(backend)) == 5
    empty = CASES["none"].to_frame(backend)
    assert (len(empty), list(empty.dtypes)) == (0, list(frame.dtypes))


def test_the_frame_says_what_it_needs(monkeypatch):
    with pytest.raises(ValueError, match="backend must be 'pandas' or 'polars'"):
        CASES["one"].to_frame("os")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        CASES["one"].to_frame()


SCORES = st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=60).map(np.array)


@given(SCORES, SCORES)
@settings(deadline=None, derandomize=True)
@pytest.mark.filterwarnings("error")
def test_a_histogram_counts_every_score_once(before, after):
    counts = histogram(before, after)
    if counts is None:
        assert not len(before) + len(after) or np.abs([*before, *after]).max() > 1e300
        return
    assert 2 <= len(counts.edges) <= 27
    assert (np.diff(counts.edges) > 0).all()
    for scores, counted in ((before, counts.before), (after, counts.after)):
        below = [(scores < edge).sum() for edge in counts.edges]
        assert np.cumsum(counted).tolist() == [*below, len(scores)]


def test_a_zero_one_loss_gets_a_bar_for_each_value():
    counts = histogram(np.repeat([0.0, 1.0], [999, 1]), np.repeat([0.0, 1.0], [990, 10]))
    assert counts.edges == (-0.5, 0.5, 1.5)
    assert (counts.before, counts.after) == ((0, 999, 1, 0), (0, 990, 10, 0))


def test_an_outlier_does_not_flatten_a_histogram():
    scores = np.linspace(0, 1, 500)
    counts = histogram(scores, np.append(scores, 1e9))
    assert counts.edges[-1] < 1.2
    assert counts.after[-1] >= 1
