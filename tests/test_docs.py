"""Every Python block of the README and the docs runs: those of a page in order, together."""

import os
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import sklearn

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def python_blocks(text):
    """Each block, behind blank lines so that a traceback shows the page's own line numbers."""
    for match in FENCE.finditer(text):
        indent, language, code = match.groups()
        if language in ("python", "py"):
            padding = "\n" * text.count("\n", 0, match.start(3))
            yield padding + re.sub(f"^{indent}", "", code, flags=re.MULTILINE)


def test_blocks_are_found_with_their_line_numbers():
    text = "```sh\nls\n```\n\n```python\na = 1\n```\n\n- item\n\n  ```python\n  b = 2\n  ```\n"
    assert list(python_blocks(text)) == ["\n" * 5 + "a = 1\n", "\n" * 11 + "b = 2\n"]


def test_the_readme_has_a_quick_start():
    assert "skdrift" in next(python_blocks(PAGES[0].read_text(encoding="utf-8")), "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_runs(page, tmp_path, monkeypatch, request):
    blocks = list(python_blocks(page.read_text(encoding="utf-8")))
    if any("SKDRIFT_DATA" in block for block in blocks):
        request.getfixturevalue("data_folder")
    monkeypatch.chdir(tmp_path)
    request.addfinalizer(lambda: plt.close("all"))
    namespace = {"__name__": "__main__"}
    with sklearn.config_context():  # undoes a page's set_config
        for block in blocks:
            exec(compile(block, os.fspath(page), "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", re.sub(r"`[^`\n]*`", "", prose))
    assert [target for target in targets if not (page.parent / target).exists()] == []
