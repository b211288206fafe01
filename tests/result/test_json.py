"""The stored result."""

import copy
import io
import json
import os
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from result.cases import CASES, HOSTILE, level, scan
from scipy import sparse

from skdrift import Result
from skdrift._findings import ScanTrace
from skdrift._table._encoding import Axis
from skdrift.regions._balls._region import Ball
from skdrift.regions._balls._space import Space
from skdrift.regions._region import UserRegion
from skdrift.regions._rules._region import Interval, Levels, Rule

# These files were written by the first release. They are never to be edited or written again.
STORED = Path(__file__).parent / "version_1"
ROWS = pd.DataFrame(
    {
        "distance": [200.0, 1500.0, 2500.0, np.nan, 1200.0],
        "origin": ["EWR", "JFK", "LGA", "EWR", None],
        "day": pd.to_datetime(["2013-06-30", "2013-07-02", "2013-07-09", None, "2013-07-01"]),
        "late": [True, False, True, True, False],
        "wait": pd.to_timedelta([10, 90, 30, 240, 61], unit="min"),
        "lat": [42.3, 43.0, 40.7, 34.1, 41.9],
        "lon": [-83.0, -85.7, -74.0, -118.2, -87.6],
        "价格": ["<b>$1</b>", "a\\b", '"q"', "a\\b", "other"],
    }
)
POINTS = np.array([[1.0, 0, 0], [2, 0.2, 0], [0, 1, 0], [1, 1, 1], [0, 0, 30]])


def rows_of(region, X):
    return np.flatnonzero(region.contains(X)).tolist()


def reloaded(region):
    return Result.from_json(scan(region).to_json()).findings[0].region


def test_a_version_1_scan_opens_and_selects_the_same_rows():
    result = Result.from_json(STORED / "scan.json")
    regions = [finding.region for finding in result.findings]
    assert [rows_of(region, ROWS) for region in regions[:6]] == [
        [1, 3],
        [2],
        [1, 4],
        [0, 1, 3],
        [0, 1],
        [1, 4],
    ]
    assert rows_of(regions[6], POINTS) == [0, 1]
    assert rows_of(regions[7], sparse.csr_array(POINTS)) == [3, 4]
    with pytest.raises(ValueError, match="description only"):
        regions[8].contains(ROWS)
    first, unseen = result.findings[0], result.findings[3]
    assert (first.kind, first.pvalue, first.n_calibration, first.n_batch) == (
        "degraded",
        0.001,
        300,
        400,
    )
    assert (first.error_before, first.error_after) == pytest.approx((7.03, 15.7), rel=0.005)
    assert (unseen.kind, np.isnan(unseen.error_before)) == ("unseen", True)
    assert result.overall.region.contains(ROWS).all()
    assert result.notes == ("12 batch rows have no label yet, and were left out.",)
    assert "more than 10%" in str(result)
    assert Result.from_json(result.to_json()) == result


def test_a_version_1_detection_opens():
    result = Result.from_json(STORED / "groups.json")
    assert [rows_of(group.region, ROWS) for group in result.groups] == [[0, 3], [1], [2], [4]]
    assert result.findings == result.groups[:1]
    assert np.isnan(result.groups[3].pvalue)
    assert "1 of 4 groups" in result.to_html()
    assert "Benjamini-Hochberg" in str(result)


def test_every_field_of_a_region_has_a_place_in_the_format():
    """A new field must be stored too, or reloaded regions would select other rows."""
    stored = {
        Rule: "conditions",
        Interval: "column kind low high missing low_name high_name",
        Levels: "column levels missing negate order",
        Ball: "space centre radius description",
        Space: "metric columns axes scales transformer",
        Axis: "column kind scale fill low high levels missing",
    }
    assert {cls: " ".join(field.name for field in fields(cls)) for cls in stored} == stored


@pytest.mark.parametrize("name", CASES)
def test_a_result_comes_back_equal(name):
    result = CASES[name]
    loaded = Result.from_json(result.to_json())
    assert loaded == result
    assert str(loaded) == str(result)
    assert loaded.to_json() == result.to_json()


def test_nan_and_infinity_are_written_in_strict_json():
    region = Rule((Interval("x", "number", -np.inf, np.inf),))
    result = scan(region, kinds=["unseen"], trace=ScanTrace(np.inf, (-np.inf, np.nan, 1.0)))
    stored = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert stored["scan"] == {"statistic": "inf", "shuffled": ["-inf", None, 1.0]}
    assert Result.from_json(result.to_json()) == result


@pytest.mark.parametrize("name", [3, "3", np.int64(3), 2.5, True, None, ("a", 1), np.str_("a")])
def test_a_column_name_keeps_its_type(name):
    region = Rule((Interval(name, "number", np.float32(0.5)),))
    assert reloaded(region) == region


@pytest.mark.parametrize(
    "region",
    [
        UserRegion(lambda X: X["late"], "late flights"),
        Ball(Space("cosine", ("origin",), transformer=len), (1.0, 0.0), 0.5, "near a text"),
        level(pd.Timestamp("2013-07-01"), "a"),
    ],
)
def test_what_json_cannot_hold_is_a_description_and_says_so(region):
    loaded = reloaded(region)
    assert str(loaded) == str(region)
    assert reloaded(loaded) == loaded
    with pytest.raises(ValueError, match=r"stored as a description only.*Scan again"):
        loaded.contains(ROWS)


@pytest.mark.parametrize("text", [*HOSTILE, "line\nbreak\0\u2028", "\udc80", "\\udc80", "NaN"])
def test_the_users_text_survives_a_file(text, tmp_path):
    result = scan(level(text, text), notes=[text])
    assert result.to_json(tmp_path / "result.json") is None
    assert json.loads((tmp_path / "result.json").read_bytes().decode("utf-8"))["notes"] == [text]
    region = Result.from_json(tmp_path / "result.json").findings[0].region
    assert region == level(text, text)


def test_every_kind_of_source_is_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CASES["hostile"]
    text = result.to_json()
    assert HOSTILE[4] in text
    for name in ("result", "[july].json"):
        result.to_json(name)
    sources = [text.encode(), "\ufeff" + text, io.StringIO(text), "result", "[july].json"]
    for source in (*sources, json.dumps(json.loads(text))):
        assert Result.from_json(source) == result
    with pytest.raises(FileNotFoundError, match=r"absent\.json"):
        Result.from_json("absent.json")
    with pytest.raises(TypeError, match=r"text that to_json returned.*got dict"):
        Result.from_json(json.loads(text))


GOOD = CASES["one"].to_json()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ('{"format": "skdrift.result", "format_version": 2}', "version 2.*newer skdrift.*upgrade"),
        (GOOD.replace('"format_version": 1', '"format_version": 0'), "format_version should be"),
        (GOOD[: len(GOOD) // 2], "damaged: it is not strict JSON"),
        ("", "damaged: it is not strict JSON"),
        ("not JSON", "damaged: it is not strict JSON"),
        (b"\x80\x04\x95", "damaged: it is not strict JSON in UTF-8"),
        ("[1, 2]", "not a skdrift result"),
        ("{}", "not a skdrift result"),
        ("[" * 100_000, "nested too deeply"),
        (GOOD.replace("0.001", "NaN", 1), "holds NaN"),
        (GOOD.replace("0.001", "1.5", 1), r"findings\[0\].pvalue should be a number from 0 to 1"),
        (GOOD.replace('"findings"', '"found"'), "findings is missing"),
        (GOOD.replace('"groups": []', '"groups": [], "findings": []'), "repeats a key"),
        (GOOD.replace('"rule"', '"os.system"'), r"region.type should be one of"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_bad_file_is_refused_clearly(source, message):
    with pytest.raises(ValueError, match=message):
        Result.from_json(source)


def paths_in(value, path=()):
    """The way to every value, but only to the first of a list of numbers."""
    keys = list(value) if isinstance(value, dict) else []
    if isinstance(value, list) and value:
        keys = range(len(value) if isinstance(value[0], dict) else 1)
    for key in keys:
        yield (*path, key)
        yield from paths_in(value[key], (*path, key))


def test_damage_to_any_field_is_refused_or_harmless():
    whole = json.loads((STORED / "scan.json").read_text(encoding="utf-8"))
    for position in (1, 5):  # a rule on dates, and a ball on mixed columns
        stored = {**whole, "findings": [whole["findings"][position]], "rest": None}
        for *way, key in paths_in(stored):
            for wrong in (None, "text", -1, 10**400, [], {}):
                damaged = parent = copy.deepcopy(stored)
                for step in way:
                    parent = parent[step]
                parent[key] = wrong
                try:
                    result = Result.from_json(json.dumps(damaged))
                except ValueError as error:
                    assert str(error).startswith("The text "), (way, key, wrong)
                else:
                    assert wrong != {} or key == "written_by", (way, key)
                    assert str(result) == str(Result.from_json(result.to_json()))


@pytest.mark.parametrize("failing", ["fsync", "replace"])
@pytest.mark.parametrize("method", ["to_json", "to_html"])
def test_a_failed_write_leaves_the_old_file(method, failing, tmp_path, monkeypatch):
    def disk_full(*arguments):
        raise OSError(28, "No space left on device")

    path = tmp_path / "result"
    path.write_text("old")
    monkeypatch.setattr(os, failing, disk_full)
    with pytest.raises(OSError, match=r"No space left.*result"):
        getattr(CASES["inconclusive"], method)(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")
def test_writing_keeps_permissions_and_links(tmp_path):
    path, link = tmp_path / "result.json", tmp_path / "latest.json"
    path.touch()
    path.chmod(0o600)
    link.symlink_to(path)
    CASES["one"].to_json(link)
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == (GOOD, 0o600)


def test_a_bad_path_is_explained(tmp_path):
    result = CASES["one"]
    with pytest.raises(FileNotFoundError, match="create the folder"):
        result.to_json(tmp_path / "absent" / "result.json")
    with pytest.raises(OSError, match=tmp_path.name):
        result.to_json(tmp_path)
    with pytest.raises(TypeError, match="path must be a file name or None"):
        result.to_json(io.StringIO())
