"""The report and the notebook view, as text and as a real browser lays them out."""

import base64
import html
import json
import re
import shutil
import subprocess
import sys
from functools import cache
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib import pyplot
from result.cases import CASES, HOSTILE, detection, level, scan

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
WIDTHS = (1280, 360)
SHOWN = ("none", "one", "five", "groups", "long", "hostile", "named groups")

# The report allows no script, so a page of our own holds it in frames and measures it from there.
INSPECTOR = """
const inspect = (frame) => {
  const page = frame.contentDocument, all = (what) => [...page.querySelectorAll(what)];
  all("details").forEach((details) => (details.open = true));
  const edge = page.documentElement.clientWidth;
  const spills = (element) => {
    const range = page.createRange();
    range.selectNodeContents(element);
    const ink = range.getBoundingClientRect(), box = element.getBoundingClientRect();
    const beyond = Math.max(box.left - ink.left, ink.right - Math.min(box.right, edge));
    return box.width && ink.width && beyond > 1;
  };
  return {
    title: page.title,
    text: page.body.innerText,
    regions: all(".finding .region").map((region) => region.innerText),
    rows: all("tbody tr").map((row) => [...row.querySelectorAll("td")].map((td) => td.innerText)),
    tags: [...new Set(all("body *").map((element) => element.localName))],
    drawn: all("img").map((image) => image.naturalWidth > 0),
    captions: all("figure")
      .sort((a, b) => a.offsetTop - b.offsetTop || a.offsetLeft - b.offsetLeft)
      .map((figure) => figure.querySelector("b").innerText),
    requests: frame.contentWindow.performance.getEntriesByType("resource").length,
    scrolls: page.documentElement.scrollWidth > edge,
    spilled: all("h1, p, th, td, figure").filter(spills).map((element) => element.innerText),
  };
};
onload = () => {
  const frames = [...document.querySelectorAll("iframe")];
  const seen = Object.fromEntries(frames.map((frame) => [frame.id, inspect(frame)]));
  document.querySelector("pre").textContent = JSON.stringify(seen);
};
"""


@cache
def page(name):
    return CASES[name].to_html()


def texts_in_pictures(report):
    pictures = re.findall(r"data:image/svg\+xml;base64,([^\"]*)", report)
    return ["".join(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg in pictures]


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """What Chromium shows of each page at each width."""
    if BROWSER is None:
        pytest.skip("needs Chromium: install it, so that `chromium` is on the PATH")
    folder = tmp_path_factory.mktemp("pages")
    notebook = '<!DOCTYPE html><meta charset="utf-8">' + CASES["hostile"]._repr_html_()
    frames = ""
    for i, (name, text) in enumerate({**{n: page(n) for n in SHOWN}, "notebook": notebook}.items()):
        (folder / f"{i}.html").write_text(text, encoding="utf-8")
        frames += "".join(
            f'<iframe id="{name} {w}" width={w} src="{i}.html"></iframe>' for w in WIDTHS
        )
    (folder / "index.html").write_text(f"{frames}<pre></pre><script>{INSPECTOR}</script>")
    command = [
        BROWSER,
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        "--no-sandbox",  # it cannot start in most containers, and these pages are our own
        f"--user-data-dir={folder / 'profile'}",
        "--allow-file-access-from-files",
        "--dump-dom",
        (folder / "index.html").as_uri(),
    ]
    run = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180)
    output = re.search(r"<pre>(.+)</pre>", run.stdout, re.DOTALL)
    assert output, run.stderr
    return json.loads(html.unescape(output[1]))


def test_the_browser_shows_the_pages_whole_at_both_widths(seen):
    """One test, so that one browser starts however the suite is spread over processes."""
    ours = {"main", "footer", "div", "h1", "p", "b", "span", "bdi", "details", "summary"}
    ours |= {"table", "thead", "tbody", "tr", "th", "td", "figure", "figcaption", "img"}
    for width in WIDTHS:
        for name in (*SHOWN, "notebook"):
            view, result = seen[f"{name} {width}"], CASES.get(name, CASES["hostile"])
            headline = str(result).splitlines()[0]
            assert view["text"].startswith(headline), name
            assert view["title"] == ("" if name == "notebook" else headline)
            assert view["regions"] == [str(finding.region) for finding in result.findings]
            assert all(note in view["text"] for note in result.notes), name
            assert set(view["tags"]) <= ours, name
            n_pictures = 0 if name == "notebook" else 2 + min(max(len(result.findings), 1), 6)
            assert view["drawn"] == [True] * n_pictures, name
            assert (view["requests"], view["scrolls"], view["spilled"]) == (0, False, []), name
        assert seen[f"one {width}"]["rows"][0] == ["7.03", "15.7", "+124%", "400 (12%)", "0.001"]
        assert len(seen[f"groups {width}"]["rows"]) == 200 + 2
        in_order = ["By how much.", "How sure.", *(f"Finding {i}." for i in range(5))]
        assert seen[f"five {width}"]["captions"] == in_order


def test_the_page_needs_no_script_and_no_other_file():
    report = page("hostile")
    assert "<script" not in report
    assert "default-src 'none'" in report
    links = re.findall(r'<\w[^>]* (?:src|href)="?(.{5})', report)
    assert set(links) == {"data:"}
    assert not re.search(r"url\(|@import|https?:", report)


def test_the_users_text_is_text_in_the_pictures():
    errors = "".join(texts_in_pictures(page("hostile"))[0].split())
    assert all("".join(text.split()) in errors for text in HOSTILE)


def test_control_characters_break_neither_the_page_nor_its_pictures(tmp_path):
    assert scan(level("a\0b", "\udc80\uffff")).to_html(tmp_path / "report.html") is None
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (report, texts_in_pictures(report)[0]):
        assert r"a\x00b = \udc80\uffff" in text


def test_a_notebook_does_not_typeset_dollars_or_take_our_styles():
    styles, body = CASES["hostile"]._repr_html_().split("</style>")
    assert re.match(r'\s*<div class="skdrift tex2jax_ignore mathjax_ignore">', body)
    selectors = re.findall(r"([^{}]+)\{[^{}]*\}", styles.removeprefix("<style>"))
    assert all(part.split()[0] == ".skdrift" for group in selectors for part in group.split(","))


def test_the_page_is_the_same_whatever_the_state_of_matplotlib():
    expected, figures = page("one"), pyplot.get_fignums()
    with matplotlib.style.context(["dark_background", {"text.usetex": True}]):
        before = dict(matplotlib.rcParams)
        assert CASES["one"].to_html() == expected
        assert dict(matplotlib.rcParams) == before
    assert pyplot.get_fignums() == figures


def test_without_matplotlib_the_page_keeps_its_words(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("matplotlib")]:
        monkeypatch.setitem(sys.modules, name, None)
    report = CASES["one"].to_html()
    assert "distance &gt; 1200" in report
    assert "no plots, because matplotlib was absent" in report
    with pytest.raises(ImportError, match="pip install matplotlib"):
        CASES["one"].plot()


def test_ten_thousand_groups_make_a_small_page():
    report = detection([level("shop", str(i)) for i in range(10_000)], 600).to_html()
    assert len(report.encode()) < 1_000_000
    assert "and 100 more" in report
