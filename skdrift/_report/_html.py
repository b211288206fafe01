"""A summary laid out as HTML: the notebook view, and the page around it."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from .._findings import ScanRecord
from .._formatting import count
from ._explanation import METRIC_HEADER, metric_rows
from ._page import figure, fragment, page, paragraphs, prose
from ._plot._svg import distributions, overview
from ._summary import HEADER, Listing, Row, Summary, summarize

_MOST_ROWS = 500  # of findings and groups on the page
_MOST_UNFOLDED = 20


def as_fragment(result: ScanRecord) -> str:
    """The notebook view. It takes the notebook's colours, and its styles touch nothing else."""
    summary = summarize(result)
    content = _summary(summary, "p") + _metrics(result) + _unflagged(summary.unflagged)
    return fragment(content)


def as_page(result: ScanRecord) -> str:
    """A whole page that needs no other file."""
    summary = summarize(result, _MOST_ROWS)
    content = _summary(summary, "h1") + _pictures(result) + _metrics(result)
    content += _unflagged(summary.unflagged)
    return page(summary.headline, content)


def _summary(summary: Summary, heading: str) -> str:
    return (
        f'<div class="verdict {summary.verdict}">\n'
        f'<{heading} class="headline">{prose(summary.headline)}</{heading}>\n'
        f"{paragraphs(summary.reasons, 'reason')}</div>\n"
        + _table(summary.findings, summary.totals, summary.hotspot)
        + paragraphs(summary.explanation, "explanation")
        + paragraphs((f"Note: {note}" for note in summary.notes), "note")
        + paragraphs(summary.legend, "legend")
    )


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
        sets = ["".join(figure(*p) for p in draw(result)) for draw in (overview, distributions)]
    except ImportError:
        return paragraphs(["This page has no plots, because matplotlib was absent."], "legend")
    return "".join(f'<div class="pictures">\n{figures}</div>\n' for figures in sets if figures)


def _unflagged(groups: Listing) -> str:
    if not groups.rows:
        return ""
    n_groups = count(len(groups.rows) + groups.n_omitted, "group")
    return (
        f"<details{' open' * (len(groups.rows) <= _MOST_UNFOLDED)}>\n"
        f"<summary>{n_groups} not flagged</summary>\n{_table(groups)}</details>\n"
    )
