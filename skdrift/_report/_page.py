"""The HTML that results and histories share: the page, the notebook's view, and their parts."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Iterable
from html import escape
from importlib.resources import files

from .._version import __version__

# The browser itself then refuses any script and any request.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def fragment(content: str) -> str:
    """The notebook view. It takes the notebook's colours, and its styles touch nothing else."""
    return f"<style>{_styles('summary')}</style>\n{_section(content)}"


def page(title: str, content: str) -> str:
    """A whole page that needs no other file."""
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{escape(title)}</title>
<style>{_styles("summary")}{_styles("page")}</style>
</head>
<body>
<main>
{_section(content)}
</main>
<footer>Made by skdrift {escape(__version__)}.</footer>
</body>
</html>
"""


def _styles(name: str) -> str:
    return files(__package__).joinpath(f"{name}.css").read_text(encoding="utf-8")


def _section(content: str) -> str:
    # The last two classes stop a notebook from typesetting what lies between two dollar signs.
    return f'<div class="skdrift tex2jax_ignore mathjax_ignore">\n{content}</div>'


def paragraphs(texts: Iterable[str], role: str) -> str:
    return "".join(f'<p class="{role}">{prose(text)}</p>\n' for text in texts)


def prose(text: str) -> str:
    """A column's name between backticks is set as code."""
    return re.sub("`([^`]+)`", r"<code>\1</code>", escape(text))


def figure(heading: str, caption: str, svg: bytes) -> str:
    return (
        f"<figure><figcaption><b>{heading}</b> {caption}</figcaption>\n"
        f'<img alt="A plot. {caption}" '
        f'src="data:image/svg+xml;base64,{b64encode(svg).decode()}"></figure>\n'
    )
