"""What a history says, in words that the printed view and the page both lay out."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .._formatting import change, count, moment, number, share, visible
from .._incidents import HistoryRecord, Incident, Moment, share_of_rows
from ._causes import describe_direction, describe_suspect

_WIDTH = 100
_MOST_ENDED = 10  # in print


class Entry(NamedTuple):
    """An incident. They are numbered from 0, as in ``incidents``."""

    position: int
    where: str
    kind: str
    lines: tuple[str, ...]


@dataclass(frozen=True)
class Account:
    """The answers, in the order in which they are read."""

    verdict: str  # "worse", "unsure" or "clear"
    headline: str
    reasons: tuple[str, ...]
    open: tuple[Entry, ...]
    ended: tuple[Entry, ...]
    notes: tuple[str, ...]
    legend: tuple[str, ...]


def give_account(history: HistoryRecord) -> Account:
    pairs = [(i, _entry(history, at, i)) for at, i in enumerate(history.incidents)]
    now = tuple(entry for incident, entry in pairs if incident.ended is None)
    over = tuple(entry for incident, entry in pairs if incident.ended is not None)
    if now:
        first = min(i.began for i in history.incidents if i.ended is None)
        verdict, since = "worse", moment(first, history.period)
        headline = f"The model is worse now: {count(len(now), 'open incident')}, since {since}."
    elif history.doubt:
        verdict, headline = "unsure", "Inconclusive."
    elif over:
        verdict = "clear"
        headline = (
            f"No incident is open. {len(over):,} {'has' if len(over) == 1 else 'have'} ended."
        )
    else:
        verdict, headline = "clear", "No evidence that the model got worse."
    reasons = (*filter(None, [history.doubt]), *_coverage(history))
    notes = tuple(map(visible, history.notes))
    return Account(verdict, headline, reasons, now, over, notes, _legend(history))


def as_text(history: HistoryRecord) -> str:
    account = give_account(history)
    blocks = [[line for text in (account.headline, *account.reasons) for line in _wrap(text)]]
    for title, entries in (("Open:", account.open), ("Ended:", account.ended[-_MOST_ENDED:])):
        lines = [line for entry in entries for line in _lay_out(entry)]
        blocks.append([title, *lines] if lines else [])
    if (omitted := len(account.ended) - _MOST_ENDED) > 0:
        blocks[-1].append(f"and {omitted:,} earlier: to_frame() lists them all")
    blocks.append([line for note in account.notes for line in _wrap(f"Note: {note}", "", " " * 6)])
    blocks.append([line for text in account.legend for line in _wrap(text, "", "  ")])
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _wrap(text: str, first: str = "", later: str = "") -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _lay_out(entry: Entry) -> Iterator[str]:
    yield f"{entry.position:<2} {entry.where}  [{entry.kind}]"  # unbroken, so that it can be copied
    for line in entry.lines:
        yield from _wrap(line, " " * 3, " " * 3)


def _coverage(history: HistoryRecord) -> Iterator[str]:
    name = history.period
    spans = {}
    for state in ("reference", "judged"):
        starts = [moment(p.start, name) for p in history.periods if p.state == state]
        if starts:
            span = starts[0] if len(starts) == 1 else f"{starts[0]} to {starts[-1]}"
            spans[state] = f"{count(len(starts), name)} ({span})"
    if len(spans) == 2:
        yield f"Judged {spans['judged']} against a reference of {spans['reference']}."


def _entry(history: HistoryRecord, position: int, incident: Incident) -> Entry:
    def at(start: Moment) -> str:
        return moment(start, history.period)

    life = f"Began {at(incident.began)}, raised {at(incident.raised)}"
    if incident.widened is not None:
        life += f", widened {at(incident.widened)}"
    life += "." if incident.ended is None else f", ended {at(incident.ended)}."
    before, after = incident.error_before, incident.error_after
    size = f"Mean {visible(history.score_name)} "
    if math.isnan(before):
        size += f"{number(after)}, where the reference has no rows"
    else:
        size += f"{number(before)} -> {number(after)} ({change(before, after)})"
    if incident.kind != "everywhere":
        size += f", in {share(round(1e6 * share_of_rows(incident)), 10**6)} of the rows"
    if incident.measured_from is None:
        size += f". The {history.period}s that chose it are all there is, so that may overstate."
    else:
        size += f", measured from {at(incident.measured_from)}."
    lines = [life, size]
    if incident.hotspot is not None:
        lines.append(f"It is worst where {incident.hotspot}.")
    if incident.spills:
        lines.append("The other rows got worse too, by less.")
    if direction := describe_direction(incident.metrics):
        lines.append(f"The model {direction}.")
    lines += [f"Suspect: {describe_suspect(found, history.alpha)}" for found in incident.suspects]
    return Entry(position, visible(str(incident.region)), incident.kind, tuple(lines))


def _legend(history: HistoryRecord) -> tuple[str, ...]:
    beyond = f" beyond a rise of {100 * history.tolerance:.3g}%" if history.tolerance else ""
    lines = [
        f"With no change{beyond}, the chance of an incident in "
        f"{count(history.horizon, history.period)} is about {100 * history.alpha:.3g}% or less."
    ]
    if any(incident.kind == "unseen" for incident in history.incidents):
        lines.append("unseen: the reference has next to no rows there, and errors are high.")
    return tuple(lines)
