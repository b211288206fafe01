"""A history laid out as HTML: the notebook view, and the page with its timeline."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from .._incidents import HistoryRecord
from ._page import figure, fragment, page, paragraphs
from ._plot._timeline import timeline_svg
from ._timeline import Entry, give_account


def as_fragment(history: HistoryRecord) -> str:
    return fragment(_content(history, "p", "p", ""))


def as_page(history: HistoryRecord) -> str:
    caption = f"The mean error by {history.period}: of all rows, and then in each region."
    try:
        picture = figure("When.", caption, timeline_svg(history))
        picture = f'<div class="timeline">\n{picture}</div>\n'
    except ImportError:
        picture = paragraphs(
            ["This page has no timeline, because matplotlib was absent."], "legend"
        )
    return page(give_account(history).headline, _content(history, "h1", "h2", picture))


def _content(history: HistoryRecord, heading: str, subheading: str, picture: str) -> str:
    account = give_account(history)
    ended = f'<{subheading} class="part">Ended</{subheading}>\n{_entries(account.ended, "ended")}'
    return (
        f'<div class="verdict {account.verdict}">\n'
        f'<{heading} class="headline">{escape(account.headline)}</{heading}>\n'
        f"{paragraphs(account.reasons, 'reason')}</div>\n"
        + _entries(account.open, "open")
        + paragraphs((f"Note: {note}" for note in account.notes), "note")
        + picture
        + ended * bool(account.ended)
        + paragraphs(account.legend, "legend")
    )


def _entries(entries: Sequence[Entry], role: str) -> str:
    return "".join(
        f'<div class="incident finding {role}"><span class="position">{entry.position}</span>\n'
        f'<div class="where"><bdi class="region">{escape(entry.where)}</bdi> '
        f'<span class="kind">{entry.kind}</span>\n{paragraphs(entry.lines, "fact")}</div></div>\n'
        for entry in entries
    )
