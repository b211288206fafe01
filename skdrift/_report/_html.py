"""A summary laid out as HTML: the notebook view, and the page around it."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from .._findings import ScanRecord
from .._formatting import count
from .._version import __version__
from ._explanation import METRIC_HEADER, metric_rows
from ._plot._svg import distributions, overview
from ._summary import HEADER, Listing, Row, Summary, summarize

_MOST_ROWS = 500  # of findings and groups on the page
_MOST_UNFOLDED = 20
# The browser itself then refuses any script and any request.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def as_fragment(result: ScanRecord) -> str:
    """The notebook view. It takes the notebook's colours, and its styles touch nothing else."""
    summary = summarize(result)
    content = _summary(summary, "p") + _metrics(result) + _unflagged(summary.unflagged)
    return f"<style>{_styles('summary')}</style>\n{_section(content)}"


def as_page(result: ScanRecord) -> str:
    """A whole page that needs no other file."""
    summary = summarize(result, _MOST_ROWS)
    content = _summary(summary, "h1") + _pictures(result) + _metrics(result)
    content += _unflagged(summary.unflagged)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{escape(summary.headline)}</title>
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


def _summary(summary: Summary, heading: str) -> str:
    return (
        f'<div class="verdict {summary.verdict}">\n'
        f'<{heading} class="headline">{_prose(summary.headline)}</{heading}>\n'
        f"{_paragraphs(summary.reasons, 'reason')}</div>\n"
        + _table(summary.findings, summary.totals, summary.hotspot)
        + _paragraphs(summary.explanation, "explanation")
        + _paragraphs((f"Note: {note}" for note in summary.notes), "note")
        + _paragraphs(summary.legend, "legend")
    )


def _paragraphs(texts: Iterable[str], role: str) -> str:
    return "".join(f'<p class="{role}">{_prose(text)}</p>\n' for text in texts)


def _prose(text: str) -> str:
    """A column's name between backticks is set as code."""
    return re.sub("`([^`]+)`", r"<code>\1</code>", escape(text))


def _table(listing: Listing, totals: Sequence[Row] = (), hotspot: Sequence[Row] = ()) -> str:
    names = "".join(f'<th scope="col">{name}</th>' for name in (HEADER.where, *HEADER[3:]))
    body = "".join(map(_row, (*hotspot, *listing.rows)))
    if listing.omitted:
        body += f'<tr><td class="omitted" colspan="6">{listing.omitted}</td></tr>\n'
    return (
        f"<table>\n<thead><tr>{names}</tr></thead>\n"
        f"<tbody>\n{body}{''.join(map(_row, totals))}</tbody>\n</table>\n"
    )


def _row(cells: Row) -> str:
    where = f'<bdi class="region">{escape(cells.where)}</bdi>'
    if cells.kind:
        where += f' <span class="kind">{escape(cells.kind)}</span>'
    if cells.position:
        where = f'<span class="position">{cells.position}</span> <span class="where">{where}</span>'
    numbers = "".join(f"<td>{escape(cell)}</td>" for cell in cells[3:])
    role = ' class="finding"' if cells.position else ""
    return f'<tr{role}><th scope="row">{where}</th>{numbers}</tr>\n'


def _metrics(result: ScanRecord) -> str:
    """Folded, since the sentences have said what matters most."""
    rows = metric_rows(result)
    if not rows:
        return ""
    names = "".join(f'<th scope="col">{name}</th>' for name in METRIC_HEADER)
    body = "".join(
        f'<tr><th scope="row"><bdi class="region">{escape(where)}</bdi></th>'
        + "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        + "</tr>\n"
        for where, *cells in rows
    )
    return (
        "<details>\n<summary>Metrics before and after</summary>\n"
        f"<table>\n<thead><tr>{names}</tr></thead>\n<tbody>\n{body}</tbody>\n</table>\n</details>\n"
    )


def _pictures(result: ScanRecord) -> str:
    try:
        sets = ["".join(_figure(*p) for p in draw(result)) for draw in (overview, distributions)]
    except ImportError:
        return _paragraphs(["This page has no plots, because matplotlib was absent."], "legend")
    return "".join(f'<div class="pictures">\n{figures}</div>\n' for figures in sets if figures)


def _figure(heading: str, caption: str, svg: bytes) -> str:
    return (
        f"<figure><figcaption><b>{heading}</b> {caption}</figcaption>\n"
        f'<img alt="A plot. {caption}" '
        f'src="data:image/svg+xml;base64,{b64encode(svg).decode()}"></figure>\n'
    )


def _unflagged(groups: Listing) -> str:
    if not groups.rows:
        return ""
    n_groups = count(len(groups.rows) + groups.n_omitted, "group")
    return (
        f"<details{' open' * (len(groups.rows) <= _MOST_UNFOLDED)}>\n"
        f"<summary>{n_groups} not flagged</summary>\n{_table(groups)}</details>\n"
    )
