"""What a result says in print."""

import re
from dataclasses import replace

import numpy as np
import pytest
from result.cases import CASES, HOSTILE, above, changed, detection, level, scan

from skdrift import _formatting
from skdrift._findings import ScanTrace, measure
from skdrift.regions._region import Everything


def headline(result):
    return str(result).splitlines()[0]


def prose(result):
    return " ".join(str(result).split())


def with_overall(result, **fields):
    return replace(result, overall=replace(result.overall, **fields))


def test_answers_come_in_order():
    inside = measure(
        above("distance", 1200), "degraded", 0.001, np.full(100, 12.0), np.full(300, 15.0)
    )
    rest = measure(Everything(), None, np.nan, np.full(900, 6.5), np.full(700, 6.5))
    overall = measure(Everything(), "degraded", 0.02, np.full(1000, 7.05), np.full(1000, 9.05))
    result = scan(findings=[inside], overall=overall, rest=rest)
    assert str(result).splitlines() == [
        "The model got worse in 1 region.",
        "",
        "   where            kind      before  after  change    batch rows  p-value",
        "0  distance > 1200  degraded    12.0   15.0    +25%     300 (30%)    0.001",
        "   the rest                     6.50   6.50      0%     700 (70%)",
        "   all rows                     7.05   9.05    +28%  1,000 (100%)",
        "",
        "before, after: mean absolute error in the calibration set (1,000 rows) and in the batch.",
        "p-value: adjusted for the search; flagged at 0.05 or less.",
        "degraded: worse than the calibration rows in the same place.",
    ]
    assert repr(result) == str(result)


@pytest.mark.parametrize(
    ("kinds", "expected"),
    [
        (["degraded", "degraded"], "got worse in 2 regions."),
        (["unseen"], "does badly in 1 region that calibration did not cover."),
        (["hard"], "does worse in 1 region than on the calibration set as a whole."),
        (
            ["everywhere"],
            "got worse on the batch as a whole, and no region got worse by clearly more.",
        ),
        (["degraded", "everywhere"], "got worse overall, and more so in 1 region."),
    ],
)
def test_headline_names_each_kind(kinds, expected):
    regions = [Everything() if kind == "everywhere" else above("x", 1) for kind in kinds]
    result = scan(*regions, kinds=kinds)
    assert headline(result) == f"The model {expected}"
    assert all(f"\n{kind}: " in str(result) for kind in kinds)
    assert str(result).count("all rows") == 1


def test_an_empty_result_says_why():
    result = scan(trace=ScanTrace(2.0, (1.0, 2.0, 3.0, -np.inf)))
    assert headline(result) == "No evidence that the model got worse."
    assert "2 of 4 searches of shuffled rows" in prose(result)
    assert "No region stands out" in prose(scan(trace=None))
    assert "smallest p-value of 3 groups tested is 0.14" in prose(CASES["quiet groups"])


def test_a_region_that_beat_the_shuffles_is_not_called_chance():
    result = scan(trace=ScanTrace(9.0, (1.0,) * 99), tolerance=0.1)
    assert headline(result) == "No evidence that the model got worse by more than 10%."
    assert "could be chance" not in prose(result)
    assert "not clearly beyond the tolerance: 0 of 99" in prose(result)


def test_a_near_miss_is_told():
    result = scan(trace=ScanTrace(2.0, (1.0,) * 194 + (3.0,) * 5))
    assert "came close to being flagged: 5 of 199" in prose(result)


def test_a_p_value_at_its_floor_reads_at_most():
    errors = np.ones(10), np.full(10, 2.0)
    for at_floor, ending in ((True, "  at most 0.0083"), (False, "%)   0.0083")):
        found = measure(above("x", 1), "degraded", 0.0083, *errors, at_floor=at_floor)
        assert str(scan(findings=[found])).splitlines()[3].endswith(ending)


def test_the_like_for_like_p_value_stands_apart_from_the_plain_means():
    found = measure(Everything(), "everywhere", 0.012, np.full(10, 2.0), np.ones(10))
    lines = str(scan(findings=[found], overall=found)).splitlines()
    assert [line for line in lines if "0.012" in line] == [
        "Like for like, errors rose in the batch, though an easier mix hides it (p-value 0.012)."
    ]


def test_a_region_in_a_worse_batch_is_not_the_whole_headline():
    result = with_overall(CASES["one"], kind="everywhere")
    assert headline(result) == "The model got worse overall, and more so in 1 region."


@pytest.mark.parametrize(
    ("result", "opening"),
    [
        (CASES["inconclusive"], "Inconclusive"),
        (changed(CASES["quiet groups"], conclusive=False), "Inconclusive"),
        (scan(alpha=None), "Not tested"),
        (with_overall(scan(), n_batch=8), "Nothing was flagged, but 8 batch rows can hide"),
        (scan(above("x", 1), alpha=None), "Not tested"),
        (with_overall(scan(), error_after=20.0), "No region was flagged, but the mean error rose"),
        (
            with_overall(CASES["quiet groups"], kind="everywhere"),
            "The model got worse on the batch",
        ),
    ],
)
def test_doubt_never_reads_as_no_drift(result, opening):
    assert headline(result).startswith(opening)
    for view in (str(result), result._repr_html_()):
        assert opening in view
        assert "No evidence" not in view


def test_the_cause_of_an_inconclusive_scan_comes_before_the_numbers():
    assert str(CASES["inconclusive"]).splitlines()[1] == CASES["inconclusive"].notes[0]


def test_flagged_groups_do_not_hide_that_the_rest_got_worse():
    assert "rest of the batch got worse" in str(with_overall(CASES["groups"], kind="everywhere"))
    assert "rest of the batch got worse" not in str(CASES["groups"])


def test_a_few_groups_are_all_listed_and_many_stay_short():
    assert all(
        str(group.region) in str(CASES["named groups"]) for group in CASES["named groups"].groups
    )
    text = str(detection([level("shop", str(i)) for i in range(300)], 100))
    assert len(text.splitlines()) < 45
    assert re.findall(r"and (\d+) more", text) == ["80", "195"]


def test_a_long_region_is_printed_whole_and_the_numbers_stay_in_line():
    result = CASES["long"]
    lines = str(result).splitlines()
    for i, finding in enumerate(result.findings):
        numbers = lines[lines.index(f"{i}  {finding.region}") + 1]
        assert len(numbers) == len(lines[2]) <= 100


def test_the_users_text_is_printed_as_it_is():
    text = str(CASES["hostile"])
    assert all(f"{name} = {name}" in text for name in HOSTILE)
    header, chinese = (
        next(line for line in text.splitlines() if w in line) for w in ("where", "价")
    )
    assert len(chinese) + 2 * len(HOSTILE[4]) == len(header)  # each character takes two columns


def test_control_characters_do_not_reach_the_terminal():
    text = str(scan(level("a\nb", "\x1b[2J\ud800\u202e")))
    assert r"a\nb = \x1b[2J\ud800\u202e" in text
    assert text.isascii()


@pytest.mark.parametrize(
    ("function", "arguments", "expected"),
    [
        (_formatting.number, (12345.6,), "12,346"),
        (_formatting.number, (9.996,), "10.0"),
        (_formatting.number, (-0.012345,), "-0.0123"),
        (_formatting.number, (3e-7,), "3.00e-07"),
        (_formatting.number, (np.inf,), "inf"),
        (_formatting.change, (2.0, 50.0), "x25.0"),
        (_formatting.change, (1000.0, 999.0), "0%"),
        (_formatting.change, (0.0, 0.25), "+0.250"),
        (_formatting.change, (-2.0, -1.0), "+1.00"),
        (_formatting.change, (np.nan, 1.0), "-"),
        (_formatting.probability, (0.05004, 0.05), "0.05004"),
        (_formatting.probability, (0.0, 0.05), "<0.0001"),
        (_formatting.probability, (2e-5, 1e-6), "2e-05"),
        (_formatting.share, (1, 100_000), "<0.1%"),
        (_formatting.share, (999, 1000), ">99%"),
        (_formatting.share, (0, 0), "0%"),
    ],
)
def test_numbers_do_not_mislead(function, arguments, expected):
    assert function(*arguments) == expected
