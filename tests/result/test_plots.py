"""Every picture: what it shows, and that all of its text can be read."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from result.cases import CASES, HOSTILE, LONG, above, changed, detection, level, scan

from skdrift._findings import Details
from skdrift._report._plot import _svg, plot_gains
from skdrift._report._plot._canvas import FLAGGED, PLAIN, REFERENCE, fill
from skdrift._report._plot._dispatch import drawing
from skdrift._report._plot._labels import fit
from skdrift.regions._balls._region import Ball
from skdrift.regions._balls._space import Space
from skdrift.regions._rules._region import Interval, Levels, Rule

# A machine with no Chinese font draws boxes, and matplotlib rightly says so.
pytestmark = pytest.mark.filterwarnings("error", "ignore:Glyph .* missing")

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame(
    {
        "lat": RNG.uniform(30, 48, 600),
        "lon": RNG.uniform(-110, -75, 600),
        "wind": RNG.choice([1.0, 2.5, 40.0, np.nan, np.inf], 600),
        "origin": RNG.choice(["EWR", "JFK", "LGA", None], 600),
        "day": pd.Timestamp("2013-07-01") + pd.to_timedelta(RNG.integers(0, 31, 600), unit="D"),
        "late": RNG.random(600) < 0.3,
        "empty": np.nan,
        HOSTILE[2]: RNG.choice(HOSTILE, 600),
        LONG: RNG.choice([f"{LONG} {i}" for i in range(60)], 600),
    }
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def texts_of(ax):
    texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts]
    for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
        low, high = sorted(axis.get_view_interval())
        ticks = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
        texts += [label for place, label in ticks if low <= place <= high]
    texts += ax.get_legend().get_texts() if ax.get_legend() else []
    return [text for text in texts if text.get_text()]


def assert_legible(figure):
    """No text leaves the figure, and none lies on another."""
    figure.canvas.draw()
    boxes = [
        (t.get_text(), t.get_window_extent().padded(-1)) for ax in figure.axes for t in texts_of(ax)
    ]
    assert boxes
    inside = figure.bbox.contains
    assert [text for text, box in boxes if not (inside(*box.min) and inside(*box.max))] == []
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []


@pytest.mark.parametrize("name", CASES)
def test_nothing_is_clipped_or_overlaps(name):
    result = CASES[name]
    evidence = ["groups"] if result.groups else ["null"] * (result._record.trace is not None)
    for kind in ("errors", "distributions", *evidence):
        assert_legible(result.plot(kind).figure_)


def test_plots_fit_the_axes_they_are_given():
    figure, axes = pyplot.subplots(2, 2, figsize=(9, 6), layout="constrained")
    requests = [
        ("groups", "errors"),
        ("long", "errors"),
        ("named groups", "groups"),
        ("long", "distributions"),
    ]
    for ax, (name, kind) in zip(axes.flat, requests, strict=True):
        display = CASES[name].plot(kind, ax=ax)
        assert (display.ax_, display.figure_) == (ax, figure)
    assert figure.get_size_inches().tolist() == [9, 6]
    assert len(pyplot.get_fignums()) == 1
    assert_legible(figure)
    assert any(text.get_text().endswith(" more") for text in axes[0, 0].texts)


@pytest.mark.parametrize("tidied", [False, True])
def test_plots_fit_axes_that_no_layout_engine_looks_after(tidied):
    figure, axes = pyplot.subplots(2, 2, figsize=(10, 8))
    CASES["groups"].plot(ax=axes[0, 0])
    CASES["named groups"].plot("groups", ax=axes[0, 1])
    CASES["none"].plot("map", X=ROWS, columns=[LONG, HOSTILE[2]], ax=axes[1, 0])
    plot_gains([LONG], [400], [20], [10], [True], "loss", ax=axes[1, 1])
    if tidied:
        figure.tight_layout()
    assert_legible(figure)


@pytest.mark.parametrize("kind", ["errors", "distributions", "null"])
def test_plots_fit_matplotlibs_default_figure(kind):
    assert_legible(CASES["five"].plot(kind, ax=pyplot.subplots()[1]).figure_)


@pytest.mark.parametrize(("name", "kind"), [("named groups", "groups"), ("long", "distributions")])
def test_plots_fit_the_size_that_they_have_in_the_report(name, kind):
    figure = pyplot.figure(figsize=_svg._SIZE)
    drawing(CASES[name]._record, kind)(fill(figure))
    assert_legible(figure)


def test_long_names_that_differ_in_the_middle_are_told_apart():
    names = [f"{LONG}{LONG}_{i}_{LONG}{j}{LONG}" for i in (1, 2) for j in (1, 2)]
    result = detection([level(name, "a") for name in names], 4)
    ticks = result.plot("groups").ax_.get_yticklabels()
    bars = [text for text in result.plot().ax_.texts if "…" in text.get_text()]
    for labels in (ticks, bars):
        assert len({label.get_text() for label in labels}) == 4


def test_a_shortened_label_never_cuts_a_number():
    text = "distance > 12500 and hour <= 13.25 and origin != JFK and wind > 40000"
    for room in range(90, 300, 7):
        numbers = re.findall(r"[\d.]+", fit(text, room, 1))
        assert set(numbers) <= {"12500", "13.25", "40000"}
        assert numbers[-1] == "40000"


def test_the_bars_are_the_errors():
    result = CASES["one"]
    ax = result.plot().ax_
    rows = (*result.findings, result._record.rest, result.overall)
    expected = [error for row in rows for error in (row.error_before, row.error_after)]
    assert [bar.get_width() for bar in ax.patches] == expected
    colours = [to_hex(bar.get_facecolor()) for bar in ax.patches[:4]]
    assert colours == [REFERENCE, FLAGGED, REFERENCE, PLAIN]
    assert {"distance > 1200", "the rest", "all rows"} <= {text.get_text() for text in ax.texts}


def test_each_distribution_holds_all_of_its_rows():
    ax = CASES["five"].plot("distributions", finding=2).ax_
    assert ax.get_title() == "16 < hour <= 20"
    for filled in (True, False):
        shares = [
            patch.get_data().values.sum() for patch in ax.patches if patch.get_fill() == filled
        ]
        assert sum(shares) == pytest.approx(1)


def test_the_null_plot_counts_the_shuffles():
    result = CASES["none"]
    ax = result.plot("null").ax_
    assert ax.patches[0].get_data().values.sum() == 199
    assert ax.lines[0].get_xdata()[0] == result._record.trace.observed


@pytest.mark.parametrize(("correction", "factor"), [("bh", 1), ("by", 1 + 1 / 2 + 1 / 3)])
def test_the_fdr_line_is_the_corrections(correction, factor):
    result = changed(CASES["quiet groups"], correction=correction)
    ax = result.plot("groups").ax_
    points, line = ax.lines
    assert points.get_xdata().tolist() == sorted(
        group._details.unadjusted_pvalue for group in result.groups
    )
    assert line.get_xdata()[:3] == pytest.approx(0.05 * np.array([1, 2, 3]) / 3 / factor)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["EWR", "JFK", "LGA"]


def test_a_p_value_of_zero_stays_on_the_plot():
    result = detection([level("shop", "a"), level("shop", "b")], 1)
    groups = (replace(result.groups[0], _details=Details(0.0)), result.groups[1])
    ax = replace(result, groups=groups).plot("groups").ax_
    assert ax.lines[0].get_xdata()[0] > ax.get_xlim()[0]
    assert ax.get_xticklabels()[-1].get_text().startswith("≤")


@pytest.mark.parametrize("read", [pd.DataFrame, pl.from_pandas])
def test_the_map_marks_the_rows_of_the_region(read):
    region = Rule((Interval("lon", "number", -90.0), Interval("lat", "number", None, 40.0)))
    ax = scan(region).plot("map", X=read(ROWS)).ax_
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("lon", "lat")
    for points, rows in zip(
        ax.collections, (~region.contains(ROWS), region.contains(ROWS)), strict=True
    ):
        assert sorted(points.get_offsets().tolist()) == sorted(
            ROWS.loc[rows, ["lon", "lat"]].values.tolist()
        )


def test_a_ball_on_the_globe_is_drawn_with_north_up():
    centre = (0.0, -np.cos(np.radians(40)), np.sin(np.radians(40)))
    ball = Ball(Space("haversine", ("lat", "lon")), centre, 500.0, "within 500 km")
    ax = scan(ball).plot("map", X=ROWS).ax_
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("lon", "lat")
    assert ax.get_aspect() == pytest.approx(1.29, abs=0.03)


@pytest.mark.parametrize(
    "columns",
    [("wind", "origin"), ("day", "late"), ("empty", "day"), (LONG, HOSTILE[2]), (HOSTILE[2], LONG)],
)
def test_the_map_has_a_place_for_every_value(columns):
    display = scan(Rule((Levels("wind", (), missing=True),))).plot("map", X=ROWS, columns=columns)
    drawn = np.concatenate(
        [points.get_offsets().filled(np.nan) for points in display.ax_.collections]
    )
    assert np.isfinite(drawn).all(axis=1).sum() == len(ROWS)
    assert_legible(display.figure_)


def test_the_map_samples_a_large_table_and_keeps_a_small_region():
    X = np.random.default_rng(0).random((200_000, 3))
    X[:, 2] = X[:, 0] + 0.1 * X[:, 2]
    ax = scan(above(0, 0.999)).plot("map", X=X).ax_
    outside, inside = (len(points.get_offsets()) for points in ax.collections)
    assert (outside <= 5000, inside) == (True, (X[:, 0] > 0.999).sum())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x0", "x2")


def test_the_map_of_an_empty_result_marks_nothing():
    ax = CASES["none"].plot("map", X=ROWS).ax_
    assert (ax.get_title(), len(ax.collections)) == ("No region was found", 1)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("one", {"kind": "pie"}, "kind must be one of 'errors', 'distributions'"),
        ("one", {"kind": "groups"}, "is for SubpopulationDetector"),
        ("groups", {"kind": "null"}, "Use kind='groups'"),
        ("one", {"kind": "map"}, "X=X_batch"),
        ("one", {"kind": "map", "X": ROWS}, "no column 'distance'"),
        ("one", {"kind": "map", "X": ROWS, "columns": "xy"}, "columns must be two"),
        ("one", {"kind": "map", "X": ROWS[:0]}, "no rows"),
        ("one", {"kind": "map", "X": pd.DataFrame({"distance": [1.0]})}, "needs two columns"),
        ("one", {"X": ROWS}, "are for kind='map'"),
        ("one", {"finding": 0}, "shows them all"),
        ("five", {"kind": "distributions", "finding": 5}, "0 to 4; got 5"),
        ("none", {"kind": "distributions", "finding": 0}, "nothing was found"),
    ],
)
def test_a_bad_request_is_explained_and_leaves_no_figure(name, arguments, message):
    figures = pyplot.get_fignums()
    with pytest.raises(ValueError, match=message):
        CASES[name].plot(**arguments)
    assert pyplot.get_fignums() == figures


def test_gains_tell_kept_refits_from_dropped_ones():
    labels = [HOSTILE[2], LONG * 4, HOSTILE[4]]
    display = plot_gains(
        labels, [400, 30, 5], [20, 3, 5], [10, 4, np.nan], [True, False, False], "loss"
    )
    ax = display.ax_
    assert ax.get_title() == "The refit was kept in 1 of 3 regions"
    assert [bar.get_width() for bar in ax.patches] == [20, 10, 3, 4, 5, 0]
    assert [bar.get_fill() for bar in ax.patches[1::2]] == [True, False, False]
    assert_legible(display.figure_)


def test_gains_of_no_region_say_so():
    display = plot_gains([], [], [], [], [], "loss")
    assert display.ax_.get_title().startswith("No region was refitted")
    assert_legible(display.figure_)
