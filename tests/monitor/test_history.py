"""How a history is shown and stored."""

import json
from datetime import datetime
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from monitor.dealt import follow, make_log, worsen

from skdrift import History

STORED = Path(__file__).parent / "version_1" / "history.json"


def two_incidents():
    log = worsen(make_log(24, 100), "shop == 'A' and 3 <= day < 10", 5)
    log = worsen(log, "shop == 'C' and day >= 15", 5).replace({"shop": {"C": "<b>$C$"}})
    return follow(log.query("day >= -28"))


@pytest.fixture(scope="module")
def history():
    return two_incidents()


def test_what_is_wrong_now_comes_first(history):
    text, page = str(history), history.to_html()
    assert text.startswith("The model is worse now: 1 open incident, since 2025-03-18.")
    assert text.index("shop = <b>$C$") < text.index("Ended:") < text.index("shop = A")
    assert page.index("shop = &lt;b&gt;$C$") < page.index("<img") < page.index("shop = A")
    assert "<b>$C$" not in page + history._repr_html_()


def test_the_timeline_has_a_panel_for_each_region(history):
    figure = history.plot().figure_
    assert [ax.get_title("left") for ax in figure.axes] == ["", "0  shop = A", "1  shop = <b>$C$"]
    plt.close(figure)


@pytest.mark.parametrize("backend", ["pandas", "polars"])
def test_frames(history, backend):
    assert history.to_frame(backend)["ended"][0] == datetime(2025, 3, 13)
    assert len(history.to_frame(backend, rows="periods")) == 24


def test_json_comes_back_equal(history, tmp_path):
    history.to_json(tmp_path / "history.json")
    assert History.from_json(tmp_path / "history.json") == history


def test_version_1_opens_whole():
    history = History.from_json(STORED)
    ended, still = history.incidents
    assert (history.status, ended.ended, still.ended) == ("worse", datetime(2025, 3, 13), None)
    assert ended.region.contains(pd.DataFrame({"shop": ["A", "B"]})).tolist() == [True, False]
    stored, again = (json.loads(text) for text in (STORED.read_text(), history.to_json()))
    assert {key: again[key] for key in stored} | {"written_by": ""} == stored | {"written_by": ""}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "upgrade to open it"),
        ('"began": "2025-03-06', '"began": "2031-03-06', r"incidents\[0\].began should be"),
        ("skdrift.history", "skdrift.result", "not a skdrift history"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(old, new, message):
    with pytest.raises(ValueError, match=message):
        History.from_json(STORED.read_text().replace(old, new))
