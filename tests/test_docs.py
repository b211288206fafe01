"""Every Python block of the README and the docs runs, and prints what the page says it does.

The blocks of a page run in order, together. A text block straight after one is its output.
"""

import os
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import sklearn

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\S*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")
# Older versions fit other boosting models, and so find other regions.
PRINTS_THE_SAME = tuple(map(int, sklearn.__version__.split(".")[:2])) >= (1, 9)


def python_blocks(text):
    """Each block, and the span of its output or None.

    The code comes behind blank lines, so that a traceback shows the page's own line numbers.
    """
    fences = list(FENCE.finditer(text))
    for match, after in zip(fences, [*fences[1:], None], strict=False):
        indent, language, code = match.groups()
        if language in ("python", "py"):
            padding = "\n" * text.count("\n", 0, match.start(3))
            shown = after and after[2] == "text" and not text[match.end() : after.start()].strip()
            code = padding + re.sub(f"^{indent}", "", code, flags=re.MULTILINE)
            yield code, after.span(3) if shown else None


def reads_the_same(printed, shown):
    """The same words, and numbers within the 3% by which platforms may round differently."""
    words = [NUMBER.sub("0", text).split() for text in (printed, shown)]
    numbers = [[float(n.replace(",", "")) for n in NUMBER.findall(t)] for t in (printed, shown)]
    return words[0] == words[1] and numbers[0] == pytest.approx(numbers[1], rel=0.03)


def test_blocks_are_found_with_their_line_numbers_and_outputs():
    text = "```python\na = 1\n```\n\n```text\n1\n```\n\n- item\n\n  ```python\n  b = 2\n  ```\n"
    (first, span), second = python_blocks(text)
    assert (first, text[slice(*span)]) == ("\na = 1\n", "1\n")
    assert second == ("\n" * 11 + "b = 2\n", None)


def test_a_stale_output_is_noticed():
    assert reads_the_same("x > 1,350   11.8", "x > 1,350 11.9")
    assert not reads_the_same("x > 1350 11.8", "x > 1618 11.8")
    assert not reads_the_same("x > 1350 11.8", "y > 1350 11.8")


def test_the_readme_has_a_quick_start():
    code, output = next(python_blocks(PAGES[0].read_text(encoding="utf-8")))
    assert "skdrift" in code
    assert output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_runs_and_prints_what_is_shown(page, tmp_path, monkeypatch, request, capsys):
    text = page.read_text(encoding="utf-8")
    blocks = list(python_blocks(text))
    if any("SKDRIFT_DATA" in code for code, _ in blocks):
        request.getfixturevalue("data_folder")
    monkeypatch.chdir(tmp_path)
    request.addfinalizer(lambda: plt.close("all"))
    namespace, outputs = {"__name__": "__main__"}, {}
    with sklearn.config_context():  # undoes a page's set_config
        for code, span in blocks:
            exec(compile(code, os.fspath(page), "exec"), namespace)
            outputs[span] = capsys.readouterr().out
    outputs.pop(None, None)
    for (start, end), printed in reversed(outputs.items()):
        if os.environ.get("SKDRIFT_REWRITE_DOCS"):
            text = text[:start] + printed + text[end:]
            page.write_text(text, encoding="utf-8")
        elif PRINTS_THE_SAME:
            assert reads_the_same(printed, text[start:end]), f"It now prints:\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", re.sub(r"`[^`\n]*`", "", prose))
    assert [target for target in targets if not (page.parent / target).exists()] == []
